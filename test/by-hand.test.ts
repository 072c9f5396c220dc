import { sql, UniqueViolationError, UsageError } from 'scopeline';
import { dialect, useDatabase } from './support/database';
import { expectFailure } from './support/failure';
import { rolledBack } from './support/ledger';
import { createSample, Tag, User } from './support/sample';

const db = useDatabase();
beforeAll(() => createSample(db));

test('rows come as objects, arrays, one column or models', async () => {
  const two = sql`select id, name from tags where id < ${3} order by id`;
  expect(await db.query(two)).toEqual({
    rows: [
      { id: 1, name: 'news' },
      { id: 2, name: 'sql' },
    ],
    columns: ['id', 'name'],
    affected: 0,
  });
  expect((await db.query(two, { as: 'arrays' })).rows).toEqual([
    [1, 'news'],
    [2, 'sql'],
  ]);
  expect((await db.query(two, { as: 'column' })).rows).toEqual([1, 2]);
  expect(
    (await db.query(sql`select count(*), created_at from users where id = 1 group by created_at`, { as: 'arrays' }))
      .rows,
  ).toEqual([[1, new Date('2024-01-01T09:00Z')]]);
});

test('a model from a statement can be saved, and needs all of its columns', () =>
  rolledBack(db, async () => {
    const [tag] = (await db.query(sql`select name, 7 as extra, id from tags where id = 2`, { as: Tag })).rows;
    expect(tag).toMatchObject({ id: 2, name: 'sql', extra: 7 });
    await tag.update({ name: 'SQL' });
    expect(await Tag.orderBy('id').pluck('name')).toEqual(['news', 'SQL', 'typescript']);
    await expectFailure(() => db.query(sql`select id from tags`, { as: Tag }), UsageError, 'name');
  }));

test('a write gives its count, and a nested Select keeps its scopes', () =>
  rolledBack(db, async () => {
    expect((await db.query(sql`update posts set views = views + 1 where user_id in ${User.male()}`)).affected).toBe(2);
    expect((await db.query(sql`delete from comments where id > ${100}`)).affected).toBe(0);
  }));

test('placeholders are by position or by name, and quoted ones are text', async () => {
  const value = "?'; :name \\";
  expect((await db.query(sql.text("select ? as a, '? :b' as b", [value]))).rows).toEqual([{ a: value, b: '? :b' }]);
  expect((await db.query(sql.text('select :n + :n as a', { n: 2 }))).rows).toEqual([{ a: 4 }]);
});

test.each([
  ['select ?, ?', [1], '2 ? placeholder(s) but got 1'],
  ['select ?', [1, 2], 'but got 2'],
  ['select :a', {}, ':a is missing'],
  ['select :a', { a: 1, b: 2 }, '"b" has no placeholder'],
  ['select ?, :a', [1], 'mixes'],
  ['select ?', { a: 1 }, 'must be an array'],
  ['select $1', [1], 'not $1'],
])('%s with %j is refused', (text, parameters, message) =>
  expectFailure(() => db.prepare(text).query(parameters), UsageError, message),
);

test('a prepared statement runs many times, with typed errors', async () => {
  const named = db.prepare('select id from users where name = :name');
  expect(
    await Promise.all(
      ['Bob', 'Fay', 'No one'].map(async (name) => (await named.query({ name }, { as: 'column' })).rows),
    ),
  ).toEqual([[2], [6], []]);
  await expectFailure(() => db.prepare('insert into tags (name) values (?)').query(['sql']), UniqueViolationError);
});

test('what would lose data or break the pool is refused', async () => {
  await expectFailure(() => db.query('select 1' as never), UsageError, 'plain string');
  await expectFailure(() => db.query(sql`select 1 as a, 2 as a`), UsageError, 'two columns');
  await expectFailure(() => db.query(sql` /* first */ BEGIN`), UsageError, 'db.transaction()');
});

test('db.schema joins the transaction, or says that the database cannot', async () => {
  const create = () => db.schema.createTable('fleeting', (table) => table.integer('id'));
  if (dialect === 'mariadb') await expectFailure(() => db.transaction(create), UsageError, 'MariaDB');
  else await rolledBack(db, create);
  expect(await db.schema.hasTable('fleeting')).toBe(false);
});
