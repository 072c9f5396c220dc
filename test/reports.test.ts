import { col, gt, gte, InvalidInputError, lt, oneOf, outer, sql, UsageError } from 'scopeline';
import { dialect, useDatabase } from './support/database';
import { expectFailure, failure } from './support/failure';
import { checkedRows, valuesOf } from './support/rows';
import { Comment, createSample, Post, User } from './support/sample';

const db = useDatabase();
beforeAll(() => createSample(db));

describe('columns', () => {
  test('take names, aliases, paths, fragments and subqueries, and give plain rows', async () => {
    const [row] = await Post.where({ id: 2 })
      .columns('id', 'author.name', {
        heading: 'title',
        since: 'author.createdAt',
        twice: sql`${col('views')} * 2`.returns('integer'),
        replies: Comment.where({ postId: outer('id') }).columns({ n: sql.count() }),
      })
      .fetchAll();
    expect(row).not.toBeInstanceOf(Post);
    expect(row).toEqual({
      id: 2,
      'author.name': 'Ann',
      heading: 'On scopes',
      since: new Date('2024-01-01T09:00Z'),
      twice: 600,
      replies: 1,
    });
  });

  test('withColumns keeps the models, and its values can be filtered and sorted on', async () => {
    const posts = await Post.select()
      .withColumns({ by: 'author.name' })
      .where('by', '<>', 'Ann')
      .orderBy('by', 'desc')
      .fetchAll();
    expect(posts[0]).toBeInstanceOf(Post);
    expect(posts.map(({ id, by }) => [id, by])).toEqual([
      [5, 'Eric'],
      [4, 'Bob'],
    ]);
    await expectFailure(() => Post.select().withColumns({ title: 'author.name' }), UsageError, 'already has');
  });

  test('two outputs of one name, in any letter case, can be counted', async () => {
    const select = Post.where({ id: 1 }).columns('id', { ID: 'author.id', Id: 'views' }).distinct();
    expect(await checkedRows(select)).toEqual([{ id: 1, ID: 1, Id: 120 }]);
  });

  test('an alias is only ever a name', async () => {
    const names = ['a as b', 'x"; drop table users; --', 'what?', '`', '__proto__', 'é'.repeat(70)];
    const row = await User.where({ id: 1 })
      .columns(Object.fromEntries(names.map((name) => [name, 'name' as const])))
      .fetchRow();
    expect(Object.entries(row!)).toEqual(names.map((name) => [name, 'Ann']));
  });

  test('CASE, now and functions by name', async () => {
    const select = User.orderBy('id')
      .limit(4)
      .columns({
        group: sql.case([
          [{ age: lt(18) }, 'minor'],
          [{ age: gte(18) }, 'adult'],
        ]),
        loud: sql.fn<string>('upper', col('name')),
      });
    expect(await valuesOf(select)).toEqual([
      ['adult', 'ANN'],
      ['minor', 'BOB'],
      ['adult', 'CARL'],
      [null, 'DANA'],
    ]);
    expect(await User.where({ createdAt: lt(sql.now()) }).count()).toBe(6);
    expect(await User.select().fetchValue(sql.now())).toBeInstanceOf(Date);
    await expectFailure(() => sql.fn('lower(1); --'), UsageError);
  });

  test('a window function numbers the rows before they are paged', async () => {
    const select = Post.orderBy('id').columns('id', {
      place: sql`row_number() over (order by ${col('views')} desc, ${col('id')})`.returns('integer'),
    });
    expect(await valuesOf(select)).toEqual([
      [1, 2],
      [2, 1],
      [3, 4],
      [4, 3],
      [5, 5],
    ]);
    expect(await select.fromSelf().where('place', 1).pluck('id')).toEqual([2]);
  });
});

