import type Sqlite from 'better-sqlite3';

declare const TEST_DRIVER: 'node:sqlite' | undefined;

export type Row = Record<string, unknown>;

/** A connection through the bare driver, with neither Scopeline nor knex between a test and the database. */
export interface Driver {
  /** Runs one statement and gives its rows. */
  rows(sql: string): Promise<Row[]>;
  /** Runs any number of statements. */
  script(sql: string): Promise<unknown>;
  close(): Promise<unknown>;
}

// The server's own defaults may be awkward ones.
const POSTGRES_SESSION = `set DateStyle = 'ISO, MDY'; set extra_float_digits = 1;
  set bytea_output = hex; set standard_conforming_strings = on; set array_nulls = on; set client_encoding = 'UTF8'`;
const MARIADB_SESSION = `set names utf8mb4 collate utf8mb4_unicode_ci, autocommit = 1, completion_type = 0,
  sql_mode = 'STRICT_TRANS_TABLES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION', time_zone = '+00:00',
  sql_select_limit = 18446744073709551615, max_recursive_iterations = 1000000, group_concat_max_len = 1048576,
  div_precision_increment = 4, max_sort_length = 1024, sql_auto_is_null = 0, lc_messages = 'en_US'`;

export async function openDriver(url: string): Promise<Driver> {
  if (url.startsWith('sqlite:')) {
    const Database =
      typeof TEST_DRIVER === 'string'
        ? (process.getBuiltinModule(TEST_DRIVER) as { DatabaseSync: typeof Sqlite }).DatabaseSync
        : (await import('better-sqlite3')).default;
    const file: Sqlite.Database = new Database(url.slice('sqlite:'.length));
    return {
      rows: async (sql) =>
        file
          .prepare<[], Row>(sql)
          .all()
          .map((row) => ({ ...row })),
      script: async (sql) => file.exec(sql),
      close: async () => file.close(),
    };
  }
  if (url.startsWith('pglite:')) {
    // A second PGlite on the directory would corrupt it, so this one has to go through Scopeline's socket.
    const { Client } = await import('pg');
    const { Backend } = jest.requireActual('../../src/dialects/pglite/backend');
    const { BackendSocket } = jest.requireActual('../../src/dialects/pglite/socket');
    const backend = Backend.use(url.slice('pglite:'.length));
    const client = new Client({ user: 'postgres', stream: () => new BackendSocket(backend) });
    await client.connect();
    return {
      rows: async (sql) => (await client.query(sql)).rows,
      script: (sql) => client.query(sql),
      close: () => client.end().finally(() => backend.release()),
    };
  }
  if (url.startsWith('postgres')) {
    const { Client } = await import('pg');
    const client = new Client(url);
    await client.connect();
    await client.query(POSTGRES_SESSION);
    return {
      rows: async (sql) => (await client.query(sql)).rows,
      script: (sql) => client.query(sql),
      close: () => client.end(),
    };
  }
  const { createConnection } = await import('mysql2/promise');
  const connection = await createConnection({ uri: url, multipleStatements: true, dateStrings: true });
  await connection.query(MARIADB_SESSION);
  return {
    rows: async (sql) => (await connection.query(sql))[0] as Row[],
    script: (sql) => connection.query(sql),
    close: () => connection.end(),
  };
}

/** Runs statements on a connection of their own. */
export async function runScript(url: string, sql: string) {
  const driver = await openDriver(url);
  try {
    await driver.script(sql);
  } finally {
    await driver.close();
  }
}
