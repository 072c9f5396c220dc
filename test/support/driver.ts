import type Sqlite from 'better-sqlite3';

export type Row = Record<string, unknown>;

/** A connection through the bare driver, with neither Scopeline nor knex between a test and the database. */
export interface Driver {
  /** Runs one statement and gives its rows. */
  rows(sql: string): Promise<Row[]>;
  /** Runs any number of statements. */
  script(sql: string): Promise<unknown>;
  close(): Promise<unknown>;
}

export async function openDriver(url: string): Promise<Driver> {
  if (url.startsWith('sqlite:')) {
    const { default: Database } = await import('better-sqlite3');
    const file: Sqlite.Database = new Database(url.slice('sqlite:'.length));
    return {
      rows: async (sql) => file.prepare<[], Row>(sql).all(),
      script: async (sql) => file.exec(sql),
      close: async () => file.close(),
    };
  }
  if (url.startsWith('postgres')) {
    const { Client } = await import('pg');
    const client = new Client(url);
    await client.connect();
    return {
      rows: async (sql) => (await client.query(sql)).rows,
      script: (sql) => client.query(sql),
      close: () => client.end(),
    };
  }
  const { createConnection } = await import('mysql2/promise');
  const connection = await createConnection({ uri: url, multipleStatements: true, dateStrings: true });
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
