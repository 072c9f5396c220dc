import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { type Daemon, startDaemon } from './daemon';
import { freePort } from './postgres';

export interface MariadbOptions {
  /** Options for mariadbd, such as `--autocommit=0`. */
  flags?: string[];
  /** Whether to install the tables that stored procedures need, which takes seconds. */
  systemTables?: boolean;
}

export interface MariadbServer {
  /** Of an empty database named `test`. Any user may log in, with any password. */
  url: string;
  port: number;
  folder: string;
  /** Kills the server, as a crash would, and keeps its data. */
  halt(): Promise<void>;
  /** Starts it again after `halt`, on the same port. */
  restart(): Promise<void>;
  /** Kills the server and deletes its folder. It is also killed when this process ends, for whatever reason. */
  stop(): Promise<void>;
}

/** Starts a throwaway MariaDB on loopback, from the `mariadbd` that is installed. */
export async function startMariadb({ flags = [], systemTables }: MariadbOptions = {}): Promise<MariadbServer> {
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'scopeline-mariadb-')), await freePort()];
  mkdirSync(join(folder, 'data'));
  const own = ['--no-defaults', `--user=${userInfo().username}`, `--datadir=${join(folder, 'data')}`];
  // Without grant tables it can start on an empty folder.
  const args = [
    ...[...own, '--skip-grant-tables', '--bind-address=127.0.0.1'],
    ...[`--port=${port}`, `--tmpdir=${folder}`, `--socket=${join(folder, 's')}`],
    ...['--innodb-buffer-pool-size=32M', '--innodb-log-file-size=8M', '--debug-no-sync', ...flags],
  ];
  let daemon: Daemon | undefined;
  const server: MariadbServer = {
    url: `mariadb://root@127.0.0.1:${port}/test`,
    port,
    folder,
    async halt() {
      await daemon?.stop();
    },
    async restart() {
      // The line that says it is ready is in the language of lc_messages, and ends with the port.
      daemon = await startDaemon('mariadbd', args, new RegExp(`Version: .* ${port}\\b`));
    },
    async stop() {
      await server.halt();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  try {
    if (systemTables) execFileSync('mariadb-install-db', [...own, '--skip-test-db', '--innodb-log-file-size=8M']);
    await server.restart();
    const connection = await createConnection({ host: '127.0.0.1', port, user: 'root' });
    await connection.query('create database test character set utf8mb4').finally(() => connection.end());
  } catch (error) {
    await server.stop();
    throw error;
  }
  return server;
}
