// A second app server. It renames the genre if a message holds a name, and answers with the cached name.
import { Redis } from 'ioredis';
import { connect } from 'scopeline';
import { cachedName, rename } from './genres';

const [url, port] = process.argv.slice(2);
const redis = new Redis(Number(port), '127.0.0.1', { retryStrategy: () => 20 }).on('error', () => {});
const db = connect(url, { cache: { redis } });

process.on('message', async ({ name }: { name?: string }) => {
  if (name) await rename(name);
  process.send?.(await cachedName());
});
process.on('disconnect', () => void db.close().then(() => redis.disconnect()));
redis.once('ready', () => process.send?.('ready'));
