import { col, gt, gte, lt, oneOf, outer, sql, UsageError } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { expectRows } from '../support/same-rows';
import { Comment, createSample, Post, PostTag, Tag, User } from '../support/sample';
import {
  type Chain,
  createTenants,
  currentTenant,
  fillTenants,
  MODELS,
  TABLES,
  TENANTS,
  visibleTo,
} from '../support/tenants';

const db = useDatabase();
beforeAll(async () => {
  await createSample(db);
  await createTenants(db);
});

const byAuthor = { as: 'post', on: { userId: outer('id') } } as const;
const pairs = (text: string) =>
  text.split(', ').map((row) => row.split(':').map((value) => (value === '-' ? null : value)));
const PUBLISHED = 'Ann:Hello, Ann:On scopes, Bob:100% SQL';

describe('kinds of join', () => {
  test('an inner join gives a model once for each match', async () => {
    const select = User.select().join(Post, byAuthor).orderBy('post.id');
    expect((await select.fetchAll()).map((user) => user instanceof User && user.id)).toEqual([1, 1, 1, 2, 5]);
    expect(await select.count()).toBe(5);
    expect(await select.reorder('id').distinct().count()).toBe(3);
  });

  test('the conditions of a left-joined Select decide the match, and drop no row', () =>
    expectRows(
      User.select().leftJoin(Post.published(), byAuthor).columns('name', 'post.title'),
      pairs(`${PUBLISHED}, Carl:-, Dana:-, Eric:-, Fay:-`),
    ));

  test('a right join keeps only the rows that its Select has', () =>
    expectRows(
      Post.select()
        .rightJoin(User.active(), {
          as: 'user',
          on: (user) => user.where({ id: outer('userId') }).where(outer('draft'), false),
        })
        .columns('user.name', 'title'),
      pairs(`${PUBLISHED}, Dana:-, Eric:-`),
    ));

  test('a full join keeps both sides, or names the database that lacks it', async () => {
    const select = User.male().fromSelf().fullJoin(Post.published(), byAuthor).columns('name', 'post.title');
    if (dialect === 'mariadb')
      await expectFailure(() => select.fetchAll(), UsageError, /fullJoin.*MariaDB|MariaDB.*fullJoin/);
    else await expectRows(select, pairs('-:Hello, -:On scopes, Bob:100% SQL, Carl:-, Eric:-'));
  });

  test('a right join without columns is refused', () =>
    expectFailure(() => User.select().rightJoin(Post, byAuthor).fetchAll(), UsageError, 'columns()'));

  test('a cross join pairs all rows, within the conditions of each side', async () => {
    expect(await User.select().crossJoin('tags').count()).toBe(18);
    await expectRows(
      User.aged(30)
        .crossJoin(Tag.where({ id: lt(3) }), { as: 'tag' })
        .columns('name', 'tag.name'),
      pairs('Ann:news, Ann:sql, Carl:news, Carl:sql'),
    );
  });

  test('using takes properties, for a model or a table', async () => {
    const expected = [
      [1, 1],
      [2, 1],
      [3, 2],
      [3, 3],
      [4, 2],
    ];
    await expectRows(
      Comment.select().join(PostTag, { as: 'link', using: 'postId' }).columns('id', 'link.tagId'),
      expected,
    );
    await expectRows(
      Comment.select().join('post_tags', { using: 'postId' }).columns('id', 'post_tags.tag_id'),
      expected,
    );
    await expectRows(
      Comment.select()
        .join(Comment, { as: 'twin', using: ['postId', 'userId'] })
        .columns('twin.id'),
      [[1], [3], [4]],
    );
  });

  test('a natural join matches the shared names, and keeps the conditions of a Select', () =>
    expectRows(
      Comment.select()
        .leftJoin(PostTag.where({ tagId: 2 }), { as: 'link', natural: true })
        .columns('id', 'link.tagId'),
      [
        [1, null],
        [2, null],
        [3, 2],
        [4, 2],
      ],
    ));

  test('a model joins itself, and scopes keep to their side', () =>
    expectRows(
      User.select()
        .join(User.male(), { as: 'older', on: { age: gt(outer('age')) } })
        .active()
        .aged(18)
        .columns('name', 'older.name'),
      pairs('Ann:Carl, Eric:Carl'),
    ));

  test('a table is found in its schema', async () => {
    const schema = { postgres: 'public', sqlite: 'main', mariadb: databaseUrl().split('/').at(-1) }[dialect];
    const select = User.select().join('posts', { schema, on: { user_id: outer('id') } });
    expect(select.toSQL().sql.replace(/["`]/g, '')).toContain(`join ${schema}.posts`);
    expect(await select.where({ 'posts.views': gt(100) }).pluck('name')).toEqual(['Ann', 'Ann']);
  });
});

describe('joined Selects', () => {
  test('groups are joined as rows, with their types', () =>
    expectRows(
      User.active()
        .leftJoin(
          Post.select()
            .columns('userId', { views: sql.sum('views'), last: sql.max('createdAt') })
            .groupBy('userId'),
          byAuthor,
        )
        .where({ id: lt(5) })
        .columns('id', 'post.views', 'post.last'),
      [
        [1, 420, new Date('2024-02-03T12:00Z')],
        [2, 60, new Date('2024-02-04T12:00Z')],
        [4, null, null],
      ],
    ));

  test('a limit holds for the Select as a whole', () =>
    expectRows(
      User.select().join(Post.select().newest().limit(2), byAuthor).columns('name', 'post.title'),
      pairs('Eric:Someday, Bob:100% SQL'),
    ));

  test('the added values of a row without a match are null', () =>
    expectRows(
      User.where({ id: oneOf([2, 3]) })
        .leftJoin(Post.withCount('comments'), byAuthor)
        .columns('id', 'post.commentsCount'),
      [
        [2, 1],
        [3, null],
      ],
    ));

  test('a Select brings its own joins, and a later join can name an earlier one', async () => {
    const commented = Post.select().join(Comment, { as: 'comment', on: { postId: outer('id'), userId: gt(1) } });
    await expectRows(
      User.aged(30).leftJoin(commented, byAuthor).columns('name', 'post.comment.body'),
      pairs('Ann:Welcome, Ann:Useful, Carl:-'),
    );
    await expectRows(
      User.male()
        .join(Post, byAuthor)
        .join(Comment, { as: 'comment', on: { postId: outer('post.id') } })
        .columns('name', 'comment.body'),
      pairs('Bob:Agreed'),
    );
  });

  test('outer() in a joined subquery is refused, and never means a query further out', async () => {
    const first = Comment.where({ postId: outer('id') })
      .orderBy('id')
      .limit(1);
    const posts = Post.select().crossJoin(first);
    await expectFailure(() => posts.fetchAll(), UsageError, '{ on }');
    await expectFailure(() => User.select().whereExists(posts).fetchAll(), UsageError, '{ on }');
  });
});

describe('changing a join', () => {
  test('joinOn narrows the match, and leaves the first Select alone', async () => {
    const select = User.aged(30).leftJoin(Post, byAuthor);
    await expectRows(
      select.joinOn('post', { views: gt(200) }).columns('name', 'post.title'),
      pairs('Ann:On scopes, Carl:-'),
    );
    expect(await select.count()).toBe(4);
  });

  test('joinOn works on a relation and on a right join, and its OR widens nothing', async () => {
    const related = User.aged(30)
      .leftJoin('posts')
      .joinOn('posts', (post) => post.where({ views: 60 }).orWhere({ views: 120 }));
    await expectRows(related.columns('name', 'posts.title'), pairs('Ann:Hello, Carl:-'));
    await expectRows(
      User.select().rightJoin(Post.published(), byAuthor).joinOn('post', { views: 60 }).columns('name', 'post.title'),
      pairs('-:Hello, -:On scopes, Bob:100% SQL'),
    );
  });

  test('a join made twice under one name is one join with the conditions of both', () =>
    expectRows(
      User.select()
        .join(Post.published(), byAuthor)
        .join(Post.where({ views: lt(200) }), byAuthor)
        .columns('post.title'),
      pairs('Hello, 100% SQL'),
    ));

  test('isJoinedTo knows names, tables and models', () => {
    const select = User.select().join(Post, byAuthor);
    expect(['post', 'posts', Post, Comment, 'users'].map((target) => select.isJoinedTo(target))).toEqual([
      true,
      true,
      true,
      false,
      false,
    ]);
    expect(select.reset('joins').isJoinedTo(Post)).toBe(false);
  });

  test.each<[string, (users: Chain) => unknown]>([
    ['needs one of', (users) => users.join(Post, {})],
    ['needs one of', (users) => users.join(Post, { ...byAuthor, using: 'id' })],
    ['at least one column', (users) => users.join(Post, { using: [] })],
    ['has no column "title"', (users) => users.join(Post, { using: 'title' })],
    ['never SQL', (users) => users.join(Post, { on: 'a = b' })],
    ['without a dot', (users) => users.join('audit.posts', { using: 'id' })],
    ['A model has its own', (users) => users.join(Post, { ...byAuthor, schema: 'audit' })],
    ['Move with()', (users) => users.join(Post.with('tags'), byAuthor)],
    ['another join named "post"', (users) => users.join(Post, byAuthor).join(Comment, byAuthor)],
    ['Did you mean "post"', (users) => users.join(Post, byAuthor).joinOn('pots', {})],
    ['no ON clause', (users) => users.join(Post, { natural: true }).joinOn('posts', {})],
  ])('a mistake is explained: %s', (message, action) =>
    expectFailure(() => action(User.select()), UsageError, message),
  );
});

describe('correlated subqueries', () => {
  const own = Post.where({ userId: outer('id') });

  test('whereExists and whereNotExists split the rows', async () => {
    await expectRows(User.select().whereExists(own.published()).columns('name'), pairs('Ann, Bob'));
    await expectRows(User.select().whereNotExists(own.published()).columns('name'), pairs('Carl, Dana, Eric, Fay'));
  });

  test('the groups and offset of the subquery count', async () => {
    await expectRows(User.select().whereExists(own.offset(1)).columns('name'), pairs('Ann'));
    await expectRows(
      User.select()
        .whereExists(own.columns('draft').groupBy('draft').having(sql.count(), gte(2)))
        .columns('name'),
      pairs('Ann'),
    );
  });

  test('a subquery on the same table is a value, in a condition or a column', async () => {
    const best = Post.where({ userId: outer('userId') }).columns({ most: sql.max('views') });
    await expectRows(Post.where({ views: best }).columns('id'), [[2], [4], [5]]);
    await expectRows(Post.published().columns('id', { best }), [
      [1, 300],
      [2, 300],
      [4, 60],
    ]);
  });

  test('outer() means the nearest query that has the name', () =>
    expectRows(
      User.select()
        .whereExists(
          own.whereExists(Comment.where({ postId: outer('id') }).where(sql`${col('id')} * 10 > ${outer('age')}`)),
        )
        .columns('name'),
      pairs('Bob'),
    ));

  test('outer() reaches through a union, or names the database that cannot', async () => {
    const activity = own
      .where({ draft: true })
      .columns('id')
      .union(Comment.where({ userId: outer('id') }).columns('id'));
    const select = User.select().whereExists(activity).columns('name');
    if (dialect === 'mariadb')
      await expectFailure(() => select.fetchAll(), UsageError, /outer.*MariaDB|MariaDB.*outer/);
    else await expectRows(select, pairs('Ann, Bob, Eric'));
  });
});

describe('default scopes', () => {
  const { teams: Team, members: Member, skills: Skill } = MODELS;
  const on = { as: 'm', on: { team_id: outer('id') } };
  const both = (select: Chain) => select.columns('id', 'm.id');
  const ids = (model: Chain) => model.select().columns('id');
  const pupils = (found: Chain) => Member.select().join(found, { as: 'f', on: { id: outer('mentor_id') } });
  const SELECTS: Record<string, () => Chain> = {
    join: () => both(Team.select().join(Member, on)),
    leftJoin: () => both(Team.select().leftJoin(Member, on)),
    rightJoin: () => both(Team.select().rightJoin(Member, on)),
    ...(dialect !== 'mariadb' && { fullJoin: () => both(Team.select().fullJoin(Member, on)) }),
    crossJoin: () => both(Team.select().crossJoin(Skill, { as: 'm' })),
    using: () => both(Team.select().leftJoin(Member, { as: 'm', using: 'size' })),
    natural: () => both(Team.select().leftJoin(Member.select().columns('id'), { as: 'm', natural: true })),
    'joinOn with OR': () =>
      both(
        Team.select()
          .leftJoin(Member, on)
          .joinOn('m', sql`1 = 0 or 1 = 1`),
      ),
    'a join before a right join': () =>
      Team.select().join(Member, on).rightJoin(Skill, { as: 's', using: 'size' }).columns('id', 'm.id', 's.id'),
    'a joined right join': () =>
      Skill.select()
        .leftJoin(both(Team.select().rightJoin(Member, on)), { as: 't', using: 'id' })
        .columns('id', 't.id'),
    'a joined limit': () => both(Team.select().join(Member.orderBy('id').limit(9), on)),
    'a join from a table': () =>
      db
        .table('needs')
        .select()
        .leftJoin(Skill, { as: 'm', on: { id: outer('skill_id') } })
        .columns('m.id'),
    whereExists: () => ids(Member).whereExists(Member.where({ mentor_id: outer('id') })),
    whereNotExists: () => ids(Member).whereNotExists(Team.where({ id: outer('team_id') })),
    'a value': () => ids(Team).columns({ n: Member.where({ team_id: outer('id') }).columns({ n: sql.count() }) }),
    fromSelf: () => Member.select().fromSelf().fromSelf(),
    asCte: () => both(Team.select().asCte().rightJoin(Member.select().asCte(), on)),
    recursive: () => Member.where({ size: 1 }).recursive(pupils, { distinct: true }),
    union: () => ids(Team).union(ids(Member), ids(Skill)),
    unionAll: () => Team.select().unionAll(Team.orderBy('id').limit(2)),
    intersect: () => ids(Member).intersect(ids(Skill)),
    except: () => ids(Member).except(ids(Skill)),
    'a union in a scope': () =>
      Member.select().through((all: Chain) => all.where({ size: 1 }).union(Member.where({ size: 2 }))),
  };

  // Each Select is built once, so that neither it nor a cached statement may remember a tenant.
  test("each Select gives what it would if the other tenants' rows did not exist", async () => {
    const selects = Object.entries(SELECTS).map(([name, build]) => [name, build()] as const);
    const read = (tenant: number) =>
      currentTenant.run(tenant, async () => {
        const results: Record<string, unknown> = {};
        for (const [name, select] of selects) {
          const rows = (await select.fetchAll()).map((row: object) => JSON.stringify(row)).sort();
          if (tenant === 1) expect([name, rows.length > 0]).toEqual([name, true]);
          results[name] = { rows, total: (await select.paginate()).total };
        }
        return results;
      });
    const shared = [];
    for (const tenant of TENANTS) shared.push(await read(tenant));
    for (const [index, tenant] of TENANTS.entries()) {
      const own = Object.entries(TABLES).map(([name, rows]) => [name, rows.filter((row) => visibleTo(tenant, row))]);
      await fillTenants(db, Object.fromEntries(own));
      expect(shared[index]).toEqual(await read(tenant));
    }
    await fillTenants(db);
  });

  test('unscoped() lifts them on its own side only', () =>
    currentTenant.run(2, async () => {
      const mine = (name: 'teams' | 'members') => TABLES[name].filter((row) => row.tenant === 2).length;
      expect(await Team.unscoped().crossJoin(Member).count()).toBe(9 * mine('members'));
      expect(await Team.select().crossJoin(Member.unscoped()).count()).toBe(mine('teams') * 48);
      expect(await Member.unscoped().unionAll(Member.select()).count()).toBe(48 + mine('members'));
      expect(await Member.select().unionAll(Member.unscoped()).count()).toBe(48 + mine('members'));
      await expectFailure(() => Member.select().fromSelf().unscoped(), UsageError, 'Call it on the Select inside');
    }));
});
