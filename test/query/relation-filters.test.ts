import {
  BelongsTo,
  col,
  Column,
  gt,
  gte,
  HasMany,
  InvalidInputError,
  lt,
  Model,
  PrimaryKey,
  sql,
  Table,
  UsageError,
} from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { Comment, createSample, Post, Tag, User } from '../support/sample';

const db = useDatabase();
beforeAll(() => createSample(db));

const users = () => User.orderBy('id');
const posts = () => Post.orderBy('id');

describe('whereHas', () => {
  test('gives a row once, however many related rows match', async () => {
    expect(await users().whereHas('posts').pluck('id')).toEqual([1, 2, 5]);
    expect(
      await users()
        .whereHas('posts', (p) => p.published())
        .pluck('id'),
    ).toEqual([1, 2]);
    expect(
      await posts()
        .whereHas('author', (a) => a.male())
        .pluck('id'),
    ).toEqual([4, 5]);
    expect(await Post.whereHas('tags').count()).toBe(3);
  });

  test('whereHasNo keeps the others, and those with a NULL key', async () => {
    expect(
      await users()
        .whereHasNo('posts', (p) => p.published())
        .pluck('id'),
    ).toEqual([3, 4, 5, 6]);
    expect(await Comment.whereHasNo('author').pluck('id')).toEqual([2]);
  });

  test('nests', async () => {
    expect(
      await users()
        .whereHas('posts', (p) => p.whereHas('tags', (t) => t.where({ name: 'sql' })))
        .pluck('id'),
    ).toEqual([1, 2]);
    expect(
      await users()
        .whereHas('posts', (p) => p.whereHasNo('comments'))
        .pluck('id'),
    ).toEqual([1, 5]);
  });

  test('two of them are independent tests', async () => {
    const select = User.whereHas('posts', (p) => p.published()).whereHas('posts', (p) => p.where({ draft: true }));
    expect(await select.pluck('id')).toEqual([1]);
  });

  test('an OR in the refinement does not reach the rows of other parents', async () => {
    expect(
      await users()
        .whereHas('posts', (p) => p.where({ id: 4 }).orWhere({ id: 5 }))
        .pluck('id'),
    ).toEqual([2, 5]);
  });

  test('a count is a number or an operator', async () => {
    expect(await users().whereHas('posts', { count: 1 }).pluck('id')).toEqual([2, 5]);
    expect(await users().whereHas('posts', { count: 0 }).pluck('id')).toEqual([3, 4, 6]);
    expect(
      await users()
        .whereHas('posts', (p) => p.published(), { count: lt(2) })
        .pluck('id'),
    ).toEqual([2, 3, 4, 5, 6]);
    expect(
      await posts()
        .whereHas('tags', { count: gte(2) })
        .pluck('id'),
    ).toEqual([2]);
  });

  test('a count that is undefined or no number is refused', async () => {
    await expectFailure(() => User.whereHas('posts', { count: undefined as never }), UsageError, 'count');
    await expectFailure(() => User.whereHas('posts', { count: { gt: 1 } as never }), InvalidInputError);
  });

  test('works inside whereAny and whereNot', async () => {
    expect(
      await users()
        .whereAny({ id: 6 }, (s) => s.whereHas('comments'))
        .pluck('id'),
    ).toEqual([1, 2, 5, 6]);
    expect(
      await users()
        .whereNot((s) => s.whereHas('comments'))
        .pluck('id'),
    ).toEqual([3, 4, 6]);
  });
});

