import type { Knex } from 'knex';
import { Planner } from '../compile/planner';
import type { Dialect, Result, Statement } from '../dialects/dialect';
import type { Query } from '../query/query';
import { Pool } from './pool';
import { checkConnectOptions, type ConnectOptions, type ConnectTarget, openKnex } from './settings';

/** One database: it compiles statements and runs them. */
export class Engine {
  readonly dialect: Dialect;
  readonly planner: Planner;
  readonly knex: Knex;
  readonly #pool: Pool;

  constructor(target: ConnectTarget | undefined, options: ConnectOptions) {
    checkConnectOptions(options);
    [this.dialect, this.knex] = openKnex(target, options);
    this.planner = new Planner(this.dialect, this.knex);
    this.#pool = new Pool(this.dialect, this.knex, { prepare: options.prepare ?? 'auto' });
  }

  /** `query` is the one that the statement was made from. */
  async run(statement: Statement, query: Query): Promise<Result> {
    const link = await this.#pool.acquire();
    try {
      return await link.session.run(statement);
    } catch (error) {
      throw link.failure(error, statement, query.table.label);
    } finally {
      link.release();
    }
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
