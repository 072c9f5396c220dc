import type { Knex } from 'knex';
import { type Planned, Planner, unplanned } from '../compile/planner';
import type { CheckPart } from '../compile/shape';
import { type Dialect, plainStatement, type Result } from '../dialects/dialect';
import type { Ask, TableFacts } from '../dialects/facts';
import { UsageError } from '../errors';
import type { Query } from '../query/query';
import { contextOf } from './transactions/context';
import type { Cache, CacheOptions } from './cache/cache';
import { Closing } from './connections/closing';
import { KnownTables } from './known-tables';
import { Observer } from './events/observer';
import type { PoolHost } from './connections/connection';
import { Pool } from './connections/pool';
import type { Replicas } from './connections/replicas';
import { isSameDatabase } from './connections/server';
import { checkConnectOptions, type ConnectOptions, type ConnectTarget } from './connections/options';
import { checkTimeouts, openKnex, openReplicas } from './connections/open-knex';
import { invalidateInProcess, writtenNames } from './table-tokens';
import { OpenTransaction } from './transactions/transaction';
import { type Deadline, withDeadline } from './connections/deadline';

/** One database: it compiles statements, and runs each where it belongs. */
export class Engine implements PoolHost {
  readonly dialect: Dialect;
  readonly planner: Planner;
  readonly tables: KnownTables;
  readonly observer: Observer;
  readonly closing: Closing;
  readonly options: PoolHost['options'];
  /** The primary's. */
  readonly pool: Pool;
  /** The transaction around a test, which all work joins. */
  testTransaction: OpenTransaction | undefined;
  /** For a second `connect()` to the models' database: the first one. */
  original: Engine | undefined;
  readonly #replicas: Replicas | undefined;
  readonly #cacheOptions: CacheOptions;
  readonly #base: Knex;
  #cache: Cache | undefined;
  #knex: Knex | undefined;
  #closed: Promise<void> | undefined;

