import { randomBytes } from 'node:crypto';
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'scopeline';
import { openDriver, runScript } from './driver';

declare const TEST_DIALECT: 'postgres' | 'sqlite' | 'mariadb';
declare const PGLITE_FOLDER: string;

/** The database that this run of the file is on. */
export const dialect = TEST_DIALECT;
export const onPglite = typeof PGLITE_FOLDER === 'string';

interface Scratch {
  url: string;
  create(): unknown;
  drop(): unknown;
}

function scratchDatabase(): Scratch {
  const name = `scopeline_test_${randomBytes(6).toString('hex')}`;
  if (dialect === 'sqlite') {
    const folder = join(tmpdir(), name);
    return {
      url: `sqlite:${join(folder, 'test.db')}`,
      create: () => mkdirSync(folder),
      drop: () => rmSync(folder, { recursive: true, force: true }),
    };
  }
  if (onPglite) {
    const folder = join(tmpdir(), name);
    // It keeps PGlite running between the file's connections.
    let keeper: Awaited<ReturnType<typeof openDriver>> | undefined;
    return {
      url: `pglite:${folder}`,
      async create() {
        cpSync(join(PGLITE_FOLDER, 'template'), folder, { recursive: true });
        keeper = await openDriver(`pglite:${folder}`);
      },
      async drop() {
        await keeper?.close();
        rmSync(folder, { recursive: true, force: true });
      },
    };
  }
  const postgres = dialect === 'postgres';
  const server = (postgres ? process.env.POSTGRES_URL : process.env.MARIADB_URL)!;
  const url = new URL(server);
  url.pathname = `/${name}`;
  // Text compares by code point on all three, so that one expected order serves them all.
  const text = postgres
    ? "template template0 encoding 'UTF8' lc_collate 'C'"
    : 'character set utf8mb4 collate utf8mb4_bin';
  return {
    url: url.href,
    create: () => runScript(server, `create database ${name} ${text}`),
    drop: () => runScript(server, `drop database if exists ${name}${postgres ? ' with (force)' : ''}`),
  };
}

const own = scratchDatabase();

function manage(scratch: Scratch, close?: () => Promise<unknown>) {
  beforeAll(async () => {
    await scratch.create();
  });
  afterAll(async () => {
    try {
      await close?.();
    } finally {
      await scratch.drop();
    }
  });
}

/** Call at the top of a test file: gives the models' default `Database`, which is empty and the file's own. */
export function useDatabase(options?: Parameters<typeof connect>[1]) {
  const db = connect(own.url, options);
  manage(own, () => db.close());
  return db;
}

/** The URL of the database that `useDatabase()` connects to. */
export function databaseUrl() {
  return own.url;
}

/** Call at the top of a file or a `describe`: gives the URL of one more empty database. */
export function extraDatabase() {
  const scratch = scratchDatabase();
  manage(scratch);
  return scratch.url;
}
