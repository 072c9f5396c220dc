import { ScopelineError } from '../../errors';
import type { Pool } from './pool';

/** How long a replica that failed is passed over. */
const REST = 5000;

/** Spreads reads over the replicas that answer, and falls back to the primary. */
export class Replicas {
  /** For each replica that failed, when to try it again. */
  readonly #resting = new Map<Pool, number>();
  #last = 0;

  constructor(
    readonly pools: readonly Pool[],
    private readonly primary: Pool,
  ) {
    for (const pool of pools) pool.onUnresponsive = () => this.#rest(pool);
  }

  /** `read` may be called again for another server, so it must have no effect besides its result. */
  async read<T>(read: (pool: Pool) => Promise<T>): Promise<T> {
    for (let tries = 0; tries < this.pools.length; tries++) {
      const pool = this.#next();
      if (!pool) break;
      try {
        const result = await read(pool);
        this.#resting.delete(pool);
        return result;
      } catch (error) {
        if (!(error instanceof ScopelineError)) throw error;
        if (error.code === 'CONNECTION') this.#rest(pool);
        // A replica cancels a read that stands in the way of what it must replay.
        else if (error.code !== 'SERIALIZATION_FAILURE') throw error;
      }
    }
    return await read(this.primary);
  }

  #next(): Pool | undefined {
    for (let passed = 0; passed < this.pools.length; passed++) {
      const pool = this.pools[(this.#last = (this.#last + 1) % this.pools.length)];
      const until = this.#resting.get(pool);
      if (until !== undefined && until > performance.now()) continue;
      // One read tries it again, and the others stay away until that has worked.
      if (until !== undefined) this.#rest(pool);
      return pool;
    }
    return undefined;
  }

  #rest(pool: Pool): void {
    this.#resting.set(pool, performance.now() + REST);
  }
}
