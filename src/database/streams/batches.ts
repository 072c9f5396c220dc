import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { type Planned, prefixed, unplanned } from '../../compile/planner';
import { plainStatement, type Result } from '../../dialects/dialect';
import { markBits } from '../../dialects/readers';
import { ConnectionError } from '../../errors';
import type { Query } from '../../query/query';
import { within } from '../transactions/context';
import type { Engine } from '../engine';
import { Spool } from './spool';

type Convert<T> = (result: Result) => T | Promise<T>;

/** The result of a statement in batches of `size` rows. Statements that `convert` runs need no second connection. */
export function inBatches<T>(
  engine: Engine,
  statement: Planned,
  query: Query,
  size: number,
  convert: Convert<T>,
): AsyncIterable<T> {
  // A cursor would hold the only connection, and a statement in the loop's body would wait for it in vain.
  const spools = engine.dialect.lacks.includes('cursors') || (engine.pool.max === 1 && !engine.transaction);
  const batches = (spools ? spooled : throughCursor)(engine, statement, query, size, convert);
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

let cursors = 0;

async function* throughCursor<T>(
  engine: Engine,
  statement: Planned,
  query: Query,
  size: number,
  convert: Convert<T>,
): AsyncGenerator<T, void> {
  const given = engine.transaction;
  if (statement.plan.locks) engine.checkLock(query);
  const transaction = given ?? (await engine.beginFor(query));
  // Only these statements are in the stream's own transaction. What the loop's body does is not.
  const inside = <R>(work: () => R): R => within(engine, { transaction }, work);
  const run = (sql: Planned): Promise<Result> => inside(() => engine.run(sql, query));
  const name = `scopeline_cursor_${cursors++}`;
  let declared = false;
  try {
    await run(prefixed(`declare ${name} no scroll cursor for`, statement));
    declared = true;
    for (let more = true; more;) {
      const result = await run(unplanned(plainStatement(`fetch ${Math.min(size, 2 ** 31 - 1)} from ${name}`)));
      more = result.rows.length === size;
      if (result.rows.length > 0) yield await inside(() => convert(result));
    }
    if (!given) await transaction.commit();
  } catch (error) {
    // A stream that only reads has no write to be in doubt about.
    const harmless = error instanceof ConnectionError && error.code === 'COMMIT_UNKNOWN' && !statement.plan.writes;
    throw harmless ? error.cause : error;
  } finally {
    if (!given) await transaction.rollback();
    // If this fails, the transaction has failed or ended, and the cursor with it.
    else if (declared) await run(unplanned(plainStatement(`close ${name}`))).catch(() => {});
  }
}

/** Without cursors, a result that is being read blocks its connection. So it is read at once, onto the disk. */
async function* spooled<T>(
  engine: Engine,
  statement: Planned,
  query: Query,
  size: number,
  convert: Convert<T>,
): AsyncGenerator<T, void> {
  const spool = new Spool(size);
  try {
    // A prepared statement that fails may be run again, which would add its first rows twice.
    const result = await engine.run({ ...statement, reusable: false, sink: spool.add }, query);
    for (const rows of spool.batches()) {
      yield await convert(markBits({ ...result, rows }));
      // Nothing else here waits for I/O, so the process would serve no one meanwhile.
      await setImmediate();
    }
  } finally {
    spool.close();
  }
}

export const STREAM_BATCH = 1000;

export async function* oneByOne<T>(batches: AsyncIterable<readonly T[]>): AsyncGenerator<T, void> {
  for await (const rows of batches) for (const row of rows) yield row;
}
