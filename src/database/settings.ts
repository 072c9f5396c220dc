import { type Knex, knex } from 'knex';
import type { Dialect } from '../dialects/dialect';
import { DIALECTS } from '../dialects';
import { checkOptions, quoted, UsageError } from '../errors';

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

export interface ConnectOptions {
  /** Registers the database under a name, for `@Table(…, { connection })`. */
  readonly name?: string;
  readonly pool?: PoolOptions;
  /** Whether PostgreSQL keeps statements prepared. `'auto'`, the default, does so unless it finds a pooler. */
  readonly prepare?: boolean | 'auto';
}

export function checkConnectOptions(options: ConnectOptions): void {
  checkOptions('connect()', options, ['name', 'pool', 'prepare']);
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

const SILENT: Knex.Logger = { warn() {}, error() {} };

/** The knex instance for a target. It has a pool, and no connection yet. */
export function openKnex(target: ConnectTarget | undefined, options: ConnectOptions): [Dialect, Knex] {
  if (typeof target === 'function') {
    if (options.pool) throw new UsageError('A knex instance brings its own pool. Leave out the option "pool".');
    return [dialectNamed(target.client?.driverName, 'knex client'), target];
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
  const {
    min = pool?.min ?? 0,
    max = pool?.max ?? 10,
    wait = config.acquireConnectionTimeout ?? 30_000,
  } = options.pool ?? {};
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
  return [dialect, knex(dialect.configure(settings))];
}

function dialectNamed(name: string | undefined, what: string): Dialect {
  const dialect = DIALECTS.get(name as string);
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
