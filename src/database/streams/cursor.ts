import { type Planned, prefixed, unplanned } from '../../compile/planner';
import { plainStatement, type Result } from '../../dialects/dialect';
import { ConnectionError } from '../../errors';
import type { Query } from '../../query/query';
import type { Engine } from '../engine';
import { within } from '../transactions/context';

let cursors = 0;

export async function* throughCursor<T>(
  engine: Engine,
  statement: Planned,
  query: Query,
  size: number,
  convert: (result: Result) => T | Promise<T>,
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
