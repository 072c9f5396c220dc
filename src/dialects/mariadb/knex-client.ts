import type { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import type { Connection, ConnectionOptions, ResultSetHeader } from 'mysql2';
import { type ClientClass, clientWith, type KnexQuery, missingDriver, picked } from '../knex-client';

type Query = KnexQuery<[rows: unknown, fields: unknown]>;
type Pooled = Connection & { stream: Socket } & Partial<
    Record<'__knex__disposed' | '_fatalError' | '_protocolError' | '_closing', unknown>
  >;

const Base = clientWith(
  { dialect: 'mysql', driverName: 'mysql2' },
  {
    transaction: require('knex/lib/dialects/mysql2/transaction'),
    queryBuilder: require('knex/lib/dialects/mysql/query/mysql-querybuilder'),
    queryCompiler: require('knex/lib/dialects/mysql/query/mysql-querycompiler'),
    schemaCompiler: require('knex/lib/dialects/mysql/schema/mysql-compiler'),
    tableCompiler: require('knex/lib/dialects/mysql/schema/mysql-tablecompiler'),
    columnCompiler: require('knex/lib/dialects/mysql/schema/mysql-columncompiler'),
    viewCompiler: require('knex/lib/dialects/mysql/schema/mysql-viewcompiler'),
    viewBuilder: require('knex/lib/dialects/mysql/schema/mysql-viewbuilder'),
  },
);

class MariadbClient extends Base {
  declare driver: typeof import('mysql2');
  declare isMariaDB: boolean | undefined;

  _driver(): unknown {
    return loadDriver();
  }

  async acquireRawConnection(): Promise<Pooled> {
    const connection = this.driver.createConnection(this.connectionSettings as ConnectionOptions) as Pooled;
    connection.on('error', (error) => (connection.__knex__disposed = error));
    await new Promise<void>((resolve, reject) => connection.connect((error) => (error ? reject(error) : resolve())));
    if (this.isMariaDB === undefined) await this.learnVersion(connection);
    return connection;
  }

  /** knex's compilers go by it, and take an unknown version for the latest. */
  private async learnVersion(connection: Pooled): Promise<void> {
    const text =
      this.version ??
      (await ask(connection, 'select version() as version').then(
        ([rows]) => String((rows as { version?: unknown }[])[0].version),
        () => '',
      ));
    this.isMariaDB ??= /mariadb/i.test(text);
    this.version = /\d+\.\d+\.\d+(?=\D*mariadb)/i.exec(text)?.[0] ?? /\d+\.\d+\.\d+/.exec(text)?.[0];
  }

  async destroyRawConnection(connection: Pooled): Promise<void> {
    const failure = await new Promise((resolve) => connection.end(resolve)).catch((error) => error);
    if (failure) connection.__knex__disposed = failure;
  }

  validateConnection(connection: Pooled): boolean {
    return !(connection._fatalError || connection._protocolError || connection._closing || connection.stream.destroyed);
  }

  async _query(connection: Pooled, given: Query | string): Promise<Query> {
    const query = typeof given === 'string' ? ({ sql: given } as Query) : given;
    if (!query.sql) throw new Error('The query is empty');
    query.response = await ask(connection, query.sql, query);
    return query;
  }

  _stream(connection: Pooled, { sql, options, bindings }: Query, stream: Writable, settings = {}): Promise<void> {
    if (!sql) throw new Error('The query is empty');
    return new Promise((resolve, reject) => {
      stream.on('error', reject).on('end', resolve);
      const rows = connection.query({ sql, ...options }, bindings as never).stream(settings);
      rows.on('error', (error) => stream.emit('error', error)).pipe(stream);
    });
  }

  processResponse(query: Query | undefined, runner: unknown): unknown {
    if (!query) return undefined;
    const { method = '', response } = query;
    if (query.output) return query.output.call(runner, ...response);
    if (['select', 'first', 'pluck'].includes(method)) return picked(query, response[0]);
    const written = response[0] as ResultSetHeader;
    if (method === 'insert') return [written.insertId];
    return ['update', 'del', 'counter'].includes(method) ? written.affectedRows : response;
  }

  async cancelQuery({ threadId }: Pooled): Promise<void> {
    const other = await this.acquireRawConnection();
    try {
      await ask(other, `kill query ${threadId}`);
    } finally {
      await this.destroyRawConnection(other);
    }
  }
}

Object.assign(MariadbClient.prototype, {
  canCancelQuery: true,
  _escapeBinding: require('knex/lib/util/string').makeEscape(),
});

function ask(connection: Pooled, sql: string, { options, bindings }: Partial<Query> = {}): Promise<Query['response']> {
  return new Promise((resolve, reject) => {
    connection.query({ sql, ...options }, bindings as never, (error, rows, fields) =>
      error ? reject(error) : resolve([rows, fields]),
    );
  });
}

export function loadDriver(): typeof import('mysql2') {
  try {
    return require('mysql2');
  } catch (cause) {
    throw missingDriver('MariaDB', 'mysql2', cause);
  }
}

export function client(): ClientClass {
  loadDriver();
  return MariadbClient as unknown as ClientClass;
}