  constructor(target: ConnectTarget | undefined, options: ConnectOptions, checkPart: CheckPart) {
    checkConnectOptions(options);
    [this.dialect, this.#base] = openKnex(target, options);
    this.planner = new Planner(this.dialect, this.#base, checkPart);
    this.tables = new KnownTables(this.dialect);
    this.observer = new Observer(options);
    this.closing = new Closing(this.dialect);
    this.options = { prepare: options.prepare ?? 'auto', timeout: options.timeout, shared: target === this.#base };
    this.pool = new Pool(this, this.#base, false);
    const replicas = openReplicas(this.dialect, options).map((knex) => new Pool(this, knex, true));
    if (replicas.length > 0) {
      const { Replicas } = require('./connections/replicas') as typeof import('./connections/replicas');
      this.#replicas = new Replicas(replicas, this.pool);
    }
    this.#cacheOptions = { ...options.cache };
    // Other processes read from Redis, so it must hear of writes even if this one never reads from it.
    if (this.#cacheOptions.redis) this.#cache = this.#openCache();
  }

  get knex(): Knex {
    if (this.#knex) return this.#knex;
    const { joinedKnex } = require('./transactions/joined-knex') as typeof import('./transactions/joined-knex');
    return (this.#knex = joinedKnex(this, this.#base));
  }

  /** The transaction that the running code is in. */
  get transaction(): OpenTransaction | undefined {
    const around = contextOf(this);
    return around?.borrowed ?? around?.transaction ?? this.testTransaction;
  }

  /** The same, without regard to one that is borrowed. */
  get ownTransaction(): OpenTransaction | undefined {
    return contextOf(this)?.transaction ?? this.testTransaction;
  }

  sharesDatabaseWith(other: Engine): boolean {
    return this.#base === other.#base || isSameDatabase(this.pool.server, other.pool.server);
  }

  /** `query` is the one that the statement was made from. */
  run(planned: Planned, query: Query): Promise<Result> {
    const statement = query.notes.unprepared ? { ...planned, reusable: false } : planned;
    if (statement.plan.locks) this.checkLock(query);
    return this.#withDeadline(query, (deadline) => this.#route(statement, query, deadline));
  }

  /** The same for two reads only if they would run in the same place. */
  routeOf(query: Query): object {
    return this.transaction ?? this.#replicasFor(query) ?? this.pool;
  }

  #route(statement: Planned, query: Query, deadline: Deadline | undefined): Promise<Result> {
    const { transaction, pool } = this;
    const { writes } = statement.plan;
    if (writes)
      return this.writing(writtenNames(writes), () =>
        transaction ? transaction.run(statement, query, deadline) : pool.run(statement, query, deadline),
      );
    if (transaction) return transaction.run(statement, query, deadline);
    const { cached } = query.notes;
    // From the primary, as a replica that lags would put back what a write has just invalidated.
    if (cached)
      return (this.#cache ??= this.#openCache()).read(statement, cached, deadline, () =>
        pool.run(statement, query, deadline),
      );
    const replicas = this.#replicasFor(query);
    if (!replicas) return pool.run(statement, query, deadline);
    // Rows that have gone to a sink cannot be taken back, so only the choice of a server is tried again.
    if (statement.sink)
      return replicas
        .read((each) => each.acquire(deadline))
        .then((connection) => connection.run(statement, query, deadline).finally(() => connection.release()));
    return replicas.read((each) => each.run(statement, query, deadline));
  }

  /** What the catalog says of a query's table. */
  async factsOf(query: Query): Promise<TableFacts | undefined> {
    let facts = this.tables.current(query.table);
    if (facts) return facts;
    const provided = async (ask: Ask): Promise<boolean> => {
      facts = await this.tables.lookUp(query.table, ask);
      return false;
    };
    const nothing = unplanned({ ...plainStatement(''), provided });
    await this.#withDeadline(query, (deadline) => (this.transaction ?? this.pool).run(nothing, query, deadline));
    return facts;
  }

  /** A transaction of its own for a stream of the query, on a server that answers. */
  async beginFor(query: Query): Promise<OpenTransaction> {
    return await this.#withDeadline(query, (deadline) => {
      const begin = async (pool: Pool): Promise<OpenTransaction> =>
        await OpenTransaction.begin(await pool.acquire(deadline), {}, { deadline });
      return this.#replicasFor(query)?.read(begin) ?? begin(this.pool);
    });
  }

  /** Sends a write, and sees to it that later reads find it. */
  async writing<T>(tables: readonly string[], send: () => Promise<T>): Promise<T> {
    const { transaction } = this;
    const consistent = contextOf(this)?.consistent;
    if (consistent) consistent.wrote = true;
    transaction?.wrote(this, tables);
    try {
      return await send();
    } finally {
      // After an error too, since a write whose answer was lost may be stored.
      const invalidating = transaction ? undefined : this.committed(new Set(tables));
      if (invalidating) await invalidating;
    }
  }

  committed(tables: ReadonlySet<string>): Promise<void> | undefined {
    invalidateInProcess(tables);
    return this.#cache?.invalidate(tables);
  }

  checkLock({ table }: Query): void {
    if (this.transaction && !this.transaction.forTest) return;
    throw new UsageError(`${table.label}: a row lock ends with its statement here. Run it inside db.transaction().`);
  }

  closeIdle(): void {
    if (!this.options.shared) for (const pool of this.#pools) pool.closeIdle();
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  get #pools(): Pool[] {
    return [this.pool, ...(this.#replicas?.pools ?? [])];
  }

  async #close(): Promise<void> {
    const pools = this.#pools;
    await this.closing.drain(() => Boolean(this.#cache?.busy) || pools.some(({ busy }) => busy > 0));
    await Promise.all([this.#cache?.close(), ...pools.map((pool) => pool.destroy())]);
  }

  #openCache(): Cache {
    const { Cache } = require('./cache/cache') as typeof import('./cache/cache');
    return new Cache(this.#cacheOptions, this.pool.server.identity, () => this.closing.finished());
  }

  #replicasFor(query: Query): Replicas | undefined {
    return this.#replicas && !query.notes.primary && !contextOf(this)?.consistent?.wrote ? this.#replicas : undefined;
  }

  #withDeadline<T>({ notes, table }: Query, work: (deadline?: Deadline) => Promise<T>): Promise<T> {
    const { timeout = this.options.timeout, signal } = notes;
    if (timeout !== undefined) checkTimeouts(this.dialect);
    return withDeadline(table.label, timeout, signal, work);
  }
}
