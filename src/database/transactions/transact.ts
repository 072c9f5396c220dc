import { setTimeout } from 'node:timers/promises';
import { ISOLATION_LEVELS, type TransactionMode } from '../../dialects/dialect';
import { checkOptions, quoted, ScopelineError, suggest, UsageError } from '../../errors';
import { checkWhole } from '../connections/options';
import type { Engine } from '../engine';
import { enter } from './context';
import { OpenTransaction } from './transaction';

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
  return parent
    ? await parent.nest(mode)
    : await OpenTransaction.begin(await engine.pool.acquire(), mode, { lazily: true });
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
