import { randomBytes } from 'node:crypto';
import type { Client, Connection, Submittable } from 'pg';
import {
  type Field,
  plainStatement,
  type RawRow,
  type Result,
  type Session,
  type SessionOptions,
  type Statement,
} from '../dialect';
import { requestCancel } from './connecting';
import { fieldFor, toText } from './values';
import { type Tap, tapRows } from './wire';

/** A statement that the server holds for this connection. */
interface Prepared {
  readonly name: string;
  /** Set once it has run. The server refuses to run it again if its result type has changed. */
  fields?: readonly Field[];
}

interface CopyMessages {
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
  sendCopyFail(message: string): void;
}

// UTC makes now() agree with what is written to a zoneless column; ISO is the style that the readers parse.
const SET_UP = plainStatement(
  "select pg_backend_pid(), set_config('TimeZone', 'UTC', false), set_config('DateStyle', 'ISO', false)",
);
const SETTINGS: Readonly<Record<string, RegExp>> = { TimeZone: /^UTC$/, DateStyle: /^ISO/ };

const MAX_PREPARED = 200;
const NO_FIELDS: readonly Field[] = [];

/** One round trip. Unlike pg's own Query it keeps rows as the text they arrive in, and describes a statement once. */
class Exchange implements Submittable {
  readonly #rows: RawRow[] = [];
  #fields = NO_FIELDS;
  #tag = '';

  constructor(
    private readonly statement: Statement,
    private readonly prepared: Prepared | undefined,
    private readonly obsolete: string[],
    private readonly tap: Tap,
    private readonly resolve: (result: Result) => void,
    private readonly reject: (error: Error) => void,
  ) {}

  submit(connection: Connection): void {
    const { statement, prepared, obsolete } = this;
    this.tap.rows = statement.sink ? undefined : this.#rows;
    // A COPY that fails early would answer each Sync of the extended protocol, and so lose step with the client.
    if (statement.input) return connection.query(statement.sql);
    const name = prepared?.name ?? '';
    const values = statement.bindings.map(toText) as string[];
    connection.stream.cork();
    while (obsolete.length > 0) connection.close({ type: 'S', name: obsolete.pop() as string }, true);
    if (!prepared?.fields) connection.parse({ name, text: statement.sql, types: [] }, true);
    connection.bind({ statement: name, values }, true);
    if (prepared?.fields) this.#fields = prepared.fields;
    else connection.describe({ type: 'P' }, true);
    connection.execute(null, true);
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription(message: { fields: { name: string; dataTypeID: number }[] }): void {
    this.#fields = message.fields.map(fieldFor);
  }

  handleDataRow(message: { fields: RawRow }): void {
    if (this.statement.sink) this.statement.sink(message.fields);
    else this.#rows.push(message.fields);
  }

  handleCommandComplete(message: { text: string }): void {
    this.#tag = message.text;
  }

  handleReadyForQuery(): void {
    const tag = this.#tag;
    this.tap.rows = undefined;
    if (this.prepared) this.prepared.fields = this.#fields;
    const affected = tag.startsWith('SELECT') ? 0 : Number(tag.slice(tag.lastIndexOf(' ') + 1)) || 0;
    this.resolve({ rows: this.#rows, fields: this.#fields, affected, command: tag });
  }

  handleError(error: Error): void {
    if (this.tap.rows === this.#rows) this.tap.rows = undefined;
    this.reject(error);
  }

  handleCopyInResponse(connection: Connection & CopyMessages): void {
    const { input } = this.statement;
    if (!input) {
      connection.sendCopyFail('COPY FROM STDIN has no data to read');
      return connection.sync();
    }
    for (const chunk of input) connection.sendCopyFromChunk(chunk);
    connection.endCopyFrom();
  }

  handleCopyData(): void {}
  handleEmptyQuery(): void {}
}

export class PostgresSession implements Session {
  inTransaction = false;
  /** By SQL, the least recently used first. */
  readonly #prepared = new Map<string, Prepared>();
  readonly #obsolete: string[] = [];
  // Two databases may share one knex pool, and so one backend.
  readonly #salt = randomBytes(4).toString('hex');
  readonly #tap: Tap;
  #prepare = false;
  #drifted = false;
  #names = 0;

  private constructor(private readonly client: Client & { processID?: number }) {
    this.#tap = tapRows(client.connection.stream);
  }

  static async open(client: Client, { prepare }: SessionOptions): Promise<Session> {
    const session = new PostgresSession(client);
    const { rows } = await session.run(SET_UP);
    // DISCARD ALL and RESET undo the settings, and the server tells when they have.
    client.connection.on('parameterStatus', (status: { parameterName: string; parameterValue: string }) => {
      if (SETTINGS[status.parameterName]?.test(status.parameterValue) === false) session.#drifted = true;
    });
    // A pooler invents the process id that it tells the client, and may send each statement to another backend.
    session.#prepare = prepare === 'auto' ? Number(rows[0][0]) === session.client.processID : prepare;
    return session;
  }

  run(statement: Statement): Promise<Result> {
    if (this.#drifted && !this.inTransaction) {
      this.#drifted = false;
      return this.run(SET_UP).then(() => this.run(statement));
    }
    // In a transaction, a statement that has gone stale could not be tried again.
    const prepared =
      this.#prepare && statement.reusable && !this.inTransaction ? this.#preparedFor(statement.sql) : undefined;
    return new Promise((resolve, reject) => {
      const failed = (error: Error & { code?: string }): void => {
        const stale = prepared?.fields && /^(0A000|26000|42|22)/.test(error.code ?? '');
        if (prepared && (stale || !prepared.fields)) this.#forget(statement.sql);
        // The statement did not run, and may only have outlived a schema change or DISCARD ALL.
        if (stale) resolve(this.run(statement));
        else reject(error);
      };
      this.client.query(new Exchange(statement, prepared, this.#obsolete, this.#tap, resolve, failed));
    });
  }

  cancel(): Promise<void> {
    return requestCancel(this.client);
  }

  sever(): void {
    this.client.connection.stream.destroy();
  }

  #preparedFor(sql: string): Prepared {
    const prepared = this.#prepared.get(sql) ?? { name: `scopeline_${this.#salt}_${this.#names++}` };
    this.#prepared.delete(sql);
    if (this.#prepared.size >= MAX_PREPARED) this.#forget(this.#prepared.keys().next().value as string);
    this.#prepared.set(sql, prepared);
    return prepared;
  }

  #forget(sql: string): void {
    const prepared = this.#prepared.get(sql);
    if (prepared) this.#obsolete.push(prepared.name);
    this.#prepared.delete(sql);
  }
}
