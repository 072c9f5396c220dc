import { createHash, randomUUID } from 'node:crypto';
import type { Planned } from '../../compile/planner';
import type { Result } from '../../dialects/dialect';
import { TimeoutError } from '../../errors';
import type { CacheUse } from '../../query/query';
import type { Deadline } from '../connections/deadline';
import { ANY_TABLE } from '../table-tokens';
import { packed, readEntry, writeEntry } from './entry';
import { MemoryStore } from './memory';
import type { RedisClient } from './redis';
import type { Store } from './store';

export interface CacheOptions {
  /** An ioredis client. Entries and invalidations are then shared by all processes that use that Redis. */
  readonly redis?: RedisClient;
  /** The size of the cache in memory. The default is 64 MB. */
  readonly maxBytes?: number;
}

/** The results that `cached()` keeps, for one database. */
export class Cache {
  readonly #store: Store;
  /** The entries that are being read from the database. */
  readonly #flights = new Map<string, Promise<string>>();
  readonly #identity: string;
  /** Calls that wait for the store. */
  busy = 0;

  /** `resumed` is told when such a call goes on. */
  constructor(
    { redis, maxBytes = 64 * 2 ** 20 }: CacheOptions,
    identity: string | undefined,
    private readonly resumed: () => void,
  ) {
    this.#store = redis
      ? new (require('./redis') as typeof import('./redis')).RedisStore(redis)
      : new MemoryStore(maxBytes);
    this.#identity = identity ?? randomUUID();
  }

  async read(
    statement: Planned,
    use: CacheUse,
    deadline: Deadline | undefined,
    run: () => Promise<Result>,
  ): Promise<Result> {
    const { sql, bindings, plan } = statement;
    const tables = [...new Set([ANY_TABLE, ...plan.tables, ...(use.tables ?? [])].map((name) => name.toLowerCase()))];
    // With the ttl, or a Select that asks for a fresh result could get another's old one.
    const key = createHash('sha256')
      .update(JSON.stringify([this.#identity, sql, bindings.map(packed), use.ttl, tables]))
      .digest('base64url');
    const found = await this.#waiting(this.#store.get(key, tables));
    deadline?.check();
    if (!found) return await run();
    const { entry, tokens } = found;
    const hit = entry !== null && readEntry(tokens, entry);
    if (hit) return hit;

    // With the tokens, so that a read after a write never joins one from before it.
    const flight = key + tokens;
    for (let shared; (shared = this.#flights.get(flight));) {
      try {
        return readEntry(tokens, await (deadline ? deadline.race(shared) : shared)) as Result;
      } catch (error) {
        // The time limit of the caller who ran it is not this one's.
        if (deadline?.error || !(error instanceof TimeoutError) || error.code === 'POOL_TIMEOUT') throw error;
      }
    }
    const own = this.#fill(key, tokens, use.ttl, run).finally(() => this.#flights.delete(flight));
    this.#flights.set(flight, own);
    return readEntry(tokens, await own) as Result;
  }

  invalidate(tables: ReadonlySet<string>): Promise<void> | undefined {
    const sent = this.#store.invalidate?.(tables);
    return sent && this.#waiting(sent);
  }

  close(): Promise<void> {
    return this.#store.close();
  }

  async #fill(key: string, tokens: string, ttl: number, run: () => Promise<Result>): Promise<string> {
    const entry = writeEntry(tokens, await run());
    await this.#waiting(this.#store.set(key, entry, ttl));
    return entry;
  }

  async #waiting<T>(work: Promise<T>): Promise<T> {
    this.busy++;
    try {
      return await work;
    } finally {
      this.busy--;
      this.resumed();
    }
  }
}
