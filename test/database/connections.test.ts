import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { knex } from 'knex';
import {
  AfterCreate,
  Column,
  connect,
  type Database,
  Model,
  PrimaryKey,
  rollBackEachTest,
  sql,
  Table,
  UsageError,
} from 'scopeline';
import { dialect, extraDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { expectFailure, failure } from '../support/failure';
import { rolledBack } from '../support/ledger';
import { node, ROOT, useFolder } from '../support/processes';
import { Tag } from '../support/sample';

const [first, second] = [extraDatabase(), extraDatabase()];
const folder = useFolder();
const client = { postgres: 'pg', sqlite: 'better-sqlite3', mariadb: 'mysql2' }[dialect];
const hasKnexDriver = !('TEST_DRIVER' in globalThis);
const config = {
  client,
  connection: dialect === 'sqlite' ? { filename: first.slice('sqlite:'.length) } : first.replace(/^mariadb/, 'mysql'),
  useNullAsDefault: true,
};

const opened: Database[] = [];
function open(...settings: Parameters<typeof connect>) {
  const db = connect(...settings);
  opened.push(db);
  return db;
}
afterEach(() => Promise.all(opened.splice(0).map((db) => db.close())));

beforeAll(async () => {
  const fill = (name: string) =>
    `create table tags (id integer primary key, name text); insert into tags values (1, '${name}')`;
  await runScript(first, fill('first'));
  await runScript(second, fill('second'));
});

test.each<readonly [string, () => Parameters<typeof connect>[0]]>([
  ['a URL', () => first],
  ['knex settings', () => config],
  ...(hasKnexDriver ? [['a knex instance', () => knex(config)] as const] : []),
])('connect takes %s', async (_, target) => {
  expect(open(target()).dialect).toBe(dialect);
  expect(await Tag.find(1)).toMatchObject({ name: 'first' });
});

test('connect refuses what it cannot use', async () => {
  await expectFailure(() => open(undefined), UsageError, 'Is DATABASE_URL set?');
  await expectFailure(() => open('oracle:shop'), UsageError, 'does not know this URL scheme');
  await expectFailure(() => open({ client }), UsageError, 'no "connection"');
  await expectFailure(() => open(first, { nmae: 'a' } as never), UsageError, 'Did you mean "name"?');
  await expectFailure(() => open(first, { pool: { max: 0 } }), UsageError, 'pool.max');
});

test('the first database without a name is the default, and models never move on to another', async () => {
  open(second, { name: 'archive' });
  const db = open(first);
  open(second);
  expect(await Tag.find(1)).toMatchObject({ name: 'first' });
  await db.close();
  expect(await failure(() => Tag.find(1))).toMatchObject({ code: 'NOT_CONNECTED' });
});

test('a model uses the connection that it names', async () => {
  @Table('tags', { connection: 'archive' })
  class OldTag extends Model {
    @PrimaryKey('integer') id!: number;
    @Column('text') name!: string;
  }
  open(first);
  await expectFailure(() => OldTag.count(), UsageError, 'connect(url, { name: "archive" })');
  open(second, { name: 'archive' });
  expect(await OldTag.find(1)).toMatchObject({ name: 'second' });
  await expectFailure(() => open(first, { name: 'archive' }), UsageError, '"archive" is open');
});

test('a gateway reads and writes on its own database', async () => {
  open(first);
  const tags = open(second).table(Tag);
  const made = await tags.create({ id: 2, name: 'new' });
  expect(made).toBeInstanceOf(Tag);
  expect(await tags.find(2)).toEqual(made);
  expect(await tags.fetchRow(Tag.where({ name: 'new' }))).toEqual(made);
  expect(await tags.fetchAll(Tag.orderBy('id', 'desc'))).toMatchObject([{ name: 'new' }, { name: 'second' }]);
  expect([await tags.select().count(), await Tag.count()]).toEqual([2, 1]);
});

describe('a second connect() to the database of the models', () => {
  const names = () => Tag.orderBy('id').pluck('name');

  test('takes models, their rows, gateways and locks into its transactions', async () => {
    const [db, again] = [open(first), open(first)];
    const tag = await Tag.findOrFail(1);
    await rolledBack(again, async () => {
      await tag.update({ name: 'changed' });
      await Tag.create({ id: 2, name: 'model' });
      await db.table(Tag).create({ id: 3, name: 'gateway' });
      await rolledBack(again, () => Tag.create({ id: 4, name: 'nested' }));
      await db.afterCommit(() => Tag.create({ id: 5, name: 'dropped' }));
      expect(await Tag.orderBy('id').forUpdate().pluck('name')).toEqual(['changed', 'model', 'gateway']);
      expect((await Tag.where({ id: 2 }).batches(5).next()).value).toHaveLength(1);
    });
    expect(await names()).toEqual(['first']);
    expect(tag.changes()).toEqual({ name: { from: 'first', to: 'changed' } });
  });

  test('invalidates the cache and runs afterCommit callbacks when it commits', async () => {
    const [db, again] = [open(first), open(first)];
    const cached = () => Tag.select().cached({ ttl: 60_000 }).count();
    const counts = [await cached()];
    const transaction = await again.begin();
    await transaction.run(async () => {
      await db.afterCommit(async () => counts.push(await cached()));
      await Tag.create({ id: 2, name: 'kept' });
    });
    await transaction.commit();
    await Tag.where({ id: 2 }).deleteAll();
    expect(counts).toEqual([1, 2]);
  });

  test("is otherwise independent: the first one's SQL by hand stays outside, and so does the second one's work", async () => {
    const [db, again] = [open(first), open(first)];
    await rolledBack(again, async () => {
      await Tag.create({ id: 2, name: 'unseen' });
      expect((await db.query(sql`select id from tags`)).rows).toHaveLength(1);
      expect(await db.knex('tags')).toHaveLength(1);
    });
    await rolledBack(db, async () => {
      await Tag.create({ id: 2, name: 'unseen' });
      expect(await again.table(Tag).select().count()).toBe(1);
    });
    await again.close();
    expect(await names()).toEqual(['first']);
  });

  test("takes both connections' statements into the savepoint of a model's hook", async () => {
    const [db, again] = [open(first), open(first)];
    const seen: number[] = [];
    @Table('tags')
    class Noted extends Tag {
      @AfterCreate() async look() {
        for (const each of [db, again]) seen.push((await each.query(sql`select id from tags`)).rows.length);
      }
    }
    await rolledBack(again, () => Noted.create({ id: 2, name: 'undone' }));
    expect([seen, await names()]).toEqual([[2, 2], ['first']]);
  });

  test('rolls back what models wrote in a test', async () => {
    const hooks: (() => Promise<void>)[] = [];
    open(first);
    rollBackEachTest(open(first), { beforeEach: (hook) => hooks.push(hook), afterEach: (hook) => hooks.push(hook) });
    await hooks[0]();
    await Tag.create({ id: 2, name: 'undone' });
    await hooks[1]();
    expect(await names()).toEqual(['first']);
  });

  test('is not one with a name, one to another database, or a second database in memory', async () => {
    const db = open(first);
    await open(second).transaction(async () => expect(await names()).toEqual(['first']));
    const named = open(first, { name: 'audit' });
    await rolledBack(named, async () => {
      await named.table(Tag).create({ id: 2, name: 'unseen' });
      expect(await names()).toEqual(['first']);
    });
    await db.close();
    await open('sqlite::memory:').createTables([Tag]);
    await open('sqlite::memory:').transaction(async () => expect(await names()).toEqual([]));
  });
});

test('a closed database refuses statements, and may be closed again', async () => {
  const db = open(first);
  await Tag.count();
  await db.close();
  await db.close();
  expect(await failure(() => db.table(Tag).find(1))).toMatchObject({ name: 'ConnectionError', code: 'CLOSED' });
});

test('close lets statements that have started finish', async () => {
  const db = open(first, { pool: { max: 1 } });
  await Tag.count();
  const counts = Promise.allSettled([Tag.count(), Tag.count(), Tag.count()]);
  await db.close();
  expect(await counts).toEqual(Array(3).fill({ status: 'fulfilled', value: 1 }));
});

// pg is a dependency, and a newer Node has SQLite.
if (dialect === 'mariadb' || (dialect === 'sqlite' && !process.getBuiltinModule('node:sqlite'))) {
  test('a missing driver is named, with the command that installs it', () => {
    cpSync(join(ROOT, 'src'), join(folder, 'src'), { recursive: true });
    mkdirSync(join(folder, 'node_modules'));
    for (const name of ['knex', 'pg', 'reflect-metadata', 'class-transformer', 'debug']) {
      symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
    }
    const program = `try { require('./src/index.ts').connect(process.env.DATABASE_URL) }
      catch (error) { console.log(error.code, error.message) }`;
    const env = { ...process.env, NODE_PATH: '', DATABASE_URL: first };
    const printed = node(['--require', require.resolve('tsx/cjs'), '-e', program], { cwd: folder, env });
    expect(printed).toMatch(new RegExp(`^MISSING_DRIVER .*npm install ${client}`));
  });
}
