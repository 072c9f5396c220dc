import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Knex } from 'knex';
import type { Client } from 'pg';
import { unsupported, UsageError } from '../../errors';
import { aroundConnecting } from '../connecting';
import type { Dialect } from '../dialect';
import { postgres } from '../postgres';
import { choice, each, readParameters } from '../url-parameters';
import { Backend, loadPackage } from './backend';
import { BackendSocket } from './socket';

interface PgliteSettings {
  /** Undefined for a database in memory. */
  readonly directory?: string;
}

const RULES = each('connection_limit pool', choice({ 1: {} }, 'PGlite has one connection.'));
const COPIES = /(^|;)\s*copy\b[^;]*\b(stdin|stdout)\b/i;

function readUrl(url: unknown): PgliteSettings {
  const whole = typeof url === 'string' ? url.replace(/^pglite:(\/\/)?/i, '') : '';
  const [path] = whole.split(/\?(?=[\w.-]+=)/);
  if (!path) throw new UsageError('PGlite takes the URL pglite::memory:, or pglite: and a directory.');
  readParameters(whole.slice(path.length), RULES);
  return path === ':memory:' ? {} : { directory: resolve(path) };
}

/** The database lasts as long as the pool, whose connection may be replaced. */
function adopt(client: Knex.Client): void {
  let backend: Backend | undefined;
  const release = async (): Promise<void> => {
    const used = backend;
    backend = undefined;
    await used?.release();
  };
  aroundConnecting<Client>(client, async (settings, dial) => {
    const used = (backend ??= Backend.use((settings as PgliteSettings).directory));
    await used.started.catch(async (error: unknown) => {
      await release();
      throw error;
    });
    // All that pg would take from PGHOST and its kin is given.
    const login = { host: 'pglite', user: 'postgres', database: 'postgres', ssl: false, sslnegotiation: 'postgres' };
    return await dial({ ...login, stream: () => new BackendSocket(used) });
  });
  const destroy = client.destroy.bind(client) as () => Promise<void>;
  client.destroy = () => destroy().finally(release);
}

/** PostgreSQL inside the process. */
export const pglite: Dialect = {
  ...postgres,
  title: 'PGlite',
  lacks: ['a server'],
  bulk: undefined,
  configure({ connection, ...config }) {
    const settings = readUrl(connection);
    loadPackage();
    return { ...config, connection: settings as never, pool: { ...config.pool, min: 1, max: 1 } };
  },
  adopt,
  locate: ({ directory }: PgliteSettings) => (directory ? { database: directory, options: hostname() } : undefined),
  // A statement holds the thread until it ends, so there is never one to cancel.
  open: async (connection, options) => Object.assign(await postgres.open(connection, options), { cancel: undefined }),
  leavesState(sql, bindings) {
    if (/\bcopy\b/i.test(sql) && COPIES.test(sql.replace(postgres.quoted, ' ')))
      throw unsupported('COPY with STDIN or STDOUT', 'PGlite', 'Use insertMany() or a stream.');
    return postgres.leavesState?.(sql, bindings) ?? false;
  },
};
