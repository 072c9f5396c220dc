import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { databaseUrl, dialect, useDatabase } from './database';
import { type Driver, openDriver } from './driver';

// Chinook is by Luis Rocha, under the MIT licence: https://github.com/lerocha/chinook-database (version 1.4.5).
const SCRIPTS = { postgres: 'Chinook_PostgreSql.sql', sqlite: 'Chinook_Sqlite.sql', mariadb: 'Chinook_MySql.sql' };
const folder = resolve(__dirname, '../..', process.env.CHINOOK_DIR || '../shared/data/chinook');

/** `describe`, skipped when there is no data. A CHINOOK_DIR that lacks the scripts fails instead. */
export const describeChinook = process.env.CHINOOK_DIR || existsSync(folder) ? describe : describe.skip;

/** Chinook's names are snake_case on PostgreSQL and PascalCase elsewhere. */
export function chinookName(snakeCase: string) {
  return dialect === 'postgres' ? snakeCase : snakeCase.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase());
}

function script() {
  const statements = readFileSync(join(folder, SCRIPTS[dialect]), 'utf8')
    .replace(/^\uFEFF/, '')
    .replace(/^(DROP DATABASE|CREATE DATABASE|USE|\\c) .*$/gm, '');
  // Four track names hold a backslash, which the MySQL script does not escape.
  const prelude = dialect === 'mariadb' ? "set sql_mode = concat(@@sql_mode, ',NO_BACKSLASH_ESCAPES');" : '';
  return `${prelude} begin; ${statements} commit;`;
}

/** Call inside `describeChinook`, in place of `useDatabase()`: loads Chinook into the file's own database. */
export function useChinook(options?: Parameters<typeof useDatabase>[0]) {
  let driver: Driver | undefined;
  afterAll(() => driver?.close());
  const db = useDatabase(options);
  beforeAll(async () => {
    driver = await openDriver(databaseUrl());
    await driver.script(script());
  });

  /** Runs SQL through the bare driver. A name in braces, like `{invoice_line}`, is spelt as this database does. */
  const rows = (sql: string) => driver!.rows(sql.replace(/\{(\w+)\}/g, (_, name) => chinookName(name)));
  const column = async (sql: string) => (await rows(sql)).map((row) => Object.values(row)[0]);
  const number = async (sql: string) => Number((await column(sql))[0]);
  return { db, byHand: { rows, column, number } };
}
