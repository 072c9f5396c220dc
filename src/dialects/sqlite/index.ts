import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Database } from 'better-sqlite3';
import { unsupported } from '../../errors';
import { fromFirstWord } from '../../sql/placeholders';
import type { Dialect } from '../dialect';
import { portableReader } from '../shared-sql';
import { loadDriver } from './driver';
import { facts } from './facts';
import { classify } from './failures';
import { client } from './knex-client';
import { formReader } from './stored-forms';
import { checkRebuild } from './rebuild';
import { SqliteSession } from './session';
import { readUrl } from './url-parameters';
import { syntax } from './syntax';

export const sqlite: Dialect = {
  ...syntax,
  name: 'sqlite',
  title: 'SQLite',
  driver: 'better-sqlite3',
  client,
  // One connection: SQLite has one writer, and a second connection to :memory: is another database.
  configure({ connection, ...config }) {
    // Here, as knex would put an error of its own in the place of ours.
    if (typeof config.client !== 'function') loadDriver(connection);
    return {
      ...config,
      connection: typeof connection === 'string' ? readUrl(connection) : connection,
      pool: { ...config.pool, min: 1, max: 1 },
      useNullAsDefault: true,
    };
  },
  locate: ({ filename = ':memory:' }: { filename?: string }) =>
    filename === ':memory:' || filename === '' ? undefined : { database: resolve(filename), options: hostname() },
  rowsThroughKnex(answer) {
    const { response } = answer as { response?: unknown[] | { changes?: number } };
    return Array.isArray(response) ? response.length : (response?.changes ?? 0);
  },
  open: async (connection, options) => new SqliteSession(connection as Database, options),
  reader: (type) => formReader(type) ?? portableReader(type),
  classify,
  // IMMEDIATE takes the write lock at once, so that two processes queue where they would otherwise deadlock.
  begin: ({ readOnly }) => (readOnly ? ['pragma query_only = on', 'begin'] : ['begin immediate']),
  // The one connection is never given up, so a pragma lasts. This one would make every write report one row.
  leavesState(sql) {
    if (!/^pragma\s[\w\s."]*\bcount_changes"?\s*[=(](?!\s*(0|off|false|no)\b)/i.test(fromFirstWord(sql))) return false;
    throw unsupported('PRAGMA count_changes', 'SQLite', 'A write gives its count as `affected`.');
  },
  checkRebuild,
  afterTransaction: ({ readOnly }) => (readOnly ? 'pragma query_only = off' : undefined),
  facts,
};
