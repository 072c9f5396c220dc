import { between, col, gt, gte, lt, not, oneOf, sql, UsageError } from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { expectRows, table } from '../support/reports';
import { Comment, createSample, Post, User } from '../support/sample';

const db = useDatabase();
const byAuthor = () =>
  Post.select()
    .columns('userId', { posts: sql.count(), views: sql.sum('views') })
    .groupBy('userId')
    .orderBy('userId');

beforeAll(() => createSample(db));

describe('aggregates', () => {
  const summary = {
    rows: sql.count(),
    known: sql.count('age'),
    ages: sql.count('age', { distinct: true }),
    sum: sql.sum('age'),
    once: sql.sum('age', { distinct: true }),
    mean: sql.avg('age'),
    low: sql.min('name'),
    last: sql.max('createdAt'),
  };
  const names = Object.keys(summary).join(' ');

  test('without groups give one row, each value in its type', () =>
    expectRows(
      User.select().columns(summary),
      table(names, [6, 5, 4, 152, 124, 30.4, 'Ann', new Date('2024-01-06T09:00:00Z')]),
    ));

  test('over no rows still give one row', () =>
    expectRows(User.aged(99).columns(summary), table(names, [0, 0, 0, 0, 0, null, null, null])));

  test('count the rows that pass a CASE, and find the extremes of booleans', () =>
    expectRows(Post.select().columns({ drafts: sql.sum(sql.case([[{ draft: true }, 1]], 0)), any: sql.max('draft') }), [
      { drafts: 2, any: true },
    ]));

  test.each([' | ', "'", '\\', '?'])('stringAgg puts %s between the values', async (separator) => {
    const text = await Post.where({ userId: 1 }).fetchValue(sql.stringAgg('id', separator));
    expect(text!.split(separator).sort()).toEqual(['1', '2', '3']);
  });

  test('stringAgg takes each value once, except on SQLite', async () => {
    const read = () => User.select().fetchValue(sql.stringAgg('sex', ',', { distinct: true }));
    if (dialect === 'sqlite') await expectFailure(read, UsageError, /stringAgg.*SQLite/);
    else expect((await read())!.split(',').sort()).toEqual(['female', 'male']);
  });

  test('refuse what they cannot work on', async () => {
    await expectFailure(() => User.select().columns({ n: sql.sum('name') }), UsageError, 'numeric');
    await expectFailure(() => sql.count(undefined, { distinct: true }), UsageError, 'needs a column');
    await expectFailure(() => User.select().groupBy(), UsageError, 'at least one');
  });
});

describe('groupBy', () => {
  test('gives, counts and pages groups', () =>
    expectRows(byAuthor(), table('userId posts views', [1, 3, 420], [2, 1, 60], [5, 1, 0])));

  test('four rows grouped by their key, two a page, total four', async () => {
    const page = await Comment.select().groupBy('id').paginate({ page: 2, perPage: 2 });
    expect([page.total, page.items.map(({ id }) => id)]).toEqual([4, [3, 4]]);
  });

  test('groups by a path, and sorts by an aggregate that is not selected', () =>
    expectRows(
      Post.select().columns({ name: 'author.name' }).groupBy('name').orderBy(sql.sum('views')),
      table('name', ['Eric'], ['Bob'], ['Ann']),
    ));

  const band = () => sql.case([[{ age: gte(30) }, 'old']], 'other');

  test.each([
    ['its alias', 'band' as const],
    ['a copy', band()],
  ])('groups by an expression with values, given as %s', async (_, key) => {
    const bands = User.select().columns({ band: band(), n: sql.count() }).groupBy(key);
    await expectRows(bands.orderBy(key), table('band n', ['old', 2], ['other', 4]));
    await expectRows(bands.having({ band: not('old') }), table('band n', ['other', 4]));
    expect(await bands.orderBy('n').pluck(band())).toEqual(['old', 'other']);
    expect(await bands.orderBy('n').pluck('band')).toEqual(['old', 'other']);
  });

  test('groups by an expression with values that is not selected', async () => {
    const bands = User.select().columns({ n: sql.count() }).groupBy(band());
    await expectRows(bands.orderBy(band(), 'desc'), table('n', [4], [2]));
    await expectRows(bands.having(band(), 'old'), table('n', [2]));
  });

  test('aggregates are taken over the groups', async () => {
    const groups = byAuthor();
    expect([await groups.sum('posts'), await groups.max('views'), await groups.avg('views')]).toEqual([5, 420, 160]);
    expect(await groups.fetchPairs('userId', 'posts')).toEqual(
      new Map([
        [1, 3],
        [2, 1],
        [5, 1],
      ]),
    );
    expect([await groups.limit(1).count(), await groups.limit(1).offset(1).countUnlimited()]).toEqual([1, 3]);
  });

  test('models grouped by their key take aggregates of a join', async () => {
    const select = User.leftJoin('posts')
      .groupBy('id')
      .withColumns({ views: sql.sum('posts.views') });
    const { items, total } = await select.orderBy('views', 'desc').paginate({ perPage: 3 });
    expect([total, ...items.map(({ name, views }) => `${name} ${views}`)]).toEqual([6, 'Ann 420', 'Bob 60', 'Carl 0']);
  });

  test('distinct applies after the groups', () =>
    expectRows(
      Post.select().columns({ n: sql.count() }).groupBy('userId').distinct().orderBy('n'),
      table('n', [1], [3]),
    ));
});

