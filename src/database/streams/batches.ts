import { AsyncLocalStorage } from 'node:async_hooks';
import type { Planned } from '../../compile/planner';
import type { Result } from '../../dialects/dialect';
import type { Query } from '../../query/query';
import type { Engine } from '../engine';
import { within } from '../transactions/context';

/** The result of a statement in batches of `size` rows. Statements that `convert` runs need no second connection. */
export function inBatches<T>(
  engine: Engine,
  statement: Planned,
  query: Query,
  size: number,
  convert: (result: Result) => T | Promise<T>,
): AsyncIterable<T> {
  // A cursor would hold the only connection, and a statement in the loop's body would wait for it in vain.
  const spools = engine.dialect.lacks.includes('cursors') || (engine.pool.max === 1 && !engine.transaction);
  const read = spools
    ? (require('./spool') as typeof import('./spool')).throughSpool
    : (require('./cursor') as typeof import('./cursor')).throughCursor;
  const batches = read(engine, statement, query, size, convert);
  // A generator goes on in the async context of whoever asks it next, who may be working for another tenant.
  const [resume, begun] = [AsyncLocalStorage.snapshot(), engine.transaction];
  const next = (): Promise<IteratorResult<T, void>> => {
    const asking = engine.transaction;
    // A transaction that holds the connection which the stream needs would wait for the stream, and the stream for it.
    const holds = asking?.open && (begun ? asking.connection === begun.connection : engine.pool.max === 1);
    return resume(() =>
      holds ? within(engine, { transaction: asking, borrowed: undefined }, () => batches.next()) : batches.next(),
    );
  };
  return { [Symbol.asyncIterator]: () => ({ next, return: () => resume(() => batches.return()) }) };
}

export const STREAM_BATCH = 1000;

export async function* oneByOne<T>(batches: AsyncIterable<readonly T[]>): AsyncGenerator<T, void> {
  for await (const rows of batches) for (const row of rows) yield row;
}
