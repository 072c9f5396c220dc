import { col, gt, lt, outer, sql, UsageError } from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { expectRows, table } from '../support/reports';
import { Comment, createSample, Post, User } from '../support/sample';

const db = useDatabase();
const onPostgres = dialect === 'postgres' ? test : test.skip;
const elsewhere = dialect === 'postgres' ? test.skip : test;
const postCount = () => Post.where({ userId: outer('id') }).columns({ n: sql.count() });

beforeAll(() => createSample(db));

describe('columns', () => {
  test('gives plain rows of names and aliases, each in its type, and further calls add to them', async () => {
    const row = await Post.where({ id: 1 }).columns('id', { hidden: 'draft' }).columns({ at: 'createdAt' }).fetchRow();
    expect({ ...row }).toEqual({ id: 1, hidden: false, at: new Date('2024-02-01T12:00:00Z') });
    expect(row).not.toBeInstanceOf(Post);
  });

  test('follows paths, and keeps a row whose path leads nowhere', () =>
    expectRows(
      Comment.orderBy('id').columns('author.name', { owner: 'post.author.name' }),
      table('author.name owner', ['Bob', 'Ann'], [null, 'Ann'], ['Eric', 'Ann'], ['Ann', 'Bob']),
    ));

  test('takes subqueries, which can be filtered and sorted on by alias', () =>
    expectRows(
      User.select().columns('name', { n: postCount() }).where('n', '>', 0).orderBy('n').orderBy('name'),
      table('name n', ['Bob', 1], ['Eric', 1], ['Ann', 3]),
    ));

  test('two values of one name, in any letter case, stay apart and can be counted', () =>
    expectRows(
      Post.published().columns('id', { ID: 'author.id', Id: 'views' }).distinct().orderBy('id').limit(3),
      table('id ID Id', [1, 1, 120], [2, 1, 300], [4, 2, 60]),
    ));

  test('an alias may be any text, however long', async () => {
    const names = ['a as b', 'why?', 'x"y`z', '$1', 'größe', `${'n'.repeat(70)}1`, `${'n'.repeat(70)}2`];
    const values = Object.fromEntries(names.map((name, index) => [name, sql`${col('id')} + ${index}`]));
    const select = User.where({ id: 1 }).columns(values).distinct().orderBy('why?');
    await expectRows(select, [Object.fromEntries(names.map((name, index) => [name, 1 + index]))]);
  });

  test('an alias that hides a column wins in orderBy, and the column in where', () =>
    expectRows(
      User.select()
        .columns({ age: sql<number>`100 - ${col('age')}` })
        .where({ age: gt(30) })
        .orderBy('age'),
      table('age', [55], [66]),
    ));

  test('two columns can swap names', () =>
    expectRows(
      User.aged(30).columns({ id: 'age', age: 'id' }).orderBy('id', 'desc'),
      table('id age', [45, 3], [34, 1]),
    ));

  test('an alias can be defined anew from its earlier value', async () => {
    const first = User.where({ id: lt(3) }).columns({ n: sql<number>`${col('id')} * 10` });
    expect(await first.columns({ n: sql`${col('n')} + 1` }).pluck('n')).toEqual([11, 21]);
    expect(await first.columns({ n: sql.case([[{ n: gt(10) }, 2]], 0) }).pluck('n')).toEqual([0, 2]);
  });

  test('an alias sorts with its NULLs where they are asked for', () =>
    expectRows(
      User.active()
        .columns({ next: sql`${col('age')} + ${1}` })
        .distinct()
        .orderBy('next', 'desc', { nulls: 'first' }),
      table('next', [null], [35], [29], [18]),
    ));

  test('refuses nothing, a typo, a plain value and a path to many rows', async () => {
    await expectFailure(() => User.select().columns(), UsageError, 'at least one column');
    await expectFailure(() => User.select().columns({}), UsageError, 'at least one column');
    await expectFailure(() => User.select().columns('nmae' as never), UsageError, 'Did you mean "name"');
    await expectFailure(() => User.select().columns({ one: 1 } as never), UsageError, 'sql fragment');
    await expectFailure(() => User.select().columns('posts.title').fetchAll(), UsageError, 'many rows');
  });
});

describe('withColumns', () => {
  test('adds values to models, which are not saved with them', async () => {
    const select = Post.published().withColumns({ by: 'author.name', twice: sql<number>`${col('views')} * 2` });
    const { items, total } = await select.orderBy('twice').paginate({ perPage: 2 });
    expect([total, ...items.map(({ id, by, twice }) => [id, by, twice])]).toEqual([
      3,
      [4, 'Bob', 120],
      [1, 'Ann', 240],
    ]);
    expect(items[0]).toBeInstanceOf(Post);
    expect(items[0].changes()).toEqual({});
  });

  test.each(['name', 'posts', 'save'])('refuses to hide %s', (name) =>
    expectFailure(() => User.select().withColumns({ [name]: 'age' }), UsageError, 'another name'),
  );
});

