import { shared } from './awkward-setup';

export default async function teardown() {
  await Promise.all(shared.awkwardServers?.map((server) => server.stop()) ?? []);
}
