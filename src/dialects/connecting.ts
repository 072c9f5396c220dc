import type { Knex } from 'knex';
import { UsageError } from '../errors';

export type Settings = Record<string, unknown>;

/** What a URL asks of Scopeline and not of the driver. It travels in the driver's settings, as `wishes`. */
export interface Wishes {
  readonly max?: number;
  readonly wait?: number;
  readonly prepare?: boolean | 'auto';
}

/**
 * Completes the driver's settings, or each that a function gives. What the URL says of the pool yields to the options
 * and to knex's settings.
 */
export function withSettings(
  config: Knex.Config,
  given: unknown,
  complete: (given: Settings) => Settings,
): Knex.Config {
  const read = (own: Settings): Settings & { wishes?: Wishes } => complete(copyOf(own));
  if (typeof given === 'function') {
    const connection = async (): Promise<Settings> => {
      const settings = read(await given());
      if ((settings.wishes?.max ?? settings.wishes?.wait) === undefined) return settings;
      throw new UsageError(
        'A URL from a function comes too late for connection_limit, pool, pool_timeout or checkout_timeout. Use the option pool.',
      );
    };
    return { ...config, connection: connection as never };
  }
  const connection = read(given as Settings);
  const { max, wait } = connection.wishes ?? {};
  const { pool, acquireConnectionTimeout = wait } = config;
  if (pool?.max === undefined && max !== undefined && max < (pool?.min ?? 0))
    throw new UsageError("The URL's connection_limit or pool is below pool.min.");
  return {
    ...config,
    connection: connection as never,
    acquireConnectionTimeout,
    pool: { ...pool, max: pool?.max ?? max },
  };
}

export function defined(settings: Settings): Settings {
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
}

/** Makes one connection as knex would, with these settings. */
export type Dial<Connection> = (settings: Settings) => Promise<Connection>;

/** Puts `around` between knex and each connection that it makes. */
export function aroundConnecting<Connection>(
  client: Knex.Client,
  around: (settings: Settings, dial: Dial<Connection>) => Promise<Connection>,
): void {
  const acquire = client.acquireRawConnection;
  const dial: Dial<Connection> = (settings) => {
    const kept = client.connectionSettings;
    client.connectionSettings = settings;
    try {
      return acquire.call(client);
    } finally {
      client.connectionSettings = kept;
    }
  };
  client.acquireRawConnection = () => around(copyOf(client.connectionSettings as Settings), dial);
}

/** Adds to a failed TLS handshake what asked for it, and the way out. */
export function explainTls(error: Error, asked: string | undefined, wayOut: string): Error {
  if (asked && /certificate|\bssl\b|\btls\b|secure conn|no such file/i.test(error.message))
    error.message = `${error.message.replace(/[.:\s]+$/, '')}. TLS is set by ${asked}. ${wayOut}`;
  return error;
}

/** knex makes the password of an object that it has seen invisible to a spread. */
function copyOf(settings: Settings): Settings {
  return { ...settings, ...defined({ password: settings.password }) };
}
