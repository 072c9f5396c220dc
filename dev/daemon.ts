import { spawn } from 'node:child_process';

export interface Daemon {
  /** Kills the program. The same happens when this process ends, for whatever reason. */
  stop(): Promise<void>;
}

// The shell kills the program once its input closes, and ends when the program does.
const KEEPER = 'exec 3<&0; "$@" & pid=$!; (read -r _ <&3; kill -9 $pid) >/dev/null 2>&1 & wait $pid';

/** Starts a server program, and waits until its log says that it is ready. */
export async function startDaemon(program: string, args: string[], ready: RegExp): Promise<Daemon> {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const keeper = spawn('sh', ['-c', KEEPER, 'sh', program, ...args], { env, detached: true });
  const ended = new Promise<void>((resolve) => keeper.once('exit', () => resolve()));
  await new Promise<void>((resolve, reject) => {
    let log = '';
    for (const output of [keeper.stdout, keeper.stderr])
      output.on('data', (text) => ready.test((log = log.slice(-4000) + text)) && resolve());
    keeper.once('error', reject).once('close', () => reject(new Error(`${program} did not start.\n${log}`)));
  });
  return {
    stop() {
      keeper.stdin.destroy();
      return ended;
    },
  };
}
