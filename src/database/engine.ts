import type { Knex } from 'knex';
import { type Planned, Planner, unplanned } from '../compile/planner';
import { type Dialect, plainStatement, type Result } from '../dialects/dialect';
import type { Ask, TableFacts } from '../dialects/facts';
import { UsageError } from '../errors';
import type { Query } from '../query/query';
import { contextOf } from './transactions/context';
import { Cache } from './cache/cache';
import { writtenNames } from './cache/store';
import { Closing } from './connections/closing';
import { joinedKnex } from './transactions/joined-knex';
import { KnownTables } from './known-tables';
import { Observer } from './events/observer';
import { checkOneDatabase } from './one-database';
import { Pool, type PoolHost } from './connections/pool';
import { Replicas } from './connections/replicas';
import { isSameDatabase } from './connections/server';
import {
  checkConnectOptions,
  checkTimeouts,
  type ConnectOptions,
  type ConnectTarget,
  openKnex,
  openReplicas,
} from './connections/options';
import { OpenTransaction } from './transactions/transaction';
import { stopping, Deadline } from './connections/deadline';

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
  /** For a second unnamed `connect()` to the models' database: the first one. */
  original: Engine | undefined;
  readonly #replicas: Replicas | undefined;
  readonly #cache: Cache;
  readonly #base: Knex;
  #knex: Knex | undefined;
  #closed: Promise<void> | undefined;

  constructor(target: ConnectTarget | undefined, options: ConnectOptions) {
    checkConnectOptions(options);
    [this.dialect, this.#base] = openKnex(target, options);
    this.planner = new Planner(this.dialect, this.#base, checkOneDatabase);
    this.tables = new KnownTables(this.dialect);
    this.observer = new Observer(options);
    this.closing = new Closing(this.dialect);
    this.options = { prepare: options.prepare ?? 'auto', timeout: options.timeout, shared: target === this.#base };
    this.pool = new Pool(this, this.#base, false);
    const replicas = openReplicas(this.dialect, options).map((knex) => new Pool(this, knex, true));
    this.#replicas = replicas.length > 0 ? new Replicas(replicas, this.pool) : undefined;
    this.#cache = new Cache(options.cache ?? {}, this.pool.server.identity, () => this.closing.finished());
  }

  get knex(): Knex {
    return (this.#knex ??= joinedKnex(this, this.#base));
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
    const deadline = this.#deadlineFor(query);
    return deadline
      ? stopping(deadline, this.#route(statement, query, deadline))
      : this.#route(statement, query, undefined);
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
    if (cached) return this.#cache.read(statement, cached, deadline, () => pool.run(statement, query, deadline));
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
    const [nothing, deadline] = [unplanned({ ...plainStatement(''), provided }), this.#deadlineFor(query)];
    const asking = (this.transaction ?? this.pool).run(nothing, query, deadline);
    await (deadline ? stopping(deadline, asking) : asking);
    return facts;
  }

  /** A transaction of its own for a stream of the query, on a server that answers. */
  async beginFor(query: Query): Promise<OpenTransaction> {
    const deadline = this.#deadlineFor(query);
    const begin = async (pool: Pool): Promise<OpenTransaction> =>
      await OpenTransaction.begin(await pool.acquire(deadline), {}, false, deadline);
    const transaction = this.#replicasFor(query)?.read(begin) ?? begin(this.pool);
    return await (deadline ? stopping(deadline, transaction) : transaction);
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
    return this.#cache.invalidate(tables);
  }

  checkLock({ table }: Query): void {
    if (this.transaction && !this.transaction.forTest) return;
    throw new UsageError(`${table.label}: a row lock ends with its statement here. Run it inside db.transaction().`);
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    const pools = [this.pool, ...(this.#replicas?.pools ?? [])];
    await this.closing.drain(() => this.#cache.busy > 0 || pools.some(({ busy }) => busy > 0));
    await Promise.all([this.#cache.close(), ...pools.map((pool) => pool.destroy())]);
  }

  #replicasFor(query: Query): Replicas | undefined {
    return this.#replicas && !query.notes.primary && !contextOf(this)?.consistent?.wrote ? this.#replicas : undefined;
  }

  #deadlineFor({ notes, table }: Query): Deadline | undefined {
    const { timeout = this.options.timeout, signal } = notes;
    if (timeout !== undefined) checkTimeouts(this.dialect);
    return timeout === undefined && !signal ? undefined : new Deadline(table.label, timeout, signal);
  }
}