describe('counts and sums of a relation', () => {
  test('each has its name and type, and its value for no rows', async () => {
    const select = User.withCount('posts')
      .withExists('posts')
      .withSum('posts', 'views')
      .withAvg('posts', 'views')
      .withMin('posts', 'views')
      .withMax('posts', 'createdAt');
    expect(await select.find(1)).toMatchObject({
      postsCount: 3,
      postsExists: true,
      postsViewsSum: 420,
      postsViewsAvg: 140,
      postsViewsMin: 0,
      postsCreatedAtMax: new Date('2024-02-03T12:00:00Z'),
    });
    expect(await select.find(3)).toMatchObject({
      postsCount: 0,
      postsExists: false,
      postsViewsSum: 0,
      postsViewsAvg: null,
      postsViewsMin: null,
      postsCreatedAtMax: null,
    });
  });

  test('scopes refine them, and two of one relation keep apart', async () => {
    const select = User.withCount('posts', { as: 'all' })
      .withCount('posts', (p) => p.published(), { as: 'live' })
      .withMin('posts', 'views', (p) => p.published());
    expect(await select.find(1)).toMatchObject({ all: 3, live: 2, postsViewsMin: 120 });
  });

  test('two relations do not multiply each other', async () => {
    expect(await Post.withCount('tags').withCount('comments').find(2)).toMatchObject({
      tagsCount: 2,
      commentsCount: 1,
    });
  });

  test('a limit in the refinement holds for each parent', async () => {
    const select = users().withSum('posts', 'views', (p) => p.newest().limit(2));
    expect(await select.pluck('postsViewsSum')).toEqual([300, 60, 0, 0, 0, 0]);
  });

  test('they can be sorted, filtered and paged', async () => {
    const select = User.select()
      .withSum('posts', 'views')
      .withCount('posts')
      .where({ postsCount: gt(0) })
      .orderBy('postsViewsSum');
    expect(await select.pluck('id')).toEqual([5, 2, 1]);
    expect(await select.paginate({ page: 2, perPage: 2 })).toMatchObject({ total: 3, items: [{ postsCount: 3 }] });
    expect(await users().withExists('posts').where({ postsExists: false }).pluck('id')).toEqual([3, 4, 6]);
  });

  test('a fragment needs a name', async () => {
    const doubled = sql<number>`${col('views')} * 2`;
    expect(await users().withMax('posts', doubled, { as: 'top' }).find(1)).toMatchObject({ top: 600 });
    await expectFailure(() => users().withMax('posts', doubled), UsageError, '{ as }');
  });
});

describe('paths', () => {
  test('to-one steps work in conditions, orders and columns', async () => {
    expect(await Comment.where({ 'post.author.name': 'Bob' }).pluck('id')).toEqual([4]);
    expect(await Post.orderBy('author.age').orderBy('id').pluck('id')).toEqual([4, 5, 1, 2, 3]);
    expect(await Comment.where({ id: 4 }).columns({ at: 'post.createdAt' }).fetchAll()).toEqual([
      { at: new Date('2024-02-04T12:00:00Z') },
    ]);
  });

  test('a to-one step keeps rows that have no parent', async () => {
    expect(await Comment.orderBy('author.name', 'asc', { nulls: 'last' }).pluck('author.name')).toEqual([
      'Ann',
      'Bob',
      'Eric',
      null,
    ]);
    expect(await Comment.whereAny({ 'author.name': 'Bob' }, { body: 'First' }).count()).toBe(2);
  });

  test('each to-many condition is a test of its own, and repeats no row', async () => {
    expect(await users().where('posts.views', '>', 0).pluck('id')).toEqual([1, 2]);
    expect(await posts().where({ 'tags.name': 'sql' }).where({ 'tags.name': 'typescript' }).pluck('id')).toEqual([2]);
    expect(await users().whereNot({ 'posts.draft': true }).pluck('id')).toEqual([2, 3, 4, 6]);
    expect(await Tag.where({ 'posts.author.name': 'Bob' }).pluck('name')).toEqual(['sql']);
  });

  test('a to-many step is refused in an order', async () => {
    await expectFailure(() => User.orderBy('posts.views' as never).fetchAll(), UsageError, 'posts');
  });

  test('every step and the value are checked', async () => {
    await expectFailure(() => Post.orderBy('auhtor.name' as never), UsageError, 'Did you mean "author"');
    await expectFailure(() => Post.orderBy('author.nmae' as never), UsageError, 'Did you mean "name"');
    await expectFailure(() => Post.where('author.age', 'old' as never), InvalidInputError);
  });
});

