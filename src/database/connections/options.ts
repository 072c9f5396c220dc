import type { ConnectionOptions } from 'node:tls';
import type { Knex } from 'knex';
import { checkOptions, quoted, UsageError } from '../../errors';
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
