import type { Planned } from '../compile/planner';
import { NOT_SENT } from '../database/connections/connection';
import { engineOf } from '../database/registry';
import { transact } from '../database/transactions/transact';
import type { Result } from '../dialects/dialect';
import type { Ask, TableFacts } from '../dialects/facts';
import { ScopelineError } from '../errors';
import type { Query } from '../query/query';

export type Send = (statement: Planned) => Promise<Result>;

const NEEDS_TRANSACTION = new Error('The write needs a transaction.');

/**
 * Runs a write so that nothing is stored if it throws. Where `isSure` says that nothing can fail after its statement,
 * that goes alone. Otherwise the work gets a transaction, and the facts. With false, it always does.
 */
export async function atomically<T>(
  query: Query,
  isSure: false | ((facts: TableFacts) => boolean),
  work: (send: Send, facts?: TableFacts) => Promise<T>,
): Promise<T> {
  const { table } = query;
  const engine = engineOf(query);
  const send: Send = (statement) => engine.run(statement, query);
  const current = engine.tables.current(table);
  const last = current ?? engine.tables.last(table);
  try {
    if (isSure && (!last || isSure(last))) {
      if (current) return await work(send);
      // The catalog is asked in the statement's own place in the queue, so that calls on one connection keep their order.
      const provided = async (ask: Ask): Promise<boolean> => {
        const facts = await engine.tables.lookUp(table, ask);
        return !facts || isSure(facts);
      };
      try {
        return await work(async (statement) => {
          const result = await send({ ...statement, provided });
          if (result === NOT_SENT) throw NEEDS_TRANSACTION;
          return result;
        });
      } catch (error) {
        if (error !== NEEDS_TRANSACTION) throw error;
      }
    }
    return await transact(engine, async () => await work(send, await engine.factsOf(query)));
  } catch (error) {
    // The facts may be what was wrong.
    if (error instanceof ScopelineError && /^(QUERY|UNREADABLE_VALUE)$/.test(error.code)) engine.tables.forget(table);
    throw error;
  }
}
