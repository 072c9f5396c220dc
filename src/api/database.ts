import type { Knex } from 'knex';
import { begin, transact, type TransactionOptions } from '../database/ambient';
import { Engine } from '../database/engine';
import { register, unregister } from '../database/registry';
import type { ConnectOptions, ConnectTarget } from '../database/settings';
import type { DialectName, TransactionMode } from '../dialects/dialect';
import { Gateway } from './gateway';
import { Transaction } from './transaction';
import type { ModelClass } from './types';

/** A database, with its pool of connections. */
export class Database {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** @internal */
  static engineOf(db: Database): Engine {
    return db.#engine;
  }

  get dialect(): DialectName {
    return this.#engine.dialect.name;
  }

  /** knex on the same pool. Its statements join the current transaction. */
  get knex(): Knex {
    return this.#engine.knex;
  }

  /** knex's schema builder. Its statements join the current transaction. */
  get schema(): Knex.SchemaBuilder {
    return this.knex.schema;
  }

  /** The gateway of a model on this database. */
  table<C extends ModelClass>(model: C): Gateway<C> {
    return new Gateway(model, this.#engine);
  }

  /**
   * Runs the work in a transaction, which every statement that it starts joins. It commits if the work succeeds, and
   * rolls back if it throws. Inside another transaction it is a savepoint.
   */
  transaction<T>(work: () => T | PromiseLike<T>, options?: TransactionOptions): Promise<T> {
    return transact(this.#engine, work, options);
  }

  /** Starts a transaction that you must end with `commit` or `rollback`. Only work inside its `run` joins it. */
  async begin(options: TransactionMode = {}): Promise<Transaction> {
    return new Transaction(this.#engine, await begin(this.#engine, options));
  }

  /** Runs the callback once the current transaction has committed, and never if it rolls back. Outside one, at once. */
  async afterCommit(callback: () => unknown): Promise<void> {
    const { level } = this.#engine;
    if (level && !level.forTest) level.afterCommit(callback);
    else await callback();
  }

  /** Lets running work finish, then ends every connection. */
  async close(): Promise<void> {
    unregister(this.#engine);
    await this.#engine.close();
  }
}

/**
 * Opens a database; the first statement makes the first connection. The first one without a `name` is the models' own.
 * @example const db = connect('postgres://app@localhost/shop')
 */
export function connect(target: ConnectTarget | undefined, options: ConnectOptions = {}): Database {
  return new Database(register(() => new Engine(target, options), options.name));
}
