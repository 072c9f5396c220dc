import { randomUUID } from 'node:crypto';
import { TimeoutError } from '../../errors';
import { inTime } from '../connections/deadline';
import { ANY_TABLE } from '../table-tokens';
import { History } from './redis-history';
import type { Store } from './store';

/** The part of an ioredis client that is used. */
export interface RedisClient {
  call(command: string, ...args: (string | number)[]): Promise<unknown>;
}

/** How long a command may take, and how long reads pass Redis by after one that took longer. */
const [PATIENCE, REST] = [500, 1000];
/** How long a write waits for a Redis that has left an invalidation unanswered, and how soon that is sent again. */
const [GLANCE, RETRY] = [25, 250];
// The braces keep all keys on one node of a cluster, as one command reads several.
const PREFIX = '{scopeline}:';
/** A key that never exists. */
const PROBE = `${PREFIX}probe`;

export class RedisStore implements Store {
  /** Tables whose invalidation has not reached Redis. Nothing is read from it until it has. */
  readonly #owed = new Map<string, symbol>();
  readonly #history: History;
  #doubts = 0;
  #restUntil = 0;
  /** Whether the latest invalidation failed. */
  #silent = false;
  #retry: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly redis: RedisClient) {
    this.#history = new History(redis, PROBE, this.#call.bind(this), () => {
      this.#doubts++;
      this.#owed.set(ANY_TABLE, Symbol());
    });
  }

  async get(key: string, tables: readonly string[]): ReturnType<Store['get']> {
    if (performance.now() < this.#restUntil) return undefined;
    try {
      const names = tables.map(tokenKey);
      const [history, entry, tokens] = await this.#read(PREFIX + key, names);
      const counts = (token: string | null): boolean => token?.startsWith(history) ?? false;
      if (tokens.every(counts)) return { entry, tokens: tokens.join() };
      const outdated = names.filter((_, index) => tokens[index] !== null && !counts(tokens[index]));
      if (outdated.length > 0) await this.#call('del', ...outdated);
      const missing = names.filter((_, index) => !counts(tokens[index]));
      await Promise.all(missing.map((name) => this.#call('set', name, history + randomUUID(), 'NX')));
      const fresh = (await this.#call('mget', ...names)) as (string | null)[];
      return fresh.every(counts) ? { entry: null, tokens: fresh.join() } : undefined;
    } catch {
      return undefined;
    }
  }

  async set(key: string, entry: string, ttl: number): Promise<void> {
    if (performance.now() >= this.#restUntil) await this.#call('set', PREFIX + key, entry, 'PX', ttl).catch(() => {});
  }

  async invalidate(tables: Iterable<string>): Promise<void> {
    for (const table of tables) this.#owed.set(table, Symbol());
    // A client that is cut off would queue a command for each write.
    const cutOff = this.#silent && Reflect.get(this.redis, 'status') === 'reconnecting';
    if (!cutOff) await this.#deliver(this.#silent ? GLANCE : PATIENCE);
  }

  /** The client is the program's, and stays open. */
  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    this.#history.close();
    await this.#deliver(PATIENCE);
  }

  async #read(key: string, names: string[]): Promise<[history: string, entry: string | null, (string | null)[]]> {
    const doubts = this.#doubts;
    if (this.#owed.size > 0) await this.#within(PATIENCE, this.#settle());
    const [[entry, ...tokens], , history] = await Promise.all([
      this.#call('mget', key, ...names) as Promise<(string | null)[]>,
      // A Redis that refuses to delete, as with a full disk or as a replica, is missing the invalidations of others.
      this.#call('del', PROBE),
      // Last, so that a restart in between cannot lend the old id to what came back.
      this.#history.id(),
    ]);
    return doubts === this.#doubts ? [history, entry, tokens] : await this.#read(key, names);
  }

  /** Sends what is owed, whatever became of earlier commands, and goes on trying until it has arrived. */
  async #deliver(patience: number): Promise<void> {
    try {
      if (this.#owed.size > 0) await this.#within(patience, this.#settle());
    } catch {
      this.#silent = true;
      if (this.#closed) return;
      this.#retry ??= setTimeout(() => {
        this.#retry = undefined;
        void this.#deliver(PATIENCE);
      }, RETRY).unref();
    }
  }

  async #settle(): Promise<void> {
    const owed = [...this.#owed];
    await this.redis.call('del', ...owed.map(([table]) => tokenKey(table)));
    // A table that was written again meanwhile is still owed.
    for (const [table, write] of owed) if (this.#owed.get(table) === write) this.#owed.delete(table);
    if (!this.#silent) return;
    [this.#silent, this.#restUntil] = [false, 0];
    void this.#deliver(PATIENCE);
  }

  #call(command: string, ...args: (string | number)[]): Promise<unknown> {
    return this.#within(PATIENCE, this.redis.call(command, ...args));
  }

  /** A client that is cut off keeps commands waiting until it is back, so each has a time limit. */
  async #within<T>(patience: number, answer: Promise<T>): Promise<T> {
    try {
      return await inTime('Redis', patience, answer);
    } catch (error) {
      if (error instanceof TimeoutError) this.#restUntil = performance.now() + REST;
      throw error;
    }
  }
}

function tokenKey(table: string): string {
  return `${PREFIX}table:${table}`;
}
