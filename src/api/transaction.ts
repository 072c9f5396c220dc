import { enter, within } from '../database/transactions/context';
import type { Engine } from '../database/engine';
import type { OpenTransaction } from '../database/transactions/transaction';

/** A transaction that you end yourself; see `db.begin`. */
export class Transaction {
  readonly #engine: Engine;
  readonly #transaction: OpenTransaction;

  /** @internal */
  constructor(engine: Engine, transaction: OpenTransaction) {
    this.#engine = engine;
    this.#transaction = transaction;
  }

  /** Runs work inside the transaction. An error in it does not end the transaction. */
  run<T>(work: () => T | PromiseLike<T>): Promise<T> {
    return enter(this.#engine, this.#transaction, async () => await work());
  }

  /** Rejects if the work was not stored. */
  commit(): Promise<void> {
    // Even when called inside run(), the afterCommit callbacks must find themselves outside the transaction.
    return within(this.#engine, { transaction: this.#transaction.parent }, () => this.#transaction.commit());
  }

  /** Does nothing once the transaction has ended, so it can stand in a `finally`. */
  rollback(): Promise<void> {
    return this.#transaction.rollback();
  }
}
