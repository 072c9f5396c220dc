import { setTimeout } from 'node:timers/promises';
import type { Result, Session, Statement } from '../dialects/dialect';
import { ScopelineError } from '../errors';
import { isByHand } from '../query/by-hand';
import type { Query } from '../query/query';
import { translate } from './failures';
import { Pool } from './pool';
import { Watch } from './watch';

/** How long a server gets to act on a cancellation before its connection is cut. */
const GRACE = 3000;

/** One connection of a pool. */
export class Link {
  constructor(
    readonly pool: Pool,
    readonly connection: object,
    readonly session: Session,
  ) {}

  get broken(): boolean {
    return Boolean((this.connection as Disposable).__knex__disposed);
  }

  /** Without a query, the statement is one that steers a transaction. */
  run(statement: Statement, query?: Query, watch?: Watch): Promise<Result> {
    const { observer, server } = this.pool;
    if (!observer.active) return this.#run(statement, query, watch);
    return observer.observe(statement, query, server, () => this.#run(statement, query, watch), rowCountOf);
  }

  async #run(statement: Statement, query: Query | undefined, watch: Watch | undefined): Promise<Result> {
    try {
      return await (watch ? this.#watched(statement, watch) : this.session.run(statement));
    } catch (error) {
      if (error instanceof ScopelineError) throw error;
      const found = this.pool.dialect.classify(error as Error);
      if (found.kind === 'connection') this.discard();
      if (found.kind === 'cancelled') watch?.check();
      // A foreign key may belong to another table than the one that was written.
      const own = query && !isByHand(query) && found.kind !== 'foreignKey';
      const failure = own ? { ...found, table: found.table ?? query.table.name } : found;
      const described = (await this.session.describe?.(failure).catch(() => failure)) ?? failure;
      throw translate(error as Error, described, statement, query?.table.label ?? 'Transaction');
    }
  }

  /** A statement that ends before its cancellation arrives has run, and gives its result. */
  async #watched(statement: Statement, watch: Watch): Promise<Result> {
    watch.check();
    const running = this.session.run(statement);
    let cancelling: Promise<void> | undefined;
    try {
      return await watch.during(running, () => (cancelling = this.#cancel(running)));
    } finally {
      // A cancellation that is still on its way would hit the next statement.
      if (cancelling) await cancelling;
    }
  }

  async #cancel(running: Promise<unknown>): Promise<void> {
    const timers = new AbortController();
    const wait = (time: number): Promise<unknown> => setTimeout(time, undefined, timers).catch(() => {});
    let [ended, overdue] = [false, false];
    const end = running.catch(() => {}).then(() => (ended = true));
    const grace = wait(GRACE).then(() => (overdue = true));
    // Again and again, as a server ignores a cancellation that overtakes its statement.
    while (!ended && !overdue) {
      await Promise.race([this.session.cancel?.(() => this.pool.connectAside()).catch(() => {}), grace]);
      await Promise.race([end, grace, wait(100)]);
    }
    if (overdue) {
      this.discard();
      this.session.sever?.();
      this.pool.onUnresponsive?.();
    }
    timers.abort();
  }

  /** Keeps the pool from handing it on. The driver itself may notice a broken connection too late. */
  discard(): void {
    markDisposed(this.connection);
  }

  release(): void {
    this.pool.release(this.connection);
  }
}

type Disposable = { __knex__disposed?: unknown };

export function markDisposed(connection: Disposable): void {
  connection.__knex__disposed = 'discarded';
}

function rowCountOf({ rows, affected }: Result): number {
  return rows.length || affected;
}
