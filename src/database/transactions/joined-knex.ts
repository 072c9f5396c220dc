import type { Database } from 'better-sqlite3';
import type { Knex } from 'knex';
import { onlyReads } from '../../compile/planner';
import { quoted, unsupported } from '../../errors';
import { fromFirstWord } from '../../sql/placeholders';
import { unborrowed } from './context';
import { ANY_TABLE } from '../cache/store';
import type { Engine } from '../engine';
import { aborted } from '../connections/failures';
import type { Link } from '../connections/connection';

type Sent = string | { sql: string; bindings?: readonly unknown[] };
type Compiler = { tableNameRaw: string };

type ClientClass = new () => {
  readonly transacting?: boolean;
  query(connection: object, statement: Sent): Promise<unknown>;
  stream(connection: object, statement: Sent, ...rest: unknown[]): Promise<unknown>;
  /** Hands a statement to the driver, after knex has told its listeners. */
  _query(connection: object, statement: { sql: string }): Promise<unknown>;
  /** Only on SQLite: starts a change that is made by copying the table and dropping the original. */
  ddl(compiler: Compiler, pragma: unknown, connection: Database): unknown;
};

/** A copy of the engine's knex whose statements run in the current transaction, where there is one. */
export function joinedKnex(engine: Engine, base: Knex): Knex {
  const knex = base.withUserParams(base.userParams);
  const client = knex.client as Knex.Client;
  const { pool } = engine;

  // knex makes the client of its own transaction() from the class, so what must hold there too goes into a subclass.
  Object.setPrototypeOf(client, joinedClass(engine, client.constructor as ClientClass).prototype);
  Object.assign(client, {
    async acquireConnection(): Promise<object> {
      return (engine.ownLevel?.link ?? (await pool.acquire())).connection;
    },
    async releaseConnection(connection: object): Promise<void> {
      if (engine.ownLevel?.link.connection === connection) return;
      const link = pool.linkOf(connection);
      if (!link) return pool.release(connection);
      begunByKnex.delete(link);
      link.release();
    },
    destroy: () => engine.close(),
  });
  // With this set, knex's own transaction() makes a savepoint, and cannot commit ours.
  Object.defineProperty(client, 'transacting', { get: () => engine.ownLevel !== undefined, configurable: true });
  return knex;
}

function joinedClass(engine: Engine, Client: ClientClass): ClientClass {
  const { pool, dialect, observer } = engine;
  return class extends Client {
    override query(connection: object, statement: Sent): Promise<unknown> {
      const { sql, bindings = [] } = typeof statement === 'string' ? { sql: statement } : statement;
      const plain = async (): Promise<unknown> => {
        try {
          return await super.query(connection, statement);
        } catch (error) {
          if (dialect.classify(error as Error).kind === 'connection') pool.linkOf(connection)?.discard();
          throw error;
        }
      };
      const observed = observer.active
        ? (): Promise<unknown> =>
            observer.observe({ sql, bindings }, undefined, pool.server, plain, dialect.rowsThroughKnex)
        : plain;
      const [level, link] = [engine.ownLevel, pool.linkOf(connection)];
      // This is how knex gives its own transaction an isolation level, which ends with it.
      const harmless = !link || (this.transacting && sql.startsWith('SET TRANSACTION'));
      const send = harmless ? observed : (): Promise<unknown> => link.runForeign(sql, bindings, observed);
      const run = (): Promise<unknown> => {
        if (level?.link.connection === connection) return level.exclusively(sql, true, send);
        return link && this.transacting ? inKnexTransaction(link, sql, send) : send();
      };
      return onlyReads(sql) ? run() : unborrowed(engine, () => engine.writing([ANY_TABLE], run));
    }

    override async stream(connection: object, statement: Sent, ...rest: unknown[]): Promise<unknown> {
      const { sql, bindings = [] } = typeof statement === 'string' ? { sql: statement } : statement;
      const [level, link] = [engine.ownLevel, pool.linkOf(connection)];
      const send = (): Promise<unknown> =>
        super.stream(connection, statement, ...rest).catch((error: unknown) => {
          if (level?.link.connection === connection) level.failed(error);
          throw error;
        });
      return await (link ? link.runForeign(sql, bindings, send) : send());
    }

    override _query(connection: object, statement: { sql: string }): Promise<unknown> {
      const send = (): Promise<unknown> => super._query(connection, statement);
      return pool.linkOf(connection)?.session.throughKnex?.(statement, send) ?? send();
    }

    override ddl(compiler: Compiler, pragma: unknown, connection: Database): unknown {
      checkRebuild(connection, compiler.tableNameRaw);
      return super.ddl(compiler, pragma, connection);
    }
  };
}

/** The transactions that knex began, each with the error over which the database has rolled it back. */
const begunByKnex = new WeakMap<Link, { doom?: unknown }>();

/** knex would go on after such an error, and each later statement would be committed by itself. */
async function inKnexTransaction(link: Link, sql: string, send: () => Promise<unknown>): Promise<unknown> {
  const start = fromFirstWord(sql);
  if (/^begin\b(?!\s+not)/i.test(start)) return await send().finally(() => begunByKnex.set(link, {}));
  const transaction = begunByKnex.get(link);
  if (transaction?.doom && !/^rollback\b/i.test(start)) throw aborted(transaction.doom);
  // A migration on MariaDB commits at each change of schema, and may well catch an error after that.
  if (/^(commit|rollback(?!\s+to))\b/i.test(start) || link.pool.dialect.commitsImplicitly?.test(start)) {
    begunByKnex.delete(link);
    return await send();
  }
  try {
    return await send();
  } catch (error) {
    if (transaction && !(await link.inTransaction()) && !link.broken) transaction.doom ??= error;
    throw error;
  }
}

/** SQLite cannot turn foreign keys off inside a transaction, so dropping the original would cascade to its children. */
function checkRebuild(database: Database, table: string): void {
  if (!database.inTransaction || !database.pragma('foreign_keys', { simple: true })) return;
  const child = database
    .prepare(
      'select tables.name from sqlite_master as tables, pragma_foreign_key_list(tables.name) as keys ' +
        `where tables.type = 'table' and keys."table" = ? collate nocase`,
    )
    .pluck()
    .get(table);
  if (child === undefined) return;
  throw unsupported(
    `Rebuilding ${quoted(table)} inside a transaction`,
    'SQLite',
    `Rows of ${quoted(child)} that point at it could be lost. Alter it outside the transaction.`,
  );
}
