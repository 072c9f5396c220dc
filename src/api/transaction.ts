import { enter, within } from '../database/transactions/context';
import type { Engine } from '../database/engine';
import type { Level } from '../database/transactions/transaction';

/** A transaction that you end yourself; see `db.begin`. */
export class Transaction {
  readonly #engine: Engine;
  readonly #level: Level;

  /** @internal */
  constructor(engine: Engine, level: Level) {
    this.#engine = engine;
    this.#level = level;
  }

  /** Runs work inside the transaction. An error in it does not end the transaction. */
  run<T>(work: () => T | PromiseLike<T>): Promise<T> {
    return enter(this.#engine, this.#level, async () => await work());
  }

  /** Rejects if the work was not stored. */
  commit(): Promise<void> {
    // Even when called inside run(), the afterCommit callbacks must find themselves outside the transaction.
    return within(this.#engine, { level: this.#level.parent }, () => this.#level.commit());
  }

  /** Does nothing once the transaction has ended, so it can stand in a `finally`. */
  rollback(): Promise<void> {
    return this.#level.rollback();
  }
}
