import { col, Column, HasMany, Model, PrimaryKey, sql, Table } from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { Comment, createSample, Post } from '../support/sample';

@Table('settings')
class Setting extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('json') data!: unknown;
  @HasMany(() => Comment, { foreignKey: 'postId' }) comments!: HasMany<typeof Comment>;
}

const db = useDatabase();

beforeAll(async () => {
  await createSample(db);
  await db.schema.createTable('settings', (table) => {
    table.integer('id').primary();
    table.specificType('data', dialect === 'sqlite' ? 'text' : 'json');
  });
  await Setting.insertMany([1, 2, 3].map((id) => ({ id, data: { odd: id % 2 === 1 } })));
});

const ids = (rows: readonly { id: number }[]) => rows.map(({ id }) => id);

describe.each([
  ['a to-one path', 'author.name'],
  ['an expression', sql`${col('views')} % ${7}`],
] as const)('distinct rows in the order of %s', (_, order) => {
  const joined = () => Post.join('comments').distinct().orderBy(order, 'desc').orderBy('id');
  const plain = () => Post.whereHas('comments').orderBy(order, 'desc').orderBy('id');

  test('are fetched, cut and counted', async () => {
    const expected = await plain().pluck('id');
    expect(await Post.join('comments').count()).toBeGreaterThan(expected.length);
    expect(ids(await joined().fetchAll())).toEqual(expected);
    expect(await joined().pluck('id')).toEqual(expected);
    expect(ids(await joined().fetchAll(1, 1))).toEqual([expected[1]]);
    expect((await joined().fetchLast())?.id).toBe(expected.at(-1));
    expect(await joined().limit(2).count()).toBe(2);
    expect(ids(await joined().toKnex())).toEqual(expected);
  });

  test('are paged', async () => {
    const expected = await plain().pluck('id');
    const page = await joined().paginate({ page: 2, perPage: 1 });
    expect([page.total, ids(page.items)]).toEqual([expected.length, [expected[1]]]);
    const { nextCursor } = await joined().cursorPaginate({ perPage: 1 });
    expect(ids((await joined().cursorPaginate({ after: nextCursor })).items)).toEqual(expected.slice(1));
  });
});

test('an order by what is not selected adds no row', async () => {
  const authors = await Post.select().columns('userId').distinct().orderBy('views').fetchAll();
  expect(authors.map(({ userId }) => userId).sort()).toEqual([1, 2, 5]);
});

test('rows with a json column are distinct', async () => {
  const page = await Setting.join('comments').distinct().paginate();
  expect(page.items).toEqual(await Setting.whereHas('comments').orderBy('id').fetchAll());
  expect(page.total).toBe(page.items.length);
  expect(await Setting.select().columns('data').distinct().count()).toBe(2);
});
