import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout } from 'node:timers/promises';
import { ISOLATION_LEVELS, type TransactionMode } from '../../dialects/dialect';
import { checkOptions, quoted, ScopelineError, suggest, UsageError } from '../../errors';
import type { Engine } from '../engine';
import { checkWhole } from '../connections/options';
import { Level } from './transaction';

/** What the code that is running is inside of, for one database. */
export interface Surroundings {
  readonly level?: Level;
  /** The transaction of a second `connect()` to this database. Models join it, and SQL by hand does not. */
  readonly borrowed?: Level;
  /** Inside `db.consistent`. */
  readonly consistent?: { wrote: boolean };
}

// One store for all databases, as each store slows every promise of the process a little.
const storage = new AsyncLocalStorage<ReadonlyMap<Engine, Surroundings>>();

export function surroundings(engine: Engine): Surroundings | undefined {
  return storage.getStore()?.get(engine);
}

/** Once no database is open, the store need not slow promises any more. Its next use turns it on again. */
export function releaseSurroundings(): void {
  storage.disable();
}

export function within<T>(engine: Engine, added: Surroundings, work: () => T): T {
  return storage.run(new Map(storage.getStore()).set(engine, { ...surroundings(engine), ...added }), work);
}

/** Runs work in a transaction, which may be a savepoint in one that the engine has borrowed. */
export function enter<T>(engine: Engine, level: Level, work: () => T): T {
  const store = new Map(storage.getStore());
  const owner = level.link.pool.host as Engine;
  const { original } = owner;
  // A savepoint holds its parent's turn, so all who were in the parent must move into it.
  const inside = original?.ownLevel?.link === level.link ? [engine, owner, original] : [engine, owner];
  if (original) store.set(original, { ...store.get(original), borrowed: level });
  for (const each of inside) store.set(each, { ...store.get(each), level, borrowed: undefined });
  return storage.run(store, work);
}

/** Runs work that was asked of this connection itself, and so joins no transaction of another. */
export function unborrowed<T>(engine: Engine, work: () => T): T {
  return surroundings(engine)?.borrowed ? within(engine, { borrowed: undefined }, work) : work();
}

/** Binds a callback to the present async context, but for the transactions that have ended by the time it is called. */
export function boundForLater(callback: () => unknown): () => unknown {
  const [resume, registered] = [AsyncLocalStorage.snapshot(), storage.getStore()];
  return () => {
    const store = new Map<Engine, Surroundings>();
    for (const [engine, { level, borrowed, consistent }] of registered ?? []) {
      const around = level && (stillOpen(level) ?? stillOpen(surroundings(engine)?.level));
      store.set(engine, { level: around, borrowed: stillOpen(borrowed), consistent });
    }
    return resume(() => storage.run(store, callback));
  };
}

function stillOpen(level: Level | undefined): Level | undefined {
  return !level || level.open ? level : stillOpen(level.parent);
}

export interface TransactionOptions extends TransactionMode {
  /** How often to run the work again after a deadlock or a serialization failure. Only the outermost one retries. */
  readonly retries?: number;
}

export async function begin(engine: Engine, mode: TransactionMode): Promise<Level> {
  checkOptions('A transaction', mode, ['isolation', 'readOnly']);
  const { isolation } = mode;
  if (isolation !== undefined && !ISOLATION_LEVELS.includes(isolation)) {
    throw new UsageError(`There is no isolation level ${quoted(isolation)}. ${suggest(isolation, ISOLATION_LEVELS)}`);
  }
  const parent = engine.level;
  return parent ? await parent.nest(mode) : await Level.begin(await engine.pool.acquire(), mode);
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
    const level = await begin(engine, mode);
    try {
      return await level.around(() => enter(engine, level, async () => await work()));
    } catch (error) {
      if (level.parent || attempt >= retries || !isTransient(engine, error)) throw error;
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
  return surroundings(engine)?.consistent ? work() : within(engine, { consistent: { wrote: false } }, work);
}
