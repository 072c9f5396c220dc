import type { NativeStatement, OpenNative, ResultColumn, SqlFunction } from './adapter';

interface StatementSync {
  setReadBigInts(on: boolean): void;
  setReturnArrays(on: boolean): void;
  setAllowUnknownNamedParameters(on: boolean): void;
  columns(): ResultColumn[];
  all(...values: unknown[]): unknown[][];
  iterate(...values: unknown[]): Iterable<unknown[]>;
  run(...values: unknown[]): ReturnType<NativeStatement['run']>;
}

interface DatabaseSync {
  readonly isTransaction: boolean;
  prepare(sql: string): StatementSync;
  exec(sql: string): void;
  function(name: string, options: object, body: SqlFunction): void;
  aggregate(name: string, options: object): void;
  close(): void;
}

interface NodeSqlite {
  DatabaseSync: { new (filename: string, options: object): DatabaseSync; prototype: Partial<DatabaseSync> };
}

/** SQLite's result codes, from 1 up. */
const PRIMARY = (
  'ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL CANTOPEN PROTOCOL ' +
  'EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB'
).split(' ');

/** The kinds of a result code, which its second byte counts from 1 up. */
const EXTENDED: Readonly<Record<string, readonly string[]>> = {
  BUSY: ['RECOVERY', 'SNAPSHOT', 'TIMEOUT'],
  CONSTRAINT: 'CHECK COMMITHOOK FOREIGNKEY FUNCTION NOTNULL PRIMARYKEY TRIGGER UNIQUE VTAB ROWID PINNED DATATYPE'.split(
    ' ',
  ),
};

function named(error: unknown): unknown {
  const { errcode = 0 } = (error ?? {}) as { errcode?: number };
  const primary = PRIMARY[(errcode & 0xff) - 1];
  if (!primary) return error;
  const kind = EXTENDED[primary]?.[(errcode >> 8) - 1];
  return Object.assign(error as Error, { code: `SQLITE_${primary}${kind ? `_${kind}` : ''}` });
}

function prepare(database: DatabaseSync, sql: string): NativeStatement {
  const statement = database.prepare(sql);
  statement.setReadBigInts(true);
  statement.setReturnArrays(true);
  statement.setAllowUnknownNamedParameters(true);
  return {
    reader: statement.columns().length > 0,
    columns: () => statement.columns(),
    all: (values) => statement.all(...values),
    iterate: (values) => statement.iterate(...values),
    run: (values) => statement.run(...values),
  };
}

/** Undefined where the runtime has no `node:sqlite`, or an early one without aggregates and rows as arrays. */
export function nodeSqlite(): OpenNative | undefined {
  const { DatabaseSync } = (process.getBuiltinModule?.('node:sqlite') ?? {}) as Partial<NodeSqlite>;
  if (!DatabaseSync?.prototype.aggregate) return undefined;
  return (filename, readOnly) => {
    const database = new DatabaseSync(filename, { readOnly });
    return {
      prepare: (sql) => prepare(database, sql),
      exec: (sql) => database.exec(sql),
      inTransaction: () => database.isTransaction,
      function: (name, { deterministic = false, safeIntegers = false }, body) =>
        database.function(name, { deterministic, useBigIntArguments: safeIntegers, varargs: true }, body),
      aggregate: (name, options) =>
        database.aggregate(name, { start: null, ...options, useBigIntArguments: options.safeIntegers ?? false }),
      close: () => database.close(),
      named,
    };
  };
}
