import { col, gt, lt, not, outer, sql, UsageError } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from './support/database';
import { expectFailure } from './support/failure';
import { checkedRows, valuesOf } from './support/rows';
import { Comment, createSample, Post, PostTag, User } from './support/sample';
import { type Chain, createTenants, currentTenant, fillTenants, MODELS, TABLES } from './support/tenants';

const db = useDatabase();
beforeAll(() => createSample(db));

const own = { as: 'post', on: { userId: outer('id') } } as const;

describe('joins', () => {
  test('to a model, a Select and a table give the same rows', async () => {
    const schema = { postgres: 'public', sqlite: 'main', mariadb: new URL(databaseUrl()).pathname.slice(1) }[dialect];
    const users = User.orderBy('id');
    for (const joined of [
      users.join(Post, own),
      users.join(Post.select().limit(9), own),
      users.join('posts', { as: 'post', on: { user_id: outer('id') } }),
      users.join('posts', { as: 'post', schema, on: sql`${col('user_id')} = ${outer('id')}` }),
    ] as Chain[]) {
      expect(
        await valuesOf(joined.where('post.views', gt(0)).columns('name', 'post.views').orderBy('post.views')),
      ).toEqual([
        ['Ann', 120],
        ['Ann', 300],
        ['Bob', 60],
      ]);
    }
  });

  test('a model comes once for each match, and pages agree', async () => {
    expect(await checkedRows(User.select().join(Post, own))).toHaveLength(5);
    expect(await checkedRows(User.select().join(Post, own).distinct())).toHaveLength(3);
  });

  test("a left join keeps the rows that the joined Select's scopes leave without a match", async () => {
    const select = User.male().leftJoin(Post.published(), own).columns('name', 'post.title').orderBy('id');
    expect(await valuesOf(select)).toEqual([
      ['Bob', '100% SQL'],
      ['Carl', null],
      ['Eric', null],
    ]);
  });

  test('joinOn adds to the ON clause, and so drops no row of a left join', async () => {
    const select = User.where({ id: lt(3) })
      .leftJoin(Post, own)
      .joinOn('post', { views: gt(200) })
      .columns('name', 'post.id')
      .orderBy('id');
    expect(await valuesOf(select)).toEqual([
      ['Ann', 2],
      ['Bob', null],
    ]);
    await expectFailure(() => select.joinOn('pots' as never, {} as never), UsageError, 'Did you mean "post"');
  });

  test('right and full joins keep the other side, and need columns', async () => {
    const on = { as: 'comment', on: { userId: outer('id') } } as const;
    const right = User.select().rightJoin(Comment, on);
    expect(await valuesOf(right.columns('name', 'comment.body').orderBy('comment.id'))).toEqual([
      ['Bob', 'Welcome'],
      [null, 'First'],
      ['Eric', 'Useful'],
      ['Ann', 'Agreed'],
    ]);
    await expectFailure(() => right.fetchAll(), UsageError, 'columns()');
    const full = User.select().fullJoin(Comment, on).columns('name', 'comment.body');
    if (dialect === 'mariadb')
      await expectFailure(() => full.fetchAll(), UsageError, 'fullJoin() is not supported on MariaDB');
    else expect(await checkedRows(full)).toHaveLength(7);
  });

  test('cross, natural and using', async () => {
    expect(await checkedRows(User.male().crossJoin('tags').columns('name', { tag: 'tags.name' }))).toHaveLength(9);
    for (const how of [{ natural: true }, { using: 'postId' }] as const) {
      const select = Comment.select()
        .join(PostTag, { as: 'link', ...how })
        .columns('id', 'link.tagId')
        .orderBy('id')
        .orderBy('link.tagId');
      expect(await valuesOf(select)).toEqual([
        [1, 1],
        [2, 1],
        [3, 2],
        [3, 3],
        [4, 2],
      ]);
    }
  });

  test('a self-join and a join to groups', async () => {
    expect(
      await valuesOf(
        User.select()
          .join(User, { as: 'twin', on: { age: outer('age'), id: gt(outer('id')) } })
          .columns('name', 'twin.name'),
      ),
    ).toEqual([['Eric', 'Fay']]);
    const totals = Post.select()
      .columns('userId', { read: sql.sum('views') })
      .groupBy('userId');
    expect(
      await valuesOf(
        User.select().join(totals, own).where('post.read', gt(0)).columns('name', 'post.read').orderBy('id'),
      ),
    ).toEqual([
      ['Ann', 420],
      ['Bob', 60],
    ]);
  });

  test('a join needs a condition, and a name of its own', async () => {
    await expectFailure(() => User.select().join(Post, {} as never), UsageError, '{ on }');
    await expectFailure(() => User.select().join(Post, own).join(Comment, own), UsageError, '{ as }');
  });
});

