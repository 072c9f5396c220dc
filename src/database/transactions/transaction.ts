import { plainStatement, type Result, type Statement, type TransactionMode } from '../../dialects/dialect';
import { ConnectionError, ScopelineError, unsupported, UsageError } from '../../errors';
import { isByHand } from '../../query/by-hand';
import type { Query } from '../../query/query';
import { fromFirstWord } from '../../sql/placeholders';
import { aborted, commitUnknown, ended, endedEarly } from '../connections/failures';
import type { Connection, PoolHost } from '../connections/connection';
import { Queue } from './queue';
import { type Deadline, withDeadline } from '../connections/deadline';

const LABEL = 'Transaction';
const SAVEPOINT_STATEMENT = /^\s*(savepoint|release|rollback\s+to)\b/i;
const LEAVES_OPEN =
  /^\(*(select|insert|update|delete|replace|merge|with|values|show|declare|fetch|close|savepoint|release|rollback\s+to|set\s+local)\b/i;

/** Whether SQL that someone else wrote could end a transaction without failing, as a procedure that commits does. */
function mayEnd(sql: string): boolean {
  return !LEAVES_OPEN.test(fromFirstWord(sql)) || /;\s*\S/.test(sql);
}

/** A transaction, or a savepoint in one. */
export class OpenTransaction {
  readonly #root: OpenTransaction;
  readonly #savepoint: string;
  // A savepoint holds its parent's queue, or its rollback would undo what the parent did meanwhile.
  readonly #queue = new Queue();
  readonly #afterCommit: (() => unknown)[] = [];
  readonly #undo: (() => void)[] = [];
  #ended = false;
  /** The latest savepoint in it. */
  #child: OpenTransaction | undefined;
  /** The error that PostgreSQL has refused all statements since. */
  #failure: unknown;
  /** On the root: the error with which the database ended the whole transaction by itself. */
  #doom: unknown;
  /** On the root: an error since which the server has not been asked whether the transaction is open. */
  #doubt: unknown;
  /** On the root: set when a statement has ended the transaction, and so may have committed it. */
  #endedEarly: ScopelineError | undefined;
  #savepoints = 0;
  /** On the root: the names of the tables that were written, and through whom, as each has a cache of its own. */
  readonly #written = new Set<string>();
  readonly #writers = new Set<PoolHost>();

  private constructor(
    readonly connection: Connection,
    readonly mode: TransactionMode,
    readonly parent: OpenTransaction | undefined,
    /** Whether it only wraps a test. The code under test must not be able to tell. */
    readonly forTest: boolean,
  ) {
    this.#root = parent ? parent.#root : this;
    this.#savepoint = `scopeline_${this.#root.#savepoints++}`;
  }

  /** Unless it begins `lazily`, the server has answered by the time it is open. */
  static async begin(
    connection: Connection,
    mode: TransactionMode,
    { forTest = false, lazily = false, deadline }: { forTest?: boolean; lazily?: boolean; deadline?: Deadline },
  ): Promise<OpenTransaction> {
    const transaction = new OpenTransaction(connection, mode, undefined, forTest);
    try {
      for (const sql of connection.dialect.begin(mode)) await transaction.#send(sql, deadline, lazily);
    } catch (error) {
      await transaction.#undoAll();
      throw error;
    }
    connection.session.inTransaction = true;
    return transaction;
  }

  async nest(mode: TransactionMode): Promise<OpenTransaction> {
    const changed =
      (mode.isolation && mode.isolation !== this.mode.isolation) || (mode.readOnly && !this.mode.readOnly);
    if (changed && !this.forTest) {
      throw new UsageError('A nested transaction cannot change isolation or readOnly. Set them on the outermost one.');
    }
    this.#checkOpen();
    await this.#queue.enter();
    const transaction = new OpenTransaction(this.connection, { ...this.mode, ...mode }, this, false);
    try {
      this.#checkOpen();
      await this.#send(`savepoint ${transaction.#savepoint}`);
    } catch (error) {
      this.#queue.leave();
      throw error;
    }
    this.#child = transaction;
    if (this.#ended) await transaction.rollback();
    this.#checkOpen();
    return transaction;
  }

  /** It grows with each statement and savepoint that is asked for, and when the transaction ends. */
  get turns(): number {
    return this.#queue.turns + Number(this.#ended);
  }

  get open(): boolean {
    return !this.#ended;
  }

  run(statement: Statement, query: Query, deadline: Deadline | undefined): Promise<Result> {
    return this.exclusively(statement.sql, isByHand(query), () => this.connection.run(statement, query, deadline));
  }

  wrote(writer: PoolHost, tables: readonly string[]): void {
    this.#root.#writers.add(this.connection.pool.host).add(writer);
    for (const table of tables) this.#root.#written.add(table);
  }

  /** Runs one statement, through `send`, after those before it in the queue. It is `foreign` if someone else wrote it. */
  async exclusively<T>(sql: string, foreign: boolean, send: () => Promise<T>): Promise<T> {
    const { dialect } = this.connection;
    this.#checkOpen();
    const [word] = dialect.commitsImplicitly?.exec(fromFirstWord(sql)) ?? [];
    if (word) {
      const what = /^(alter|rename|truncate|create|drop)/i.test(word) ? 'Changing the schema' : word.toUpperCase();
      throw unsupported(`${what} inside a transaction`, dialect.title, 'It would commit the transaction.');
    }
    // PostgreSQL would let one caught error spoil the rest of the test. Releasing the guard would end a savepoint made in it.
    if (this.forTest && dialect.abortsOnError && !SAVEPOINT_STATEMENT.test(sql))
      return await (await this.nest({})).around((transaction) => transaction.exclusively(sql, foreign, send));
    const waiting = this.#queue.enter();
    if (waiting) await waiting;
    try {
      if (this.#root.#doubt) await this.#settleDoubt();
      this.#checkAlive();
      const result = await (foreign && mayEnd(sql) ? this.#checkingAfter(send) : send());
      this.#failure = undefined;
      return result;
    } catch (error) {
      this.failed(error);
      throw error;
    } finally {
      this.#queue.leave();
    }
  }

  /** Notes the error of a statement. Most end in a rollback, so the server is asked only if the work goes on. */
  failed(error: unknown): void {
    this.#failure ??= error;
    if (this.connection.broken) this.#root.#doom ??= error;
    else this.#root.#doubt ??= error;
  }

  async #settleDoubt(): Promise<void> {
    const root = this.#root;
    if (root.#doubt && !root.#doom && !(await this.connection.askInTransaction())) root.#doom = root.#doubt;
    root.#doubt = undefined;
  }

  async #checkingAfter<T>(send: () => Promise<T>): Promise<T> {
    const check = async (cause?: unknown): Promise<void> => {
      if ((await this.connection.askInTransaction()) || this.connection.broken) return;
      throw (this.#root.#doom = this.#root.#endedEarly = endedEarly(cause));
    };
    const result = await send().catch(async (error: unknown) => {
      // Over a conflict with another transaction a database rolls back, and the work may be tried again.
      const { kind } = this.connection.dialect.classify(causeOf(error));
      if (!['deadlock', 'serialization', 'locked'].includes(kind)) await check(error);
      throw error;
    });
    await check();
    return result;
  }

  /** Commits if the work succeeds, and rolls back if it throws. */
  async around<T>(work: (transaction: OpenTransaction) => T | Promise<T>): Promise<T> {
    let result: T;
    try {
      result = await work(this);
    } catch (error) {
      await this.rollback();
      throw error;
    }
    await this.commit();
    return result;
  }

  afterCommit(callback: () => unknown): void {
    this.#checkOpen();
    this.#afterCommit.push(callback);
  }

  /** Registers how to put a row in memory back as it was, should its write be rolled back. */
  onRollback(undo: () => void): void {
    this.#undo.push(undo);
  }

  async commit(): Promise<void> {
    if (this.#ended) throw ended();
    await this.#end();
    const { parent } = this;
    try {
      if (parent) parent.#checkOpen();
      await this.#commit();
    } catch (error) {
      await this.#undoAll();
      if (error instanceof ConnectionError) await this.#announce();
      throw error;
    }
    // Before the connection goes back, so that no one who waited for it reads a cached result from before.
    await this.#announce();
    await this.#leave();
    if (parent) for (const undo of this.#undo) parent.#undo.push(undo);
    if (parent && !parent.forTest) for (const callback of this.#afterCommit) parent.#afterCommit.push(callback);
    else await runAll(this.#afterCommit);
  }

  /** Does nothing once the transaction has ended, so it can stand in a `finally`. */
  async rollback(): Promise<void> {
    if (this.#ended) return;
    await this.#end();
    await this.#undoAll();
  }

  async #announce(): Promise<void> {
    for (const writer of this.#writers) await writer.committed(this.#written);
  }

  async #end(): Promise<void> {
    this.#ended = true;
    // A savepoint that is still open can no longer commit, and might never leave the queue.
    await this.#child?.rollback();
    await this.#queue.enter();
  }

  async #commit(): Promise<void> {
    if (this.#root.#doubt) await this.#settleDoubt();
    this.#checkAlive();
    let result: Result;
    try {
      result = await this.#send(this.parent ? `release savepoint ${this.#savepoint}` : 'commit');
    } catch (error) {
      if (error instanceof ConnectionError) throw this.parent ? error : commitUnknown(LABEL, error);
      throw this.parent ? aborted(this.#failure ?? error) : error;
    }
    // PostgreSQL answers COMMIT with ROLLBACK, and no error, once a statement in the transaction has failed.
    if (result.command === 'ROLLBACK') throw aborted(this.#failure);
  }

  async #undoAll(): Promise<void> {
    const name = this.#savepoint;
    if (this.parent) await this.#settleDoubt();
    try {
      if (!this.parent) await this.#send('rollback');
      else if (!this.#root.#doom)
        for (const verb of ['rollback to', 'release']) await this.#send(`${verb} savepoint ${name}`);
    } catch (error) {
      // The first error is the one to report. SQLite refuses to roll back what it has rolled back itself.
      if (this.parent) this.#root.#doom ??= error;
      else if (await this.connection.askInTransaction()) this.connection.discard();
    }
    if (this.#endedEarly) await this.#announce();
    for (const undo of this.#undo.reverse()) undo();
    await this.#leave();
  }

  async #leave(): Promise<void> {
    if (this.parent) return this.parent.#queue.leave();
    const restore = this.connection.dialect.afterTransaction?.(this.mode);
    if (restore) await this.#send(restore).catch(() => this.connection.discard());
    this.connection.session.inTransaction = false;
    this.connection.release();
  }

  #send(sql: string, given?: Deadline, begins = false): Promise<Result> {
    const send = (deadline?: Deadline): Promise<Result> =>
      this.connection.run({ ...plainStatement(sql), begins }, undefined, deadline);
    return given ? send(given) : withDeadline(LABEL, this.connection.pool.host.options.timeout, undefined, send);
  }

  #checkOpen(): void {
    if (this.#ended) throw ended();
    if (this.parent) this.parent.#checkOpen();
  }

  #checkAlive(): void {
    const cause = this.#root.#doom;
    if (this.connection.broken)
      throw new ConnectionError('The connection broke, and the transaction was rolled back.', { cause });
    if (cause) throw this.#root.#endedEarly ?? aborted(cause);
  }
}

function causeOf(error: unknown): Error {
  return (error instanceof ScopelineError && error.cause ? error.cause : error) as Error;
}

async function runAll(callbacks: readonly (() => unknown)[]): Promise<void> {
  const errors: unknown[] = [];
  for (const callback of callbacks) {
    try {
      await callback();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length === 0) return;
  const cause = errors.length === 1 ? errors[0] : new AggregateError(errors);
  throw new ScopelineError('The transaction committed, but an afterCommit callback threw.', {
    code: 'AFTER_COMMIT_FAILED',
    cause,
  });
}
