import type { Writable } from 'node:stream';
import type Driver from 'better-sqlite3';
import type { Database, RunResult } from 'better-sqlite3';
import { type ClientClass, clientWith, type KnexQuery, picked } from '../knex-client';
import { loadDriver } from './driver';

type Query = KnexQuery<unknown[] | RunResult>;

const Alteration = require('knex/lib/dialects/sqlite3/schema/ddl');
const Raw = require('knex/lib/raw');

const Base = clientWith(
  { dialect: 'sqlite3', driverName: 'better-sqlite3' },
  {
    transaction: require('knex/lib/dialects/sqlite3/execution/sqlite-transaction'),
    queryBuilder: require('knex/lib/dialects/sqlite3/query/sqlite-querybuilder'),
    queryCompiler: require('knex/lib/dialects/sqlite3/query/sqlite-querycompiler'),
    schemaCompiler: require('knex/lib/dialects/sqlite3/schema/sqlite-compiler'),
    tableCompiler: require('knex/lib/dialects/sqlite3/schema/sqlite-tablecompiler'),
    columnCompiler: require('knex/lib/dialects/sqlite3/schema/sqlite-columncompiler'),
    viewCompiler: require('knex/lib/dialects/sqlite3/schema/sqlite-viewcompiler'),
  },
);

class SqliteClient extends Base {
  declare parameter: (value: unknown, ...context: unknown[]) => string;
  declare parameterize: (values: unknown, missing: undefined, ...context: unknown[]) => string;
  strictForeignKeyPragma = false;

  _driver(): typeof Driver {
    return loadDriver(this.connectionSettings);
  }

  async acquireRawConnection(): Promise<Database> {
    const { filename, options } = this.connectionSettings as {
      filename: string;
      options?: Driver.Options & { safeIntegers?: boolean };
    };
    const { nativeBinding, readonly, safeIntegers } = options ?? {};
    const database = new (this._driver())(filename, { nativeBinding, readonly: Boolean(readonly) });
    if (typeof safeIntegers === 'boolean') database.defaultSafeIntegers(safeIntegers);
    return database;
  }

  async destroyRawConnection(database: Database): Promise<void> {
    database.close();
  }

  async _query(database: Database, query: Query): Promise<Query> {
    if (!query.sql) throw new Error('The query is empty');
    const statement = database.prepare(query.sql);
    const safeIntegers = query.options?.safeIntegers;
    if (typeof safeIntegers === 'boolean') statement.safeIntegers(safeIntegers);
    const values = (query.bindings ?? []).map((value) =>
      value instanceof Date || typeof value === 'boolean' ? Number(value) : value,
    );
    query.response = statement.reader ? statement.all(values) : statement.run(values);
    return query;
  }

  async _stream(database: Database, query: Query, stream: Writable): Promise<void> {
    const ended = new Promise((resolve, reject) => stream.on('end', resolve).on('error', reject));
    try {
      for (const row of (await this._query(database, query)).response as unknown[]) stream.write(row);
    } catch (error) {
      stream.emit('error', error);
    }
    stream.end();
    await ended;
  }

  processResponse(query: Query, runner: unknown): unknown {
    const { method = '', response, returning } = query;
    if (query.output) return query.output.call(runner, response);
    if (returning && (method === 'insert' || method === 'update')) return response;
    if (method === 'insert') return [(response as RunResult).lastInsertRowid];
    return ['update', 'del', 'counter'].includes(method) ? (response as RunResult).changes : picked(query, response);
  }

  /** The right side of IN, where a list of rows needs VALUES. */
  values(values: unknown, ...context: unknown[]): string {
    const row = (each: unknown): string => `(${this.parameterize(each, undefined, ...context)})`;
    if (Array.isArray(values))
      return Array.isArray(values[0]) ? `( values ${values.map(row).join(', ')})` : row(values);
    const sql = this.parameter(values, ...context);
    return values instanceof Raw ? `(${sql})` : sql;
  }

  ddl(...rest: unknown[]): unknown {
    return new Alteration(this._strict(), ...rest);
  }

  /** This client, with transactions that insist on being told whether to enforce foreign keys. */
  _strict(): this {
    const strict = Object.create(this);
    return Object.assign(strict, { strictForeignKeyPragma: true, transaction: strict.transaction.bind(strict) });
  }
}

export function client(): ClientClass {
  return SqliteClient as unknown as ClientClass;
}
