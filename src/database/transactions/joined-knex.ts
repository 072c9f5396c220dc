import type { Knex } from 'knex';
import { onlyReads } from '../../compile/planner';
import { fromFirstWord } from '../../sql/placeholders';
import { unborrowed } from './context';
import { ANY_TABLE } from '../table-tokens';
import type { Pool } from '../connections/pool';
import type { OpenTransaction } from './transaction';
import { aborted } from '../connections/failures';
import type { Connection, PoolHost } from '../connections/connection';

/** The engine that knex joins. */
interface Joined extends PoolHost {
  readonly pool: Pool;
  readonly ownTransaction: OpenTransaction | undefined;
  writing<T>(tables: readonly string[], send: () => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

type Sent = string | { sql: string; bindings?: readonly unknown[] };
type Compiler = { tableNameRaw: string };

type ClientClass = new () => {
  readonly transacting?: boolean;
  query(handle: object, statement: Sent): Promise<unknown>;
  stream(handle: object, statement: Sent, ...rest: unknown[]): Promise<unknown>;
  /** Hands a statement to the driver, after knex has told its listeners. */
  _query(handle: object, statement: { sql: string }): Promise<unknown>;
  /** Only on SQLite: starts a change that is made by copying the table and dropping the original. */
  ddl(compiler: Compiler, pragma: unknown, handle: object): unknown;
};

/** A copy of the engine's knex whose statements run in the current transaction, where there is one. */
export function joinedKnex(engine: Joined, base: Knex): Knex {
  const knex = base.withUserParams(base.userParams);
  const client = knex.client as Knex.Client;
  const { pool } = engine;

  // knex makes the client of its own transaction() from the class, so what must hold there too goes into a subclass.
  Object.setPrototypeOf(client, joinedClass(engine, client.constructor as ClientClass).prototype);
  Object.assign(client, {
    async acquireConnection(): Promise<object> {
      return (engine.ownTransaction?.connection ?? (await pool.acquire())).handle;
    },
    async releaseConnection(handle: object): Promise<void> {
      if (engine.ownTransaction?.connection.handle === handle) return;
      const connection = pool.connectionOf(handle);
      if (!connection) return pool.release(handle);
      begunByKnex.delete(connection);
      connection.release();
    },
    destroy: () => engine.close(),
  });
  // With this set, knex's own transaction() makes a savepoint, and cannot commit ours.
  Object.defineProperty(client, 'transacting', { get: () => engine.ownTransaction !== undefined, configurable: true });
  return knex;
}

function joinedClass(engine: Joined, Client: ClientClass): ClientClass {
  const { pool, dialect, observer } = engine;
  return class extends Client {
    override query(handle: object, statement: Sent): Promise<unknown> {
      const { sql, bindings = [] } = typeof statement === 'string' ? { sql: statement } : statement;
      const plain = async (): Promise<unknown> => {
        try {
          return await super.query(handle, statement);
        } catch (error) {
          if (dialect.classify(error as Error).kind === 'connection') pool.connectionOf(handle)?.discard();
          throw error;
        }
      };
      const observed = observer.active
        ? (): Promise<unknown> =>
            observer.observe({ sql, bindings }, undefined, pool.server, plain, dialect.rowsThroughKnex)
        : plain;
      const [transaction, connection] = [engine.ownTransaction, pool.connectionOf(handle)];
      // This is how knex gives its own transaction an isolation level, which ends with it.
      const harmless = !connection || (this.transacting && sql.startsWith('SET TRANSACTION'));
      const send = harmless ? observed : (): Promise<unknown> => connection.runForeign(sql, bindings, observed);
      const run = (): Promise<unknown> => {
        if (transaction?.connection.handle === handle) return transaction.exclusively(sql, true, send);
        return connection && this.transacting ? inKnexTransaction(connection, sql, send) : send();
      };
      return onlyReads(sql) ? run() : unborrowed(engine, () => engine.writing([ANY_TABLE], run));
    }

    override async stream(handle: object, statement: Sent, ...rest: unknown[]): Promise<unknown> {
      const { sql, bindings = [] } = typeof statement === 'string' ? { sql: statement } : statement;
      const [transaction, connection] = [engine.ownTransaction, pool.connectionOf(handle)];
      const send = (): Promise<unknown> =>
        super.stream(handle, statement, ...rest).catch((error: unknown) => {
          if (transaction?.connection.handle === handle) transaction.failed(error);
          throw error;
        });
      return await (connection ? connection.runForeign(sql, bindings, send) : send());
    }

    override _query(handle: object, statement: { sql: string }): Promise<unknown> {
      const send = (): Promise<unknown> => super._query(handle, statement);
      return pool.connectionOf(handle)?.session.throughKnex?.(statement, send) ?? send();
    }

    override ddl(compiler: Compiler, pragma: unknown, handle: object): unknown {
      dialect.checkRebuild?.(handle, compiler.tableNameRaw);
      return super.ddl(compiler, pragma, handle);
    }
  };
}

/** The transactions that knex began, each with the error over which the database has rolled it back. */
const begunByKnex = new WeakMap<Connection, { doom?: unknown }>();

/** knex would go on after such an error, and each later statement would be committed by itself. */
async function inKnexTransaction(connection: Connection, sql: string, send: () => Promise<unknown>): Promise<unknown> {
  const start = fromFirstWord(sql);
  if (/^begin\b(?!\s+not)/i.test(start)) return await send().finally(() => begunByKnex.set(connection, {}));
  const begun = begunByKnex.get(connection);
  if (begun?.doom && !/^rollback\b/i.test(start)) throw aborted(begun.doom);
  // A migration on MariaDB commits at each change of schema, and may well catch an error after that.
  if (/^(commit|rollback(?!\s+to))\b/i.test(start) || connection.dialect.commitsImplicitly?.test(start)) {
    begunByKnex.delete(connection);
    return await send();
  }
  try {
    return await send();
  } catch (error) {
    if (begun && !(await connection.askInTransaction()) && !connection.broken) begun.doom ??= error;
    throw error;
  }
}
