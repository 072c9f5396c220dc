import { type PostgresServer, startPostgres } from '../../dev/postgres';

export const shared = globalThis as { embeddedPostgres?: PostgresServer };

export default async function setup() {
  if (process.env.POSTGRES_URL) return;
  shared.embeddedPostgres = await startPostgres();
  process.env.POSTGRES_URL = shared.embeddedPostgres.url;
}