describe('distinct', () => {
  test('counts each value once', async () => {
    expect(await valuesOf(Post.select().columns('userId').distinct().orderBy('userId'))).toEqual([[1], [2], [5]]);
  });

  test('distinctOn keeps the first of each, on PostgreSQL', async () => {
    const best = Post.select().distinctOn('userId').orderBy('views', 'desc').columns('userId', 'title');
    if (dialect !== 'postgres')
      return expectFailure(() => best.fetchAll(), UsageError, /distinctOn\(\) is not supported on (SQLite|MariaDB)/);
    expect(await valuesOf(best)).toEqual([
      [1, 'On scopes'],
      [2, '100% SQL'],
      [5, 'Someday'],
    ]);
  });
});

describe('groups', () => {
  const byAuthor = () =>
    Post.select()
      .columns('userId', { posts: sql.count(), read: sql.sum('views') })
      .groupBy('userId');

  test('each aggregate comes in its type', async () => {
    const select = User.select()
      .columns('sex', {
        all: sql.count(),
        known: sql.count('age'),
        states: sql.count('status', { distinct: true }),
        sum: sql.sum('age'),
        avg: sql.avg('age'),
        first: sql.min('createdAt'),
        last: sql.max('name'),
      })
      .groupBy('sex')
      .orderBy('sex');
    expect(await valuesOf(select)).toEqual([
      ['female', 3, 2, 2, 62, 31, new Date('2024-01-01T09:00Z'), 'Fay'],
      ['male', 3, 3, 2, 90, 30, new Date('2024-01-02T09:00Z'), 'Eric'],
    ]);
  });

  test('the separator of stringAgg is text', async () => {
    for (const separator of ["', '", '\\', '?']) {
      const joined = await User.male().fetchValue(sql.stringAgg('name', separator));
      expect(joined!.split(separator).sort()).toEqual(['Bob', 'Carl', 'Eric']);
    }
  });

  test('without groupBy, aggregates give one row', async () => {
    expect(
      await valuesOf(Post.where({ id: 99 }).columns({ n: sql.count(), sum: sql.sum('views'), top: sql.max('views') })),
    ).toEqual([[0, 0, null]]);
  });

  test('aliases work in having and orderBy', async () => {
    expect(await valuesOf(byAuthor().having('read', gt(0)).orderBy('read'))).toEqual([
      [2, 1, 60],
      [1, 3, 420],
    ]);
    expect(await valuesOf(byAuthor().having(sql.max('views'), lt(100)).orderBy(sql.count()).orderBy('userId'))).toEqual(
      [
        [2, 1, 60],
        [5, 1, 0],
      ],
    );
  });

  test('orHaving joins only the having before it', async () => {
    const select = byAuthor().having('posts', 1).having('read', 60).orHaving('read', 420);
    expect(await select.pluck('userId')).toEqual([2]);
    await expectFailure(() => byAuthor().orHaving('read', 1), UsageError, 'must follow');
  });

  test('a fragment with values can be grouped by', async () => {
    const stage = () => sql.case([[{ age: gte(30) }, 'older']], 'younger');
    for (const key of ['stage', stage()] as const) {
      const select = User.select().columns({ stage: stage(), n: sql.count() }).groupBy(key).orderBy('stage');
      expect(await valuesOf(select)).toEqual([
        ['older', 2],
        ['younger', 4],
      ]);
      expect(await valuesOf(select.having('stage', 'older'))).toEqual([['older', 2]]);
    }
  });

  test('rows grouped by their key are counted one each', async () => {
    expect((await User.active().groupBy('id').paginate({ perPage: 2 })).total).toBe(4);
    expect(await checkedRows(User.join('posts').groupBy('id').having(sql.count(), gt(1)))).toMatchObject([
      { name: 'Ann' },
    ]);
  });

  test('terminals sum up the groups', async () => {
    expect([
      await byAuthor().max('read'),
      await byAuthor().sum('posts'),
      await byAuthor().limit(2).countUnlimited(),
    ]).toEqual([420, 5, 3]);
    expect(
      await User.where({ id: oneOf(Post.select().columns('userId').groupBy('userId').having(sql.count(), 3)) }).pluck(
        'name',
      ),
    ).toEqual(['Ann']);
  });

  test('a value that does not fit an aggregate is refused', async () => {
    await expectFailure(() => byAuthor().having('posts', 'many' as never), InvalidInputError);
    await expectFailure(() => User.select().columns({ sum: sql.sum('name') }), UsageError, 'numeric');
  });

  test('a write through having touches only the rows that pass', async () => {
    const undo = await failure(() =>
      db.transaction(async () => {
        expect(await Comment.join('post').groupBy('id').having(sql.max('post.views'), gt(100)).deleteAll()).toBe(3);
        expect(await Comment.select().pluck('body')).toEqual(['Agreed']);
        throw new Error('undo');
      }),
    );
    expect(undo.message).toBe('undo');
  });
});

