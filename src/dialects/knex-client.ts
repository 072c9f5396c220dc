import type { Knex } from 'knex';
import { UsageError } from '../errors';

// A bundler follows every require, and fails on one that is not installed unless it stands inside try. knex's index names
// all of its drivers, and its clients for SQLite and MySQL name sqlite3 and mysql. So none of those files is loaded, and
// these two dialects make their clients from knex's compilers.

export type ClientClass = new (config: Knex.Config) => Knex.Client;

/** A statement as knex hands it to its client, which adds the driver's answer. */
export interface KnexQuery<Response> {
  readonly sql: string;
  readonly bindings?: unknown[];
  readonly options?: Record<string, unknown>;
  readonly method?: string;
  readonly pluck?: string;
  readonly returning?: unknown;
  output?(...answer: unknown[]): unknown;
  response: Response;
}

type Part = new (client: object, ...rest: unknown[]) => unknown;

/** knex's general client, with a method for each of `parts` that makes one, such as `queryCompiler()`. */
export function clientWith(
  names: { dialect: string; driverName: string },
  parts: Record<string, Part>,
): new (config: Knex.Config) => Pick<Knex.Client, 'connectionSettings' | 'logger' | 'version'> {
  class Client extends (require('knex/lib/client') as ClientClass) {
    wrapIdentifierImpl(name: string): string {
      return name === '*' ? name : `\`${name.replaceAll('`', '``')}\``;
    }
  }
  Object.assign(Client.prototype, names);
  for (const [method, Made] of Object.entries(parts)) {
    Reflect.set(Client.prototype, method, function (this: object, ...rest: unknown[]) {
      return new Made(this, ...rest);
    });
  }
  return Client;
}

/** What knex gives for a statement that only reads. */
export function picked({ method, pluck }: KnexQuery<unknown>, rows: unknown): unknown {
  const all = rows as Record<string, unknown>[];
  if (method === 'pluck') return all.map((row) => row[pluck!]);
  return method === 'first' ? all[0] : all;
}

export function missingDriver(title: string, driver: string, cause: unknown): UsageError {
  const message = `${title} needs the package ${driver}. Install it with: npm install ${driver}`;
  return new UsageError(message, { code: 'MISSING_DRIVER', cause });
}
