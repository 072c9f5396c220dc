import { checkWhole } from '../../database/connections/options';
import { checkOptions, UsageError } from '../../errors';
import { type CacheUse, noting } from '../../query/query';
import { checkedName } from '../../sql/fragment';
import { QueryHolder } from '../../query/query-holder';
import { next, queryOf } from './blank';

/** The clauses that say how and where statements run. Each holds for the relations that the chain loads too. */
export class Running extends QueryHolder {
  /** Makes PostgreSQL plan the statement for its values each time, where no one plan suits them all. */
  unprepared(): this {
    return next(this, noting(queryOf(this), { unprepared: true }));
  }

  /** Reads from the primary, and never from a replica. */
  onPrimary(): this {
    return next(this, noting(queryOf(this), { primary: true }));
  }

  /** Cancels each statement on the server after this many milliseconds, with a `TimeoutError`. Not on SQLite. */
  timeout(milliseconds: number): this {
    checkWhole('timeout', milliseconds ?? NaN, 1);
    return next(this, noting(queryOf(this), { timeout: milliseconds }));
  }

  /** Cancels the statement on the server when the signal aborts, with a `TimeoutError` whose code is ABORTED. */
  signal(signal: AbortSignal): this {
    if (typeof signal?.addEventListener !== 'function') throw new UsageError('signal() takes an AbortSignal.');
    return next(this, noting(queryOf(this), { signal }));
  }

  /**
   * Uses the result again for `ttl` milliseconds, or until Scopeline commits a write to a table that it read.
   * @example await Genre.orderBy('name').cached({ ttl: 60_000 }).fetchAll()
   */
  cached(options: CacheUse): this {
    checkOptions('cached()', options, ['ttl', 'tables']);
    checkWhole('ttl', options?.ttl ?? NaN, 1);
    const tables = [options.tables ?? []].flat().map(checkedName);
    return next(this, noting(queryOf(this), { cached: { ttl: options.ttl, tables } }));
  }
}
