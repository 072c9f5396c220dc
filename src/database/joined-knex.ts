import type { Knex } from 'knex';
import type { Engine } from './engine';

type Send = (connection: object, statement: string | { sql: string }) => Promise<unknown>;

/** A copy of the engine's knex whose statements run in the current transaction, where there is one. */
export function joinedKnex(engine: Engine, base: Knex): Knex {
  const knex = base.withUserParams(base.userParams);
  const client = knex.client as Knex.Client & { query: Send };
  const send: Send = client.query.bind(client);
  const { pool, dialect } = engine;

  const watched: Send = async (connection, statement) => {
    try {
      return await send(connection, statement);
    } catch (error) {
      if (dialect.classify(error as Error).kind === 'connection') pool.linkOf(connection)?.discard();
      throw error;
    }
  };

  Object.assign(client, {
    async acquireConnection(): Promise<object> {
      return (engine.level?.link ?? (await pool.acquire())).connection;
    },
    async releaseConnection(connection: object): Promise<void> {
      if (engine.level?.link.connection !== connection) pool.release(connection);
    },
    query(connection: object, statement: Parameters<Send>[1]): Promise<unknown> {
      const { level } = engine;
      const sql = typeof statement === 'string' ? statement : statement.sql;
      return level ? level.exclusively(sql, () => watched(connection, statement)) : watched(connection, statement);
    },
    destroy: () => engine.close(),
  });
  // With this set, knex's own transaction() makes a savepoint, and cannot commit ours.
  Object.defineProperty(client, 'transacting', { get: () => engine.level !== undefined, configurable: true });
  return knex;
}
