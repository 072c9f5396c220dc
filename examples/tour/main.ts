import { constants } from 'node:os';
import { connect } from 'scopeline';
import { startPostgres } from '../../dev/postgres';
import { createTable, createUsers } from './seed';
import { showTour } from './steps';
import { USERS } from './user';

const USER_COUNT = 110;

// A signal lets the current step finish and skips the rest, so that the clean-up never races with a step.
let interrupted = false;
for (const signal of ['SIGINT', 'SIGTERM'] as const) {
  process.on(signal, () => {
    interrupted = true;
    process.exitCode = 128 + constants.signals[signal];
    setTimeout(() => process.exit(), 5000).unref();
  });
}

async function tour(url: string): Promise<void> {
  const db = connect(url);
  try {
    await createTable(db);
    try {
      console.log(`Filling ${USERS} with ${USER_COUNT} generated users (${db.dialect}).`);
      if (!interrupted) await createUsers(USER_COUNT);
      if (!interrupted) await showTour();
    } finally {
      await db.schema.dropTable(USERS);
    }
  } finally {
    await db.close();
  }
}

async function main(): Promise<void> {
  if (process.env.DATABASE_URL) return tour(process.env.DATABASE_URL);

  console.log('Starting an embedded PostgreSQL. Set DATABASE_URL to use a server of your own.');
  const server = await startPostgres();
  try {
    if (!interrupted) await tour(server.url);
  } finally {
    await server.stop();
  }
}

main().catch((error: Error) => {
  console.error(error.message || error);
  process.exitCode = 1;
});
