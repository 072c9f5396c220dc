import type { Knex } from 'knex';
import type { Dialect } from '../../dialects/dialect';

/** Where a pool connects to, as far as its settings tell. It never holds a password. */
export interface Server {
  readonly system: string;
  readonly replica: boolean;
  readonly host?: string;
  readonly port?: number;
  readonly database?: string;
  /** The same for two pools only if one statement gives both the same rows. Undefined where that cannot be told. */
  readonly identity: string | undefined;
  /** What else decides which tables a name means, and who may use them. */
  readonly session: readonly unknown[];
}

export function serverOf(dialect: Dialect, knex: Knex, replica: boolean): Server {
  const { connection, searchPath, pool } = knex.client.config as Knex.Config;
  const { host, port, database, user, options, schema } =
    (typeof connection === 'object' && dialect.locate(connection)) || {};
  // A hook may set a role or a search path, and two hooks cannot be compared.
  const identity =
    database && !pool?.afterCreate
      ? JSON.stringify([dialect.name, host, port, database, user, options, searchPath, ...(schema ? [schema] : [])])
      : undefined;
  const session = [user, options, schema, searchPath?.toString(), pool?.afterCreate];
  return { system: dialect.title.toLowerCase(), replica, host, port, database, identity, session };
}

/** Whether a statement that was meant for one may run on the other. */
export function isSameDatabase(a: Server, b: Server): boolean {
  const [first, second] = [a, b].map(({ system, host, port, database, session }) => [
    system,
    host?.toLowerCase().replace(/^127\.0\.0\.1$/, 'localhost'),
    String(port),
    database,
    ...session,
  ]);
  return Boolean(a.database) && first.every((part, index) => part === second[index]);
}
