import { shared } from './pgbouncer-setup';

export default async function teardown() {
  await shared.stopPooler?.();
}
