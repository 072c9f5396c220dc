import { startMariadb } from '../../dev/mariadb';
import { startPostgres } from '../../dev/postgres';
import { MARIADB_FLAGS, MARIADB_GLOBALS, POSTGRES_SETTINGS } from './awkward-defaults';
import { runScript } from './driver';

export const shared = globalThis as { awkwardServers?: { stop(): Promise<void> }[] };

/** Gives the shared suite a PostgreSQL and a MariaDB of its own, whose defaults are all set the awkward way. */
export default async function setup() {
  const [postgres, mariadb] = await Promise.all([
    startPostgres({ settings: POSTGRES_SETTINGS }),
    startMariadb({ flags: [...MARIADB_FLAGS, '--innodb-flush-log-at-trx-commit=0'], systemTables: true }),
  ]);
  shared.awkwardServers = [postgres, mariadb];
  await runScript(mariadb.url, MARIADB_GLOBALS);
  process.env.POSTGRES_URL = postgres.url;
  process.env.MARIADB_URL = mariadb.url;
}
