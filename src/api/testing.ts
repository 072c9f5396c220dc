import { OpenTransaction } from '../database/transactions/transaction';
import { UsageError } from '../errors';
import { Database } from './database';

export interface TestHooks {
  beforeEach(hook: () => Promise<void>): unknown;
  afterEach(hook: () => Promise<void>): unknown;
}

/**
 * Runs each test in a transaction, and rolls it back. Call it at the top of a test file. It uses the global
 * `beforeEach` and `afterEach` unless you pass your runner's.
 */
export function rollBackEachTest(db: Database, hooks: TestHooks = globalThis as unknown as TestHooks): void {
  if (typeof hooks.beforeEach !== 'function' || typeof hooks.afterEach !== 'function') {
    throw new UsageError("rollBackEachTest() found no test runner. Pass your runner's { beforeEach, afterEach }.");
  }
  const engine = Database.engineOf(db);
  hooks.beforeEach(async () => {
    engine.testTransaction ??= await OpenTransaction.begin(await engine.pool.acquire(), {}, { forTest: true });
    if (engine.original) engine.original.testTransaction ??= engine.testTransaction;
  });
  hooks.afterEach(async () => {
    try {
      await engine.testTransaction?.rollback();
    } finally {
      if (engine.original && engine.original.testTransaction === engine.testTransaction)
        engine.original.testTransaction = undefined;
      engine.testTransaction = undefined;
    }
  });
}