describe('subqueries', () => {
  test('whereExists and whereNotExists', async () => {
    const written = Post.published().where({ userId: outer('id') });
    expect(await User.orderBy('id').whereExists(written).pluck('name')).toEqual(['Ann', 'Bob']);
    expect(await User.male().whereNotExists(written).count()).toBe(2);
  });

  test('outer names the enclosing row, also in the same table', async () => {
    const best = Post.where({ userId: outer('userId') }).columns({ top: sql.max('views') });
    expect(await Post.where({ views: best }).orderBy('id').pluck('id')).toEqual([2, 4, 5]);
  });

  test('fromSelf filters after the limit, and keeps scopes, models and loads', async () => {
    const rows = await checkedRows(User.orderBy('id').limit(3).fromSelf().male().active().with('posts'));
    expect(rows).toMatchObject([{ name: 'Bob', posts: [{ id: 4 }] }]);
    expect(rows[0]).toBeInstanceOf(User);
  });

  test('a common table expression is defined once, however often it is used', async () => {
    const adults = User.aged(18).asCte();
    const select = adults.join(adults, { as: 'older', on: { age: gt(outer('age')) } }).columns('name', 'older.name');
    expect(String(select).match(/>= 18/g)).toHaveLength(1);
    expect(await checkedRows(select)).toHaveLength(5);
  });

  test('a recursive one runs until it finds nothing new', async () => {
    const from = (start: number) =>
      User.where({ id: start }).recursive((found) =>
        User.select().join(found, { as: 'before', on: sql`${col('id')} + 2 = ${outer('id')}` }),
      );
    expect(await checkedRows(from(1).orderBy('id'))).toMatchObject([{ id: 1 }, { id: 3 }, { id: 5 }]);
    expect(await from(2).active().count()).toBe(2);
    const circle = User.where({ id: 5 }).recursive(
      (found) => User.select().join(found, { as: 'twin', on: { age: outer('age') } }),
      { distinct: true },
    );
    expect(await circle.orderBy('id').pluck('name')).toEqual(['Eric', 'Fay']);
  });
});

describe('set operations', () => {
  const names = async (select: Chain) =>
    ((await checkedRows(select.orderBy('name'))) as User[]).map(({ name }) => name).join(' ');

  test('each gives its rows', async () => {
    expect(await names(User.male().union(User.aged(30)))).toBe('Ann Bob Carl Eric');
    expect(await names(User.male().unionAll(User.aged(30)))).toBe('Ann Bob Carl Carl Eric');
    expect(await names(User.male().intersect(User.aged(30)))).toBe('Carl');
    expect(await names(User.male().except(User.aged(30)))).toBe('Bob Eric');
    expect(await names(User.male().union(User.aged(30)).intersect(User.active()))).toBe('Ann Bob Eric');
  });

  test('arms keep their orders and limits, and the result takes scopes', async () => {
    const ends = User.select().newest().limit(2).union(User.orderBy('id').limit(1).offset(1));
    expect(await names(ends)).toBe('Bob Eric Fay');
    expect(await names(ends.active())).toBe('Bob Eric');
  });

  test('arms pair their values by name, and must have the same ones', async () => {
    const texts = Post.where({ id: 1 })
      .columns('id', { text: 'title' })
      .union(Comment.where({ id: 2 }).columns({ text: 'body' }, 'id'));
    expect(await valuesOf(texts.orderBy('id'))).toEqual([
      [1, 'Hello'],
      [2, 'First'],
    ]);
    await expectFailure(() => User.select().union(Post.select()), UsageError, 'same names');
  });

  test('unique views: by customer where there is one, and else by address', async () => {
    await db.query(sql`create table views (page integer, customer integer, address varchar(20))`);
    const views = db.table('views');
    await views.insertMany(
      [
        [1, 7, 'a'],
        [1, 7, 'b'],
        [1, null, 'a'],
        [1, null, 'a'],
        [1, null, 'c'],
        [2, 8, 'd'],
      ].map(([page, customer, address]) => ({ page, customer, address })),
    );
    const page = views.select().where({ page: 1 });
    const visits = (select: Chain, key: string) => select.columns({ visits: sql.count() }).groupBy(key);
    const unique = visits(page.where({ customer: not(null) }), 'customer').unionAll(
      visits(page.where({ customer: null }), 'address'),
    );
    expect(await valuesOf(unique.orderBy('visits'))).toEqual([[1], [2], [2]]);
  });
});

test("no join, subquery or set operation shows another tenant's rows", async () => {
  await createTenants(db);
  const { teams, members } = MODELS;
  const on = { as: 'other', on: { id: outer('team_id') } };
  const pair = (select: Chain) => select.columns('id', 'other.id').orderBy('id').orderBy('other.id');
  const chains = () => [
    ...['join', 'leftJoin', 'rightJoin', ...(dialect === 'mariadb' ? [] : ['fullJoin'])].map((kind) =>
      pair(members.select()[kind](teams, on)),
    ),
    pair(members.select().crossJoin(teams, { as: 'other' })),
    pair(members.select().join(teams.select().columns('size', 'id'), { as: 'other', natural: true })),
    pair(members.select().join(teams.select().asCte(), on)),
    ...[
      members.select().whereExists(teams.where({ id: outer('team_id') })),
      members.where({ size: 1 }).union(members.where({ size: 2 })),
      members.select().fromSelf(),
      members
        .where({ size: 0 })
        .recursive((found: Chain) => members.select().join(found, { as: 'other', on: { id: outer('mentor_id') } }), {
          distinct: true,
        }),
    ].map((select) => select.orderBy('id')),
  ];
  const answers = () => currentTenant.run(1, () => Promise.all(chains().map((select) => select.fetchAll())));

  const among = await answers();
  await fillTenants(db, {
    ...TABLES,
    teams: TABLES.teams.filter(({ tenant }) => tenant === 1),
    members: TABLES.members.filter(({ tenant }) => tenant === 1),
  });
  expect(among).toEqual(await answers());
  expect(among.filter((rows) => rows.length > 0).length).toBeGreaterThan(8);
});
