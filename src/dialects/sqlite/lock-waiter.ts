import { setTimeout } from 'node:timers/promises';
import type { Database } from 'better-sqlite3';
import { fromFirstWord } from '../../sql/placeholders';

const BUSY = /^SQLITE_BUSY(_RECOVERY|_TIMEOUT)?$/;
const COMMITS = /^(commit|end|release)\b/i;
const BUSY_TIMEOUT = /^\s*pragma\s+(\w+\.)?busy_timeout\b/i;
/** The longest pause between two attempts, in milliseconds. */
const PAUSE = 20;

type Attempt<T> = () => T | Promise<T>;

/**
 * SQLite waits for another connection's lock by putting the thread to sleep, so a holder in this process could never
 * let go. Here it fails at once, which leaves nothing of the statement behind, and is asked again after a timer.
 */
export class LockWaiter {
  /** The connection's `busy_timeout`, as the program knows it. */
  #patience = 0;
  /** The end of the last statement in line, while one waits. */
  #line: Promise<unknown> | undefined;
  #cancelled = false;

  /** A `shared` connection also runs statements that do not come through here, and keeps its own wait for those. */
  constructor(
    private readonly database: Database,
    private readonly shared: boolean,
  ) {
    if (!shared) this.#takeOver();
  }

  /** For an attempt that throws at once. Without contention, it costs no promise. */
  run<T>(sql: string, attempt: () => T): T | Promise<T> {
    try {
      if (!this.#line) return this.#try(sql, attempt);
    } catch (error) {
      if (!isBusy(error)) throw error;
    }
    return this.inLine(sql, attempt);
  }

  cancel(): void {
    this.#cancelled = true;
  }

  /** No later statement overtakes this one. */
  inLine<T>(sql: string, attempt: Attempt<T>): Promise<T> {
    const wait = (): Promise<T> => this.#wait(sql, attempt);
    const result = (this.#line?.then(wait) ?? wait()).finally(() => {
      if (this.#line === line) this.#line = undefined;
    });
    const line: Promise<unknown> = (this.#line = result.catch(() => {}));
    return result;
  }

  async #wait<T>(sql: string, attempt: Attempt<T>): Promise<T> {
    const start = performance.now();
    this.#cancelled = false;
    for (let pause = 1; ; pause = Math.min(2 * pause, PAUSE)) {
      try {
        return await this.#try(sql, attempt);
      } catch (error) {
        if (!isBusy(error) || performance.now() - start >= this.#patience) throw error;
      }
      // To wait for a lock while holding one is a deadlock, unless they are of two files. SQLite can tell, and then fails at once.
      if (!COMMITS.test(fromFirstWord(sql)) && this.#holdsLock()) return await this.#natively(attempt);
      await setTimeout(pause);
      if (this.#cancelled) throw Object.assign(new Error('interrupted'), { code: 'SQLITE_INTERRUPT' });
    }
  }

  #try<T>(sql: string, attempt: () => T): T {
    if (BUSY_TIMEOUT.test(sql)) return this.#natively(attempt);
    if (!this.shared) return attempt();
    this.#takeOver();
    try {
      return attempt();
    } finally {
      this.#handBack();
    }
  }

  #natively<T>(attempt: () => T): T {
    if (this.shared) return attempt();
    this.#handBack();
    try {
      return attempt();
    } finally {
      this.#takeOver();
    }
  }

  #takeOver(): void {
    this.#patience = Number(this.database.pragma('busy_timeout', { simple: true }));
    this.database.exec('pragma busy_timeout = 0');
  }

  #handBack(): void {
    this.database.exec(`pragma busy_timeout = ${this.#patience}`);
  }

  /** The driver does not tell, but in every journal mode a checkpoint is refused once the transaction has read. */
  #holdsLock(): boolean {
    if (!this.database.inTransaction) return false;
    try {
      this.#try('', () => this.database.exec('pragma wal_checkpoint(passive)'));
      return false;
    } catch (error) {
      return !isBusy(error);
    }
  }
}

function isBusy(error: unknown): boolean {
  return BUSY.test((error as { code?: string } | undefined)?.code ?? '');
}