describe('joins', () => {
  @Table('users')
  class Writer extends Model {
    @PrimaryKey('integer') id!: number;
    @HasMany(() => Entry, { foreignKey: 'userId' }) entries!: HasMany<typeof Entry>;

    static live() {
      return this.join('entries', (entries) => entries.where({ draft: false }));
    }
    static quiet() {
      return this.join('entries', (entries) => entries.where({ views: lt(200) }));
    }
    static drafting() {
      return this.where({ 'entries.draft': true });
    }
    static numbered(id: number) {
      return this.where({ id });
    }
  }

  @Table('posts')
  class Entry extends Model {
    @PrimaryKey('integer') id!: number;
    @Column('integer') userId!: number;
    @Column('boolean') draft!: boolean;
    @Column('integer') views!: number;
    @BelongsTo(() => Writer, { foreignKey: 'userId' }) writer!: BelongsTo<typeof Writer>;
  }

  test('a row comes once for each match, unless the chain is distinct', async () => {
    const select = users().join('posts', (p) => p.published());
    expect([await select.pluck('id'), await select.count()]).toEqual([[1, 1, 2], 3]);
    expect([await select.distinct().pluck('id'), await select.distinct().count()]).toEqual([[1, 2], 2]);
    expect(await select.fetchRow()).toStrictEqual(await User.find(1));
  });

  test('the conditions of a leftJoin decide what matches, and the parent stays', async () => {
    const select = users().leftJoin('posts', (p) => p.where({ draft: true }));
    expect(await select.pluck('posts.id')).toEqual([3, null, null, null, 5, null]);
  });

  test('a many-to-many joins through its link', async () => {
    expect(
      await posts()
        .join('tags', (t) => t.orderBy('name'))
        .pluck('tags.name'),
    ).toEqual(['news', 'sql', 'typescript', 'sql']);
    expect(
      await posts()
        .leftJoin('tags', (t) => t.where({ name: 'sql' }))
        .pluck('tags.name'),
    ).toEqual([null, 'sql', null, 'sql', null]);
  });

  test('a refinement adds its order to the chain, and its limit holds for each parent', async () => {
    expect(
      await users()
        .join('posts', (p) => p.newest())
        .pluck('posts.id'),
    ).toEqual([3, 2, 1, 4, 5]);
    expect(
      await users()
        .join('posts', (p) => p.newest().limit(1))
        .pluck('posts.id'),
    ).toEqual([3, 4, 5]);
  });

  test('a refinement cannot load or choose columns', async () => {
    await expectFailure(() => User.join('posts', (p) => p.with('tags')), UsageError, 'with()');
    await expectFailure(() => User.join('posts', (p) => p.columns('id')), UsageError, 'columns()');
  });

  test('two scopes that join one relation both apply, on one join', async () => {
    for (const select of [Writer.live().quiet(), Writer.quiet().live()]) {
      expect(await select.orderBy('id').pluck('entries.id')).toEqual([1, 4]);
      expect(select.toSQL().sql.match(/\bjoin\b/g)).toHaveLength(1);
    }
  });

  test('a scope filters on the id of its own model, on either side of a join', async () => {
    expect(await Writer.live().numbered(2).pluck('entries.id')).toEqual([4]);
    expect(await Entry.join('writer', (w) => w.numbered(2)).pluck('id')).toEqual([4]);
  });

  test('a path means the join on its own chain, and never that of another scope', async () => {
    expect(await Writer.live().where({ 'entries.draft': true }).pluck('id')).toEqual([]);
    expect(await Writer.live().drafting().pluck('id')).toEqual([1, 1]);
    expect(await Writer.drafting().live().pluck('id')).toEqual([1, 1]);
  });
});
