import type { ConnectionOptions } from 'node:tls';
import { type Knex, knex } from 'knex';
import { loadDialect } from '../../dialects';
import type { Dialect } from '../../dialects/dialect';
import { checkOptions, quoted, unsupported, UsageError } from '../../errors';
import type { CacheOptions } from '../cache/cache';
import type { ObserveOptions } from '../events/observer';

/** A URL, the settings for knex, or a knex instance. */
export type ConnectTarget = string | Knex.Config | Knex;

export interface PoolOptions {
  /** Idle connections to keep open. The default is 0. */
  readonly min?: number;
  /** The default is 10. SQLite always has one. */
  readonly max?: number;
  /** Milliseconds to wait for a free connection before a `TimeoutError`. The default is 30,000. */
  readonly wait?: number;
}

export interface ConnectOptions extends ObserveOptions {
  /** Registers the database under a name, for `@Table(…, { connection })`. */
  readonly name?: string;
  readonly pool?: PoolOptions;
  /** Whether PostgreSQL keeps statements prepared. `'auto'`, the default, does so unless it finds a pooler. */
  readonly prepare?: boolean | 'auto';
  /** Servers that take the reads outside transactions. Each gets a pool of its own. */
  readonly replicas?: readonly ConnectTarget[];
  /** Milliseconds after which any statement is cancelled, unless its Select sets another limit. Not on SQLite. */
  readonly timeout?: number;
  /** TLS options for the driver, such as `{ ca }`, for the replicas too. */
  readonly ssl?: boolean | ConnectionOptions;
  /** Where `cached()` keeps results. */
  readonly cache?: CacheOptions;
}

export function checkConnectOptions(options: ConnectOptions): void {
  checkOptions('connect()', options, [
    'name',
    'pool',
    'prepare',
    'replicas',
    'timeout',
    'ssl',
    'cache',
    'slowQuery',
    'logValues',
    'tracer',
  ]);
  const { cache = {}, tracer, replicas = [] } = options;
  checkOptions('The cache of connect()', cache, ['redis', 'maxBytes']);
  if (cache.redis !== undefined && typeof cache.redis?.call !== 'function')
    throw new UsageError('The option cache.redis takes an ioredis client.');
  if (cache.redis && cache.maxBytes)
    throw new UsageError('The option cache.maxBytes is for the cache in memory. Redis has its own maxmemory.');
  if (tracer !== undefined && typeof tracer?.startSpan !== 'function')
    throw new UsageError("The option tracer takes an OpenTelemetry tracer, as from trace.getTracer('scopeline').");
  if (!Array.isArray(replicas)) throw new UsageError('The option replicas takes an array of URLs.');
  checkWhole('cache.maxBytes', cache.maxBytes, 1);
  checkWhole('timeout', options.timeout, 1);
  checkWhole('slowQuery', options.slowQuery, 0);
  checkOptions('The pool of connect()', options.pool ?? {}, ['min', 'max', 'wait']);
  if (![undefined, true, false, 'auto'].includes(options.prepare)) {
    throw new UsageError(`connect() takes true, false or 'auto' for prepare, not ${quoted(options.prepare)}.`);
  }
  const { min, max, wait } = options.pool ?? {};
  checkWhole('pool.min', min, 0);
  checkWhole('pool.max', max, Math.max(min ?? 1, 1));
  checkWhole('pool.wait', wait, 1);
}

export function checkWhole(option: string, value: number | undefined, least: number): void {
  if (value !== undefined && !(Number.isInteger(value) && value >= least && value < 2 ** 31)) {
    throw new UsageError(`The option ${option} takes a whole number from ${least} up.`);
  }
}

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
  const settings: Knex.Config = {
    compileSqlOnError: false,
    log: SILENT,
    ...config,
    client: typeof config.client === 'function' ? config.client : dialect.driver,
    acquireConnectionTimeout: wait,
    pool: { ...pool, min, max },
  };
  requireDriver(dialect);
  checkAbilities(dialect, options);
  // A replica that does not answer should soon give way to the next.
  const connectTimeout = Math.min(wait ?? WAIT, replica ? 2000 : Infinity);
  // The defaults come last, as the URL may have its own word on the pool.
  const complete = dialect.configure(settings, { ssl: options.ssl, connectTimeout });
  complete.acquireConnectionTimeout ??= WAIT;
  complete.pool = { ...complete.pool, max: complete.pool?.max ?? 10 };
  return [dialect, adopted(dialect, knex(complete), false)];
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
  const known = what === 'URL scheme' ? 'postgres://, mariadb://, mysql:// or sqlite:' : 'pg, mysql2 or better-sqlite3';
  // Text that is no URL is not repeated, as it may start with a user's name or a password.
  const found = what === 'URL scheme' ? `this ${what}` : `the ${what} ${quoted(name)}`;
  throw new UsageError(`connect() does not know ${found}. Use ${known}.`);
}

function requireDriver({ driver, title }: Dialect): void {
  try {
    require.resolve(driver);
  } catch (cause) {
    const message = `${title} needs the package ${driver}. Install it with: npm install ${driver}`;
    throw new UsageError(message, { code: 'MISSING_DRIVER', cause });
  }
}
