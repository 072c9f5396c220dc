import type { Knex } from 'knex';
import { type Planned, Planner } from '../compile/planner';
import type { Dialect, Result } from '../dialects/dialect';
import { ConnectionError, UsageError } from '../errors';
import type { Query } from '../query/query';
import { surroundings } from './ambient';
import { commitUnknown } from './failures';
import { joinedKnex } from './joined-knex';
import { Pool } from './pool';
import { checkConnectOptions, type ConnectOptions, type ConnectTarget, openKnex } from './settings';
import type { Level } from './transaction';

/** One database: it compiles statements, and runs each where it belongs. */
export class Engine {
  readonly dialect: Dialect;
  readonly planner: Planner;
  readonly pool: Pool;
  /** The transaction around a test, which all work joins. */
  pinned: Level | undefined;
  readonly #base: Knex;
  #knex: Knex | undefined;

  constructor(target: ConnectTarget | undefined, options: ConnectOptions) {
    checkConnectOptions(options);
    [this.dialect, this.#base] = openKnex(target, options);
    this.planner = new Planner(this.dialect, this.#base);
    this.pool = new Pool(this.dialect, this.#base, { prepare: options.prepare ?? 'auto' });
  }

  get knex(): Knex {
    return (this.#knex ??= joinedKnex(this, this.#base));
  }

  /** The transaction that the running code is in. */
  get level(): Level | undefined {
    return surroundings(this)?.level ?? this.pinned;
  }

  /** `query` is the one that the statement was made from. */
  async run(planned: Planned, query: Query): Promise<Result> {
    const statement = query.notes.unprepared ? { ...planned, reusable: false } : planned;
    const { level } = this;
    const { label, name } = query.table;
    if (statement.plan.locks) this.checkLock(query);
    if (level) return await level.exclusively(statement.sql, () => level.link.run(statement, label, name));
    const link = await this.pool.acquire();
    try {
      return await link.run(statement, label, name);
    } catch (error) {
      throw statement.plan.writes && error instanceof ConnectionError ? commitUnknown(label, error) : error;
    } finally {
      link.release();
    }
  }

  checkLock({ table }: Query): void {
    if (this.level && !this.level.forTest) return;
    throw new UsageError(`${table.label}: a row lock ends with its statement here. Run it inside db.transaction().`);
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
