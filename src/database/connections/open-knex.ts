import type { Knex } from 'knex';
import { loadDialect } from '../../dialects';
import type { Dialect } from '../../dialects/dialect';
import type { ClientClass } from '../../dialects/knex-client';
import { quoted, unsupported, UsageError } from '../../errors';
import type { ConnectOptions, ConnectTarget } from './options';

// Not knex's index, which names drivers that a bundler cannot find.
const makeKnex: (client: Knex.Client) => Knex = require('knex/lib/knex-builder/make-knex');

const WAIT = 30_000;
const SILENT: Knex.Logger = { warn() {}, error() {} };

/** The knex instance for a target. It has a pool, and no connection yet. */
export function openKnex(target: ConnectTarget | undefined, options: ConnectOptions, replica = false): [Dialect, Knex] {
  if (typeof target === 'function') {
    const own = (['pool', 'ssl'] as const).find((option) => options[option] !== undefined);
    if (own) throw new UsageError(`A knex instance brings its own settings. Leave out the option "${own}".`);
    const dialect = dialectNamed(target.client?.driverName, 'knex client');
    checkAbilities(dialect, options);
    return [dialect, adopted(dialect, target, true)];
  }
  if (!target || (typeof target !== 'string' && typeof target !== 'object')) {
    throw new UsageError('connect() needs a URL such as postgres://user@host/database. Is DATABASE_URL set?');
  }
  const dialect =
    typeof target === 'string'
      ? dialectNamed(/^[a-z][a-z\d]*(?=:)/i.exec(target.trim())?.[0].toLowerCase(), 'URL scheme')
      : dialectNamed(
          typeof target.client === 'function' ? target.client.prototype.driverName : target.client,
          'knex client',
        );
  const config: Knex.Config = typeof target === 'string' ? { connection: target.trim() } : target;
  const { connection, pool } = config;
  const { min = pool?.min ?? 0, max = pool?.max, wait = config.acquireConnectionTimeout } = options.pool ?? {};
  if (!connection) throw new UsageError('The knex settings given to connect() have no "connection".');
  if ('connectionPool' in config && config.connectionPool)
    throw new UsageError('The knex settings given to connect() have both "connection" and "connectionPool".');
  const settings: Knex.Config = {
    compileSqlOnError: false,
    log: SILENT,
    ...config,
    client: typeof config.client === 'function' ? config.client : dialect.driver,
    acquireConnectionTimeout: wait,
    pool: { ...pool, min, max },
  };
  const Client = typeof config.client === 'function' ? (config.client as ClientClass) : dialect.client();
  checkAbilities(dialect, options);
  // A replica that does not answer should soon give way to the next.
  const connectTimeout = Math.min(wait ?? WAIT, replica ? 2000 : Infinity);
  // The defaults come last, as the URL may have its own word on the pool.
  const complete = dialect.configure(settings, { ssl: options.ssl, connectTimeout });
  complete.acquireConnectionTimeout ??= WAIT;
  complete.pool = { ...complete.pool, max: complete.pool?.max ?? 10 };
  const instance = makeKnex(new Client(complete));
  if ('userParams' in complete && complete.userParams) instance.userParams = complete.userParams;
  return [dialect, adopted(dialect, instance, false)];
}

const ADOPTED = new WeakSet<object>();

function adopted(dialect: Dialect, instance: Knex, foreign: boolean): Knex {
  if (!ADOPTED.has(instance.client)) dialect.adopt?.(instance.client, foreign);
  ADOPTED.add(instance.client);
  return instance;
}

export function openReplicas(dialect: Dialect, options: ConnectOptions): Knex[] {
  return (options.replicas ?? []).map((target) => {
    const [own, replica] = openKnex(target, options, true);
    if (own === dialect) return replica;
    throw new UsageError(`A replica of ${dialect.title} cannot be ${own.title}.`);
  });
}

function checkAbilities(dialect: Dialect, { timeout, replicas, ssl }: ConnectOptions): void {
  if (timeout !== undefined) checkTimeouts(dialect);
  if (!dialect.lacks.includes('a server')) return;
  if (replicas?.length || ssl) throw unsupported(`The option ${ssl ? 'ssl' : 'replicas'}`, dialect.title);
}

export function checkTimeouts({ lacks, title }: Dialect): void {
  if (lacks.includes('a server'))
    throw unsupported('A timeout', title, 'Its statements run inside the process, and cannot be interrupted.');
}

function dialectNamed(name: string | undefined, what: string): Dialect {
  const dialect = loadDialect(name);
  if (dialect) return dialect;
  const known =
    what === 'URL scheme' ? 'postgres://, mariadb://, mysql://, sqlite: or pglite:' : 'pg, mysql2 or better-sqlite3';
  // Text that is no URL is not repeated, as it may start with a user's name or a password.
  const found = what === 'URL scheme' ? `this ${what}` : `the ${what} ${quoted(name)}`;
  throw new UsageError(`connect() does not know ${found}. Use ${known}.`);
}
