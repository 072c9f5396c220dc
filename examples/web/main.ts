import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { connect } from 'scopeline';
import { startPostgres } from '../../dev/postgres';
import { app } from './app';
import { seed } from './seed';
import { onQuery } from './sql-log';

async function main(): Promise<void> {
  // The server and its data go when this process does.
  const postgres = await startPostgres();
  await seed(connect(postgres.url, { logValues: true }).on('query', onQuery));
  const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
  await once(server, 'listening');
  console.log(`The user directory is at http://127.0.0.1:${(server.address() as AddressInfo).port}. Ctrl-C ends it.`);
}

main().catch((error: NodeJS.ErrnoException) => {
  console.error(error.code === 'EADDRINUSE' ? 'The port is taken. Set PORT to another.' : error.message);
  process.exit(1);
});
