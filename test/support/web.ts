import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { ROOT } from './processes';

/** Call at the top of a file: starts the example app on a free port, and gives a function for its URLs. */
export function useWebExample() {
  let child: ChildProcess;
  let origin: string;
  beforeAll(async () => {
    child = spawn(process.execPath, ['--import', 'tsx', 'examples/web/main.ts'], {
      cwd: ROOT,
      env: { ...process.env, PORT: '0' },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const [printed] = await Promise.race([once(child.stdout!, 'data'), once(child, 'exit')]);
    origin = /http:[/\d.:]+\d/.exec(String(printed))![0];
  });
  afterAll(async () => {
    if (child.kill()) await once(child, 'exit');
  });
  return (path: string) => origin + path;
}