describe('named sets', () => {
  test('conditions under one name form one OR group, which widens nothing else', async () => {
    const select = User.select()
      .whereSet('who', { name: 'Carl' })
      .active()
      .whereSet('age', { age: null })
      .whereSet('who', { name: 'Dana' })
      .whereSet('age', 'age', '>', 40);
    expect(await select.pluck('name')).toEqual(['Dana']);
    expect(select.parts().where).toHaveLength(3);
  });
});

describe('looking inside', () => {
  const chain = () => User.active().join('posts').with('comments').orderBy('name', 'desc').limit(5).offset(1);

  test('parts is frozen data', () => {
    const parts = chain().parts();
    expect(parts).toMatchObject({
      table: 'users',
      joins: [{ name: 'posts', type: 'inner', table: 'posts' }],
      limit: 5,
      offset: 1,
      with: ['comments'],
      scopes: ['active'],
      distinct: false,
      lock: null,
    });
    expect([parts.where, parts.order]).toEqual([
      [expect.stringMatching(/status. = 'active'$/)],
      [expect.stringMatching(/name. desc$/)],
    ]);
    expect([parts, parts.where, parts.joins[0]].every(Object.isFrozen)).toBe(true);
  });

  test('reset takes one part off, or all', async () => {
    expect(chain().reset('order').parts()).toEqual({ ...chain().parts(), order: [] });
    expect(String(chain().reset())).toBe(String(User.select()));
    await expectFailure(() => chain().reset('orders' as never), UsageError, 'Did you mean "order"');
  });

  test('isJoinedTo and canSortBy', () => {
    expect(['posts', Post, 'comments', Comment].map((target) => chain().isJoinedTo(target))).toEqual([
      true,
      true,
      false,
      false,
    ]);
    expect(['title', 'author.name', 'commentsCount'].map((name) => Post.withCount('comments').canSortBy(name))).toEqual(
      [true, true, true],
    );
    expect(
      ['nope', 'comments.body', 'id; --', 'author', '', undefined, ['id']].some((name) =>
        Post.select().canSortBy(name),
      ),
    ).toBe(false);
  });

  test('explain gives the plan', async () => {
    expect(await User.aged(18).explain()).toContain('users');
    if (dialect === 'sqlite') await expectFailure(() => User.select().explain({ analyze: true }), UsageError, 'SQLite');
    else expect(await User.aged(18).explain({ analyze: true })).toMatch(/actual time|r_rows/);
  });

  test('toKnex gives a builder for the same rows, which knex can go on with', async () => {
    const builder = User.where({ id: oneOf([1, 2, 3, 5]), name: gt('?') })
      .active()
      .columns('name')
      .orderBy('name')
      .limit(2)
      .offset(1)
      .toKnex();
    expect(await builder.clone()).toEqual([{ name: 'Bob' }, { name: 'Eric' }]);
    expect(await builder.whereNot('name', 'Bob')).toEqual([{ name: 'Eric' }]);
  });
});
