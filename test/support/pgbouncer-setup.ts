import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDaemon } from '../../dev/daemon';
import { freePort, startPostgres } from '../../dev/postgres';

export const shared = globalThis as { stopPooler?: () => Promise<void> };

/** Puts PgBouncer in transaction mode between the shared suite and a PostgreSQL of its own. */
export default async function setup() {
  const postgres = await startPostgres();
  const port = await freePort();
  const [config, users] = ['pgbouncer.ini', 'users.txt'].map((name) => join(postgres.folder, name));
  writeFileSync(users, '"postgres" ""\n');
  writeFileSync(
    config,
    `[databases]
* = host=127.0.0.1 port=${postgres.port}

[pgbouncer]
pool_mode = transaction
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = trust
auth_file = ${users}
log_connections = 0
log_disconnections = 0
`,
  );
  // PgBouncer refuses to run as root.
  const user = process.getuid?.() === 0 ? ['--user=nobody'] : [];
  const pooler = await startDaemon('pgbouncer', [...user, config], /process up/);
  shared.stopPooler = () => pooler.stop().then(postgres.stop);
  process.env.POSTGRES_URL = `postgres://postgres@127.0.0.1:${port}/postgres`;
  process.env.THROUGH_POOLER = '1';
}
