import { randomUUID } from 'node:crypto';
import { stopping, Watch } from '../watch';
import type { Store } from './store';

/** The part of an ioredis client that is used. */
export interface RedisClient {
  call(command: string, ...args: (string | number)[]): Promise<unknown>;
}

/** How long a command may take, and how long Redis is left alone after one that failed. */
const [PATIENCE, REST] = [500, 1000];
// The braces keep all keys on one node of a cluster, as one command reads several.
const PREFIX = '{scopeline}:';

export class RedisStore implements Store {
  /** Tables whose invalidation has not reached Redis. Nothing is read from it until it has. */
  readonly #owed = new Map<string, symbol>();
  #restUntil = 0;
  #retry: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly redis: RedisClient) {}

  async get(key: string, tables: readonly string[]): ReturnType<Store['get']> {
    try {
      if (this.#owed.size > 0) await this.#settle();
      const names = tables.map(tokenKey);
      const [entry, ...tokens] = (await this.#call('mget', PREFIX + key, ...names)) as (string | null)[];
      if (!tokens.includes(null)) return { entry, tokens: tokens.join() };
      await Promise.all(
        names.filter((_, index) => tokens[index] === null).map((name) => this.#call('set', name, randomUUID(), 'NX')),
      );
      const fresh = (await this.#call('mget', ...names)) as (string | null)[];
      return fresh.includes(null) ? undefined : { entry: null, tokens: fresh.join() };
    } catch {
      return undefined;
    }
  }

  async set(key: string, entry: string, ttl: number): Promise<void> {
    await this.#call('set', PREFIX + key, entry, 'PX', ttl).catch(() => {});
  }

  async invalidate(tables: Iterable<string>): Promise<void> {
    for (const table of tables) this.#owed.set(table, Symbol());
    await this.#settle().catch(() => {
      if (this.#closed) return;
      clearTimeout(this.#retry);
      this.#retry = setTimeout(() => void this.invalidate([]), this.#restUntil - performance.now() + 1).unref();
    });
  }

  /** The client is the program's, and stays open. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#restUntil = 0;
    clearTimeout(this.#retry);
    await this.invalidate([]);
  }

  async #settle(): Promise<void> {
    const owed = [...this.#owed];
    if (owed.length > 0) await this.#call('del', ...owed.map(([table]) => tokenKey(table)));
    // A table that was written again meanwhile is still owed.
    for (const [table, write] of owed) if (this.#owed.get(table) === write) this.#owed.delete(table);
  }

  /** A client that is cut off keeps commands waiting until it is back, so each has a time limit. */
  async #call(command: string, ...args: (string | number)[]): Promise<unknown> {
    if (performance.now() < this.#restUntil) throw new Error('Redis is resting.');
    const watch = new Watch('Redis', PATIENCE);
    try {
      return await stopping(watch, watch.race(this.redis.call(command, ...args)));
    } catch (error) {
      this.#restUntil = performance.now() + REST;
      throw error;
    }
  }
}

function tokenKey(table: string): string {
  return `${PREFIX}table:${table}`;
}
