import type { Knex } from 'knex';
import type { Dialect, Result, Session, SessionOptions, Statement } from '../dialects/dialect';
import { ConnectionError, ScopelineError, TimeoutError } from '../errors';
import { translate } from './failures';

/** One connection of a pool. */
export class Link {
  constructor(
    readonly pool: Pool,
    readonly connection: object,
    readonly session: Session,
  ) {}

  get broken(): boolean {
    return Boolean(Reflect.get(this.connection, '__knex__disposed'));
  }

  /** `label` starts the message of an error, and `table` is the one to name where the database names none. */
  async run(statement: Statement, label: string, table?: string): Promise<Result> {
    try {
      return await this.session.run(statement);
    } catch (error) {
      if (error instanceof ScopelineError) throw error;
      const found = this.pool.dialect.classify(error as Error);
      if (found.kind === 'connection') this.discard();
      // A foreign key may belong to another table than the one that was written.
      const failure = found.kind === 'foreignKey' ? found : { ...found, table: found.table ?? table };
      throw translate(
        error as Error,
        (await this.session.describe?.(failure).catch(() => failure)) ?? failure,
        statement,
        label,
      );
    }
  }

  /** Keeps the pool from handing it on. The driver itself may notice a broken connection too late. */
  discard(): void {
    markDisposed(this.connection);
  }

  release(): void {
    this.pool.release(this.connection);
  }
}

function markDisposed(connection: object): void {
  Object.assign(connection, { __knex__disposed: 'discarded' });
}

/** knex's pool for one server, with a session on each of its connections. */
export class Pool {
  readonly #links = new WeakMap<object, Link>();
  readonly #client: Knex.Client;
  readonly #waiting = new Set<Promise<object>>();
  #closed = false;

  constructor(
    readonly dialect: Dialect,
    private readonly knex: Knex,
    private readonly options: SessionOptions,
  ) {
    this.#client = knex.client;
  }

  /** The most connections that it opens. */
  get max(): number | undefined {
    return (this.#client.pool as { max?: number } | undefined)?.max;
  }

  async acquire(): Promise<Link> {
    if (this.#closed) throw this.#closedError();
    const turn = this.#client.acquireConnection() as Promise<object>;
    this.#waiting.add(turn);
    let connection: object | undefined;
    try {
      connection = await turn;
      return this.#links.get(connection) ?? (await this.#open(connection));
    } catch (error) {
      if (connection) {
        markDisposed(connection);
        this.release(connection);
      }
      throw this.#unreachable(error as Error);
    } finally {
      this.#waiting.delete(turn);
    }
  }

  linkOf(connection: object): Link | undefined {
    return this.#links.get(connection);
  }

  release(connection: object): void {
    if (this.#client.pool) void this.#client.releaseConnection(connection);
  }

  async close(): Promise<void> {
    this.#closed = true;
    // knex waits for the connections in use, but aborts the statements that still wait for one.
    await Promise.allSettled(this.#waiting);
    await this.knex.destroy();
  }

  #closedError(): ScopelineError {
    return new ConnectionError(`The connection to ${this.dialect.title} is closed.`, { code: 'CLOSED' });
  }

  async #open(connection: object): Promise<Link> {
    const link = new Link(this, connection, await this.dialect.open(connection, this.options));
    this.#links.set(connection, link);
    return link;
  }

  #unreachable(error: Error & { code?: string }): ScopelineError {
    const { title } = this.dialect;
    const pool = this.#client.pool as { numUsed?(): number } | undefined;
    if (!pool) return this.#closedError();
    if (error.name === 'KnexTimeoutError' && pool.numUsed?.()) {
      const message = `All ${pool.numUsed()} connections to ${title} stayed busy. Shorten transactions, or raise pool.max.`;
      return new TimeoutError(message, { code: 'POOL_TIMEOUT' });
    }
    // Such an error repeats the URL, password and all.
    if (error.code === 'ERR_INVALID_URL' || error.name === 'URIError') {
      return new ConnectionError(`The URL for ${title} is not valid. Percent-encode its user name and password.`);
    }
    const reason = error.name === 'KnexTimeoutError' ? 'no answer in time' : error.message || error.code;
    return new ConnectionError(`Could not connect to ${title}: ${reason}`, { cause: error });
  }
}