describe('distinct', () => {
  test('the values 1, 1, 2 count as two', () =>
    expectRows(Post.published().columns('userId').distinct().orderBy('userId'), table('userId', [1], [2])));

  test('NULL is a value, and aggregates see each row once', async () => {
    const ages = User.select().columns('age').distinct();
    await expectRows(ages.orderBy('age', 'asc', { nulls: 'last' }), table('age', [17], [28], [34], [45], [null]));
    expect(await ages.sum('age')).toBe(124);
  });

  test('parents count once, whether their children are loaded or joined', async () => {
    const loaded = await User.whereHas('posts').with('posts').paginate();
    expect([loaded.total, loaded.items.map(({ posts }) => posts.length)]).toEqual([3, [3, 1, 1]]);
    const joined = await User.join('posts').distinct().paginate();
    expect([joined.total, joined.items.map(({ id }) => id)]).toEqual([3, [1, 2, 5]]);
  });

  onPostgres('distinctOn keeps the first row of each kind', async () => {
    const best = Post.orderBy('views', 'desc').distinctOn('userId');
    await expectRows(best.columns('title'), table('title', ['On scopes'], ['100% SQL'], ['Someday']));
    expect(await best.sum('views')).toBe(360);
    await expectFailure(() => best.distinct().fetchAll(), UsageError, 'not both');
  });

  onPostgres('distinctOn takes a fragment with values', () =>
    expectRows(
      User.orderBy('id', 'desc')
        .distinctOn(sql`${col('id')} % ${3}`)
        .columns('id'),
      table('id', [6], [4], [5]),
    ),
  );

  elsewhere('distinctOn names the database that lacks it', () =>
    expectFailure(() => Post.select().distinctOn('userId').count(), UsageError, /distinctOn.*(SQLite|MariaDB)/),
  );
});

describe('expressions', () => {
  test('a CASE takes the first branch that holds, in the type of its values', async () => {
    const users = User.where({ id: lt(5) }).orderBy('id');
    const band = sql.case([
      [{ age: lt(18) }, 'minor'],
      [sql`${col('age')} < 40`, col('name')],
    ]);
    expect(await users.pluck(band)).toEqual(['Ann', 'minor', null, null]);
    expect(await users.pluck(sql.case([[{ sex: 'male' }, true]], false))).toEqual([false, true, true, false]);
    expect(await users.pluck(sql.case([[{ sex: 'male' }, 1]], 0.5))).toEqual([0.5, 1, 1, 0.5]);
    await expectFailure(() => sql.case([]), UsageError, 'pairs');
  });

  test('now is a Date that compares with timestamps', async () => {
    const now = await User.select().fetchValue(sql.now());
    expect(Math.abs(now!.getTime() - Date.now())).toBeLessThan(600_000);
    expect(await User.where({ createdAt: lt(sql.now()) }).count()).toBe(6);
  });

  test('any function is called by name, and only by a name', async () => {
    const name = sql.fn('upper', sql.fn('substr', col('name'), 1, 2));
    expect(
      await User.where({ id: 4 })
        .columns({ name, age: sql.fn('coalesce', col('age'), 0) })
        .fetchAll(),
    ).toEqual([{ name: 'DA', age: 0 }]);
    await expectFailure(() => sql.fn('upper(name), lower'), UsageError, 'plain name');
  });
});

describe('window functions', () => {
  const running = sql`${sql.sum('views')} over (order by ${col('id')})`.returns('integer');

  test('a running total carries on across pages', () =>
    expectRows(
      Post.orderBy('id').columns('id', { running }),
      table('id running', [1, 120], [2, 420], [3, 420], [4, 480], [5, 480]),
    ));

  test('aggregates see the values of the window', async () => {
    expect(await Post.select().withColumns({ running }).sum('running')).toBe(1920);
  });

  test('a rank is filtered on through fromSelf', () => {
    const place = sql`row_number() over (partition by ${col('userId')} order by ${col('views')} desc)`;
    const ranked = Post.select().withColumns({ place: place.returns('integer') });
    return expectRows(
      ranked.fromSelf().where({ place: 1 }).orderBy('id').columns('title'),
      table('title', ['On scopes'], ['100% SQL'], ['Someday']),
    );
  });

  test('a window runs over groups', () => {
    const share = sql`sum(${sql.count()}) over (order by ${col('userId')})`.returns('integer');
    return expectRows(
      Post.select().columns('userId', { share }).groupBy('userId').fromSelf().orderBy('userId'),
      table('userId share', [1, 3], [2, 4], [5, 5]),
    );
  });
});
