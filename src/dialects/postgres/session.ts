import type { Client } from 'pg';
import { NONE } from '../../query/query';
import { fromFirstWord } from '../../sql/placeholders';
import { plainStatement, type Result, type Session, type SessionOptions, type Statement } from '../dialect';
import { requestCancel } from './connecting';
import { Exchange, type Wire } from './exchange';
import { PreparedStatements } from './prepared';
import { isMisfit, localSettingsSql, setUpSql } from './session-settings';
import { tapRows } from './wire';

/** The statements that carry values in or out. Of the others, some cannot share a transaction. */
const CARRIES_VALUES = /^[\s(]*(select|with|insert|update|delete|merge|values|table|declare|fetch|copy|call)\b/i;

export class PostgresSession implements Session {
  inTransaction = false;
  pooled = false;
  readonly #prepared = new PreparedStatements();
  readonly #wire: Wire;
  #prepare = false;
  #drifted = false;
  #localSettings: readonly string[] = NONE;
  /** A BEGIN that waits to go with the next statement. */
  #begin: string | undefined;

  private constructor(private readonly client: Client & { processID?: number }) {
    this.#wire = { tap: tapRows(client.connection.stream), obsolete: this.#prepared.obsolete, bound: 0 };
    client.connection.on('bindComplete', () => this.#wire.bound++);
  }

  static async open(client: Client, { prepare }: SessionOptions): Promise<Session> {
    const session = new PostgresSession(client);
    await session.#setUp();
    // A function may change a setting.
    client.connection.on('parameterStatus', (status: { parameterName: string; parameterValue: string }) => {
      if (isMisfit(status.parameterName, status.parameterValue)) session.#drifted = true;
    });
    // A pooler may send each statement to another backend.
    session.#prepare = prepare === 'auto' ? !session.pooled : prepare;
    return session;
  }

  async #setUp(): Promise<void> {
    [this.#drifted, this.#localSettings] = [false, NONE];
    const [[pooled, ...changed]] = (await this.run(plainStatement(setUpSql(this.client.processID ?? 0)))).rows;
    this.pooled = pooled === 't';
    const local = this.pooled ? localSettingsSql(changed) : undefined;
    if (local) this.#localSettings = [local];
  }

  run(statement: Statement): Promise<Result> {
    if (this.#drifted && !this.inTransaction) return this.#setUp().then(() => this.run(statement));
    if (!statement.reusable) this.#prepared.distrust();
    if (statement.begins) {
      this.#begin = statement.sql;
      return Promise.resolve({ rows: [], fields: NONE, affected: 0 });
    }
    const prepared = this.#prepare ? this.#prepared.take(statement, this.inTransaction) : undefined;
    const local = this.#localSettings;
    let before = local.length > 0 && CARRIES_VALUES.test(fromFirstWord(statement.sql)) ? local : NONE;
    if (this.#begin) [before, this.#begin] = [[this.#begin, ...before], undefined];
    return new Promise((resolve, reject) => {
      const failed = (error: Error & { code?: string }, started: boolean): void => {
        // It may only have outlived a change of schema, or a DEALLOCATE.
        const stale =
          !started && !this.inTransaction && prepared?.fields && /^(0A000|26000|42|22)/.test(error.code ?? '');
        if (prepared && (stale || !prepared.fields)) this.#prepared.forget(statement.sql);
        if (stale) resolve(this.run(statement));
        else reject(error);
      };
      this.client.query(new Exchange(statement, prepared, before, this.#wire, resolve, failed));
    });
  }

  async beforeForeign(direct: boolean): Promise<void> {
    this.#prepared.distrust();
    const begin = direct ? this.#begin : undefined;
    if (!begin) return;
    this.#begin = undefined;
    await this.run(plainStatement(begin));
  }

  /** An empty statement is the only one that a failed transaction takes, and the answer to any tells the status. */
  async askInTransaction(): Promise<boolean> {
    if (this.#begin) return true;
    let open = false;
    const note = ({ status }: { status: string }): void => void (open = status !== 'I');
    this.client.connection.on('readyForQuery', note);
    await this.client.query('').finally(() => this.client.connection.off('readyForQuery', note));
    return open;
  }

  cancel(): Promise<void> {
    return requestCancel(this.client);
  }

  sever(): void {
    this.client.connection.stream.destroy();
  }
}
