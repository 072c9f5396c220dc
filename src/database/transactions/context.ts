import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout } from 'node:timers/promises';
import { ISOLATION_LEVELS, type TransactionMode } from '../../dialects/dialect';
import { checkOptions, quoted, ScopelineError, suggest, UsageError } from '../../errors';
import type { Engine } from '../engine';
import { checkWhole } from '../connections/options';
import { OpenTransaction } from './transaction';

/** What the code that is running is inside of, for one database. */
export interface Context {
  readonly transaction?: OpenTransaction;
  /** The transaction of a second `connect()` to this database. Models join it, and SQL by hand does not. */
  readonly borrowed?: OpenTransaction;
  /** Inside `db.consistent`. */
  readonly consistent?: { wrote: boolean };
}

// One store for all databases, as each store slows every promise of the process a little.
const storage = new AsyncLocalStorage<ReadonlyMap<Engine, Context>>();

export function contextOf(engine: Engine): Context | undefined {
  return storage.getStore()?.get(engine);
}

/** Once no database is open, the store need not slow promises any more. Its next use turns it on again. */
export function releaseContexts(): void {
  storage.disable();
}

export function within<T>(engine: Engine, added: Context, work: () => T): T {
  return storage.run(new Map(storage.getStore()).set(engine, { ...contextOf(engine), ...added }), work);
}

/** Runs work in a transaction, which may be a savepoint in one that the engine has borrowed. */
export function enter<T>(engine: Engine, transaction: OpenTransaction, work: () => T): T {
  const store = new Map(storage.getStore());
  const owner = transaction.connection.pool.host as Engine;
  const { original } = owner;
  // A savepoint holds its parent's turn, so all who were in the parent must move into it.
  const inside =
    original?.ownTransaction?.connection === transaction.connection ? [engine, owner, original] : [engine, owner];
  if (original) store.set(original, { ...store.get(original), borrowed: transaction });
  for (const each of inside) store.set(each, { ...store.get(each), transaction, borrowed: undefined });
  return storage.run(store, work);
}

/** Runs work that was asked of this connection itself, and so joins no transaction of another. */
export function unborrowed<T>(engine: Engine, work: () => T): T {
  return contextOf(engine)?.borrowed ? within(engine, { borrowed: undefined }, work) : work();
}

/** Binds a callback to the present async context, but for the transactions that have ended by the time it is called. */
export function boundForLater(callback: () => unknown): () => unknown {
  const [resume, registered] = [AsyncLocalStorage.snapshot(), storage.getStore()];
  return () => {
    const store = new Map<Engine, Context>();
    for (const [engine, { transaction, borrowed, consistent }] of registered ?? []) {
      const around = transaction && (stillOpen(transaction) ?? stillOpen(contextOf(engine)?.transaction));
      store.set(engine, { transaction: around, borrowed: stillOpen(borrowed), consistent });
    }
    return resume(() => storage.run(store, callback));
  };
}

function stillOpen(transaction: OpenTransaction | undefined): OpenTransaction | undefined {
  return !transaction || transaction.open ? transaction : stillOpen(transaction.parent);
}

export interface TransactionOptions extends TransactionMode {
  /** How often to run the work again after a deadlock or a serialization failure. Only the outermost one retries. */
  readonly retries?: number;
}

export async function begin(engine: Engine, mode: TransactionMode): Promise<OpenTransaction> {
  checkOptions('A transaction', mode, ['isolation', 'readOnly']);
  const { isolation } = mode;
  if (isolation !== undefined && !ISOLATION_LEVELS.includes(isolation)) {
    throw new UsageError(`There is no isolation level ${quoted(isolation)}. ${suggest(isolation, ISOLATION_LEVELS)}`);
  }
  const parent = engine.transaction;
  return parent ? await parent.nest(mode) : await OpenTransaction.begin(await engine.pool.acquire(), mode);
}

/** Runs work in a transaction, or inside one, in a savepoint. */
export async function transact<T>(
  engine: Engine,
  work: () => T | PromiseLike<T>,
  options: TransactionOptions = {},
): Promise<T> {
  const { retries = 0, ...mode } = options;
  checkWhole('retries', retries, 0);
  for (let attempt = 0; ; attempt++) {
    const transaction = await begin(engine, mode);
    try {
      return await transaction.around(() => enter(engine, transaction, async () => await work()));
    } catch (error) {
      if (transaction.parent || attempt >= retries || !isTransient(engine, error)) throw error;
    }
    await setTimeout(Math.random() * Math.min(500, 4 * 2 ** attempt));
  }
}

function isTransient(engine: Engine, error: unknown): boolean {
  if (!(error instanceof ScopelineError)) {
    // From db.knex, the driver's error comes as it is.
    return (
      typeof error === 'object' &&
      error !== null &&
      'message' in error &&
      ['deadlock', 'serialization'].includes(engine.dialect.classify(error as Error).kind)
    );
  }
  if (error.code === 'TRANSACTION_ABORTED') return isTransient(engine, error.cause);
  return error.code === 'DEADLOCK' || error.code === 'SERIALIZATION_FAILURE';
}

export function consistently<T>(engine: Engine, work: () => T): T {
  return contextOf(engine)?.consistent ? work() : within(engine, { consistent: { wrote: false } }, work);
}
