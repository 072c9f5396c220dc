import type { Socket } from 'node:net';
import type { Connection, FieldPacket, QueryOptions, ResultSetHeader } from 'mysql2';
import { unsupported } from '../../errors';
import { CODECS } from '../../mapping/types/codec';
import { fromFirstWord } from '../../sql/placeholders';
import {
  type Failure,
  type Field,
  plainStatement,
  type RawRow,
  type Result,
  type Session,
  type Statement,
} from '../dialect';
import { markBits } from '../readers';
import { literal } from './literals';
import { RESTORE_LITERALS, SET_UP } from './session-settings';

// Set on each query, so that neither the pool's settings nor the process's zone can alter a value.
const EXACT = {
  rowsAsArray: true,
  nestTables: false,
  typeCast: true,
  dateStrings: true,
  jsonStrings: true,
  supportBigNumbers: true,
  bigNumberStrings: true,
  decimalNumbers: false,
  namedPlaceholders: false,
};

const TYPES: Readonly<Record<number, Field['type']>> = {
  7: CODECS.timestamp,
  8: 'whole number',
  12: CODECS.timestamp,
  245: CODECS.json,
};

const [FLOAT, BIT, ENUM_OR_SET] = [4, 16, 256 | 2048];

function fieldFor({ name, columnType = 0, flags, extendedFormat }: FieldPacket & { extendedFormat?: string }): Field {
  const type = extendedFormat === 'json' ? CODECS.json : TYPES[columnType];
  // A FLOAT is sent rounded. An ENUM is sent as its text, and sorts by its place in the list.
  if (columnType === FLOAT) return { name, type, exact: ['', ' * 1e0'] };
  return columnType === BIT || Number(flags) & ENUM_OR_SET ? { name, type, exact: ['', ' + 0'] } : { name, type };
}

function optionsFor({ pieces, bindings }: Statement): QueryOptions {
  let sql = pieces[0];
  for (let index = 0; index < bindings.length; index++) sql += literal(bindings[index]) + pieces[index + 1];
  return { ...EXACT, sql };
}

/** As bytes and with a limit of its own, so that no setting of the session can alter the answer. */
function valueOf(connection: Connection, variable: string): Promise<string> {
  return new Promise((resolve, reject) => {
    connection.query({ ...EXACT, sql: `select cast(${variable} as binary) limit 1` }, (error, rows) =>
      error ? reject(error) : resolve(String((rows as unknown as RawRow[])[0][0])),
    );
  });
}

export class MariadbSession implements Session {
  inTransaction = false;

  private constructor(private readonly connection: Connection) {}

  static async open(connection: Connection): Promise<Session> {
    const session = new MariadbSession(connection);
    await session.run(plainStatement(SET_UP));
    return session;
  }

  async askInTransaction(): Promise<boolean> {
    return (await valueOf(this.connection, '@@in_transaction')) === '1';
  }

  async restoreLiterals(): Promise<void> {
    const mode = await valueOf(this.connection, '@@sql_mode');
    await this.run(plainStatement(RESTORE_LITERALS));
    if (mode.includes('NO_BACKSLASH_ESCAPES')) {
      const remedy = 'It is off again, as values that knex escapes would not be safe. Write a backslash as two.';
      throw unsupported('The SQL mode NO_BACKSLASH_ESCAPES', 'MariaDB', remedy);
    }
  }

  async describe(failure: Failure): Promise<Failure> {
    if (failure.kind !== 'unique' || !failure.constraint || !failure.table) return failure;
    const { rows } = await this.run(
      plainStatement(
        'select column_name from information_schema.statistics where table_schema = database() ' +
          `and table_name = ${literal(failure.table)} and index_name = ${literal(failure.constraint)} order by seq_in_index`,
      ),
    );
    return { ...failure, columns: rows.map(([name]) => String(name)) };
  }

  async cancel(connect: () => Promise<unknown>): Promise<void> {
    const other = (await connect()) as Connection;
    try {
      await new MariadbSession(other).run(plainStatement(`kill query ${Number(this.connection.threadId)}`));
    } finally {
      other.end(() => {});
    }
  }

  sever(): void {
    (this.connection as Connection & { stream: Socket }).stream.destroy(new Error('The server did not answer.'));
  }

  #drain(statement: Statement, sink: (row: RawRow) => void): Promise<Result> {
    return new Promise((resolve, reject) => {
      let fields: Field[] = [];
      // Without a callback, the driver tells only the connection that it broke.
      const end = (error?: Error): void => {
        this.connection.off('error', end);
        if (error) reject(Object.assign(error, { sql: statement.sql }));
        else resolve({ rows: [], fields, affected: 0 });
      };
      this.connection.once('error', end);
      this.connection
        .query(optionsFor(statement))
        .on('fields', (packets?: unknown) => (fields = (packets as FieldPacket[] | undefined)?.map(fieldFor) ?? fields))
        .on('result', (row) => Array.isArray(row) && sink(row))
        .on('error', end)
        .on('end', () => end());
    });
  }

  run(statement: Statement): Promise<Result> {
    if (statement.sink) return this.#drain(statement, statement.sink);
    return new Promise((resolve, reject) => {
      this.connection.query(optionsFor(statement), (error, rows, fields) => {
        // The driver attaches the statement with its values in it.
        if (error) reject(Object.assign(error, { sql: statement.sql }));
        else resolve(toResult(statement, rows, fields));
      });
    });
  }
}

function toResult(statement: Statement, rows: unknown, fields: FieldPacket[] | undefined): Result {
  if (!fields) return { rows: [], fields: [], affected: (rows as ResultSetHeader).affectedRows };
  // A CALL gives its result sets and then a status.
  if (Array.isArray(fields[0])) return toResult(statement, (rows as unknown[])[0], fields[0]);
  const writes = /^(insert|replace|delete)\b/i.test(fromFirstWord(statement.sql));
  return markBits({
    rows: rows as RawRow[],
    fields: fields.map(fieldFor),
    affected: writes ? (rows as RawRow[]).length : 0,
  });
}
