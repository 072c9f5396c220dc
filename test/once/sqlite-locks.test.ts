import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { knex } from 'knex';
import { connect, ConnectionError, type Database, defineModels, sql } from 'scopeline';
import { node, useFolder } from '../support/processes';

const { Note } = defineModels({ Note: { table: 'notes', primaryKey: 'id', columns: { id: 'integer' } } });
const folder = useFolder();
let files = 0;
let filename: string;
let other: Sqlite.Database;
let db: Database;

const stored = () => other.prepare('select id from notes order by id').pluck().all();
const settings = (options = {}) => ({
  client: 'better-sqlite3',
  connection: { filename, options },
  useNullAsDefault: true,
});

/** The lock is let go by a timer, which a frozen process would not run. */
async function behind<T>(lock: string, work: () => PromiseLike<T>) {
  other.exec(lock);
  const [result] = await Promise.all([work(), setTimeout(30).then(() => other.exec('commit'))]);
  return result;
}

async function reconnect(target: Parameters<typeof connect>[0]) {
  await db.close();
  db = connect(target);
}

beforeEach(() => {
  other = new Sqlite((filename = join(folder, `${files++}.db`)));
  other.exec('pragma synchronous = off; create table notes (id integer primary key); insert into notes values (1)');
  db = connect(`sqlite:${filename}`);
});

afterEach(async () => {
  other.close();
  await db.close();
});

describe.each([
  ['a writer', 'begin immediate'],
  ['a commit', 'begin exclusive'],
  ['a reader', 'begin; select * from notes'],
  ['a writer in WAL mode', 'pragma journal_mode = wal; begin immediate'],
])('the process goes on while it waits for %s', (_, lock) => {
  test.each<[string, () => PromiseLike<unknown>]>([
    ['a lone write', () => Note.create({ id: 2 })],
    ['a transaction', () => db.transaction(() => Note.create({ id: 2 }))],
    ['knex', () => db.knex('notes').insert({ id: 2 })],
    ["knex's own transaction", () => db.knex.transaction((trx) => trx('notes').insert({ id: 2 }))],
    ['a savepoint of knex', () => db.knex.transaction((a) => a.transaction((b) => b('notes').insert({ id: 2 })))],
  ])('in %s', async (_, write) => {
    await behind(lock, write);
    expect(stored()).toEqual([1, 2]);
  });
});

test('a stream waits, and gives each row once', async () => {
  const ids: number[] = [];
  await behind('begin exclusive', async () => {
    for await (const { id } of Note.select().stream()) ids.push(id);
  });
  expect(ids).toEqual([1]);
});

test('a migration waits', async () => {
  const migrationSource = {
    getMigrations: async () => ['first'],
    getMigrationName: String,
    getMigration: async () => ({ up: (trx: Database['knex']) => trx('notes').insert({ id: 2 }), down: async () => {} }),
  };
  await behind('begin immediate', () => db.knex.migrate.latest({ migrationSource }));
  expect(stored()).toEqual([1, 2]);
});

test('a statement does not overtake one that waits', async () => {
  const [, ids] = await behind('begin immediate', () =>
    db.knex.transaction((trx) => Promise.all([trx('notes').insert({ id: 2 }), trx('notes').pluck('id')])),
  );
  expect(ids).toEqual([1, 2]);
});

test('the wait ends with busy_timeout', async () => {
  expect(await db.knex.raw('pragma busy_timeout')).toEqual([{ timeout: 5000 }]);
  await db.query(sql`pragma busy_timeout = 20`);
  other.exec('begin immediate');
  await expect(Note.create({ id: 2 })).rejects.toMatchObject({ code: 'LOCK_NOT_AVAILABLE' });
  await expect(db.transaction(() => {})).rejects.toMatchObject({ code: 'LOCK_NOT_AVAILABLE' });
  other.exec('rollback; begin; select * from notes');
  await expect(db.transaction(() => Note.create({ id: 2 }))).rejects.toMatchObject({ code: 'LOCK_NOT_AVAILABLE' });
  other.exec('rollback');
  expect(await Note.select().pluck('id')).toEqual([1]);
});

test('a signal ends the wait, and the next statement waits again', async () => {
  other.exec('begin immediate');
  const write = Note.where({ id: 1 }).signal(AbortSignal.timeout(30)).deleteAll();
  await expect(write).rejects.toMatchObject({ code: 'ABORTED' });
  await behind('', () => Note.create({ id: 2 }));
  expect(stored()).toEqual([1, 2]);
});

test('a transaction that has read does not wait for a writer, who would wait for it', async () => {
  const deadlocked = () =>
    db.knex.transaction(async (trx) => {
      await trx('notes');
      await trx('notes').insert({ id: 3 });
    });
  await db.knex.raw('pragma busy_timeout = 600000');
  other.exec('begin immediate; insert into notes values (2)');
  await expect(deadlocked()).rejects.toMatchObject({ code: 'SQLITE_BUSY' });
  other.exec('commit');
  expect(stored()).toEqual([1, 2]);
});

test("the program's own knex instance keeps its busy_timeout", async () => {
  const own = knex(settings());
  await reconnect(own);
  await behind('begin immediate', () => Note.create({ id: 2 }));
  expect([stored(), await own.raw('pragma busy_timeout')]).toEqual([[1, 2], [{ timeout: 5000 }]]);
});

test('pragmas of a hook do not change what is read', async () => {
  const afterCreate = (connection: Sqlite.Database, done: () => void) => {
    connection.exec('pragma foreign_keys = off; pragma full_column_names = on; pragma short_column_names = off');
    done();
  };
  await reconnect({ ...settings(), pool: { afterCreate } });
  expect((await db.query(sql`select notes.id from notes`)).rows).toEqual([{ id: 1 }]);
  expect(await db.knex.raw('pragma foreign_keys')).toEqual([{ foreign_keys: 1 }]);
});

test('under safeIntegers, rebuilding a table keeps the rows that point at it', async () => {
  other.exec('alter table notes add body text');
  other.exec('create table marks (note integer references notes on delete cascade); insert into marks values (1)');
  await reconnect(settings({ safeIntegers: true }));
  await db.schema.alterTable('notes', (table) => table.dropColumn('body'));
  await db.schema.alterTable('notes', (table) => table.integer('id').alter());
  expect(other.prepare('select note from marks').pluck().all()).toEqual([1]);
});

test('a database in memory outlives idleness, and a file that cannot be attached', async () => {
  const pool = { min: 0, idleTimeoutMillis: 1, reapIntervalMillis: 1 };
  await reconnect({ client: 'better-sqlite3', connection: { filename: ':memory:' }, pool });
  await db.query(sql`create table notes as select 1 as id`);
  await expect(db.query(sql`attach ${join(folder, 'absent', 'file.db')} as absent`)).rejects.toThrow(ConnectionError);
  await setTimeout(20);
  expect(await Note.select().pluck('id')).toEqual([1]);
});

test('a script ends without close(), but not while it waits for a lock', () => {
  const script = `const { connect, sql } = require('./src');
    const other = new (require('better-sqlite3'))(process.argv[1]).exec('begin exclusive');
    setTimeout(() => other.exec('commit'), 200).unref();
    connect('sqlite:' + process.argv[1]).query(sql\`select id from notes\`).then(({ rows }) => console.log(rows));`;
  expect(node(['--import', 'tsx', '-e', script, filename], { timeout: 30_000 })).toBe('[ { id: 1 } ]\n');
});