test('the last of the groups is found beside a window function', async () => {
  const running = sql`sum(${sql.count()}) over (order by ${col('userId')})`.returns('integer');
  expect(await Post.select().columns('userId', { running }).groupBy('userId').fetchLast()).toEqual({
    userId: 5,
    running: 5,
  });
});

describe('having', () => {
  const authors = async (select: ReturnType<typeof byAuthor>) => {
    const ids = (await select.fetchAll()).map(({ userId }) => userId);
    expect(await select.pluck('userId')).toEqual(ids);
    expect([await select.count(), (await select.paginate()).total]).toEqual([ids.length, ids.length]);
    return ids;
  };

  test('takes aliases before columns, aggregates, fragments and grouped columns', async () => {
    expect(await authors(byAuthor().having({ views: gt(400) }))).toEqual([1]);
    expect(await authors(byAuthor().having({ posts: oneOf([1, 2]), views: between(1, 99) }))).toEqual([2]);
    expect(await authors(byAuthor().having(sql.max('views'), '<', 100))).toEqual([2, 5]);
    expect(await authors(byAuthor().having(sql`${col('posts')} * 2 > ${2}`))).toEqual([1]);
    expect(await authors(byAuthor().having('userId', '>', 1))).toEqual([2, 5]);
    expect(await authors(byAuthor().having((s) => s.having({ views: 420 }).orHaving({ views: 0 })))).toEqual([1, 5]);
  });

  test('orHaving joins only the condition before it', async () => {
    const select = byAuthor().having({ posts: 1 }).having({ views: 60 }).orHaving({ views: 420 });
    expect(await authors(select)).toEqual([2]);
    await expectFailure(() => byAuthor().orHaving({ posts: 1 }), UsageError, 'orHaving');
    await expectFailure(() => byAuthor().where({ id: 1 }).orHaving({ posts: 1 }), UsageError, 'orHaving');
  });

  test('without groups keeps or drops the one row', async () => {
    const total = Post.select().columns({ n: sql.count() });
    await expectRows(total.having('n', '>', 4), [{ n: 5 }]);
    await expectRows(total.having('n', '>', 5), []);
  });

  test('names the alias of a path or a column', async () => {
    const select = Post.select().columns({ who: 'author.name', hidden: 'draft' }).groupBy('who', 'hidden');
    await expectRows(select.having({ who: 'Ann', hidden: true }), [{ who: 'Ann', hidden: true }]);
  });

  test('names any column of a model that is grouped by its key', async () => {
    const select = User.join('posts')
      .groupBy('id')
      .having(sql.count(), '>', 2)
      .orHaving({ age: lt(18) });
    expect(await select.count()).toBe(2);
    expect(await select.orderBy('id').pluck('name')).toEqual(['Ann', 'Bob']);
  });

  test('names a count of related rows', async () => {
    const select = User.withCount('posts').groupBy('id').having({ postsCount: 1 }).orderBy('id');
    expect([await select.count(), await select.pluck('name')]).toEqual([2, ['Bob', 'Eric']]);
  });

  test('works in a subquery', async () => {
    const busy = Post.select().columns('userId').groupBy('userId').having(sql.count(), '>', 1);
    expect(await User.where({ id: oneOf(busy) }).pluck('name')).toEqual(['Ann']);
  });
});

describe('a write with having', () => {
  const discussed = () => Post.join('comments').groupBy('id').withColumns({ n: sql.count() });

  test('updates exactly the rows of the groups that pass', async () => {
    expect(await discussed().having({ n: 1 }).updateAll({ title: 'Quiet' })).toBe(2);
    expect(await Post.where({ title: 'Quiet' }).orderBy('id').pluck('id')).toEqual([2, 4]);
  });

  test('refuses groups that are not rows', async () => {
    const select = Comment.select().groupBy('postId').having(sql.count(), '>', 1);
    await expectFailure(() => select.deleteAll(), UsageError, /group/i);
    expect(await Comment.count()).toBe(4);
  });

  test('deletes exactly those rows, within the limit', async () => {
    const silent = Post.leftJoin('comments').groupBy('id').having(sql.count('comments.id'), 0);
    expect(await silent.orderBy('id', 'desc').limit(1).deleteAll()).toBe(1);
    expect(await Post.orderBy('id').pluck('id')).toEqual([1, 2, 3, 4]);
  });
});
