import type { Knex } from 'knex';
import { Engine } from '../database/engine';
import { register, unregister } from '../database/registry';
import type { ConnectOptions, ConnectTarget } from '../database/settings';
import type { DialectName } from '../dialects/dialect';
import { Gateway } from './gateway';
import type { ModelClass } from './types';

/** A database, with its pool of connections. */
export class Database {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine;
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
