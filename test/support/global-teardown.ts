import { shared } from './global-setup';

export default async function teardown() {
  if (!shared.embeddedPostgres) return;
  await shared.embeddedPostgres.stop();
  // Watch mode runs the setup again in this process.
  delete shared.embeddedPostgres;
  delete process.env.POSTGRES_URL;
}
