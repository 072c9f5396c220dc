import type { Knex } from 'knex';
import type { Dialect } from '../dialects/dialect';

/** Where a pool connects to, as far as its settings tell. It never holds a password. */
export interface Server {
  readonly system: string;
  readonly replica: boolean;
  readonly host?: string;
  readonly port?: number;
  readonly database?: string;
  /** The same for two pools only if one statement gives both the same rows. Undefined where that cannot be told. */
  readonly identity: string | undefined;
}

export function serverOf(dialect: Dialect, knex: Knex, replica: boolean): Server {
  const { connection, searchPath, pool } = knex.client.config as Knex.Config;
  const { host, port, database, user, options } = (typeof connection === 'object' && dialect.locate(connection)) || {};
  // A hook may set a role or a search path, and two hooks cannot be compared.
  const identity =
    database && !pool?.afterCreate
      ? JSON.stringify([dialect.name, host, port, database, user, options, searchPath])
      : undefined;
  return { system: dialect.title.toLowerCase(), replica, host, port, database, identity };
}
