import { col, Column, contains, DefaultScope, gt, Model, oneOf, PrimaryKey, sql, Table, UsageError } from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { createSample, Post, User } from '../support/sample';

@Table('users')
class Member extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
  @Column('text', { hidden: true }) status!: string;

  @DefaultScope()
  static allowed() {
    return this.where({ status: 'active' });
  }

  static called(name: string) {
    return this.select().whereSet('names', { name });
  }
}

const db = useDatabase();
const unquoted = (texts: readonly string[]) => texts.map((text) => text.replace(/["`]|::\w+/g, ''));

beforeAll(() => createSample(db));

describe('a named set', () => {
  test('is one OR group, wherever its conditions stand, and widens nothing else', async () => {
    const select = User.select().whereSet('who', { name: 'Ann' }).active().whereSet('who', 'age', '<', 30);
    expect(await select.orderBy('id').pluck('name')).toEqual(['Ann', 'Bob', 'Eric']);
    expect(await select.whereSet('sex', { sex: 'female' }).pluck('name')).toEqual(['Ann']);
  });

  test('is joined by scopes and by when, within the default scopes', async () => {
    const select = Member.called('Ann')
      .called('Carl')
      .when(true, (s) => s.called('Bob'));
    expect(await select.orderBy('id').pluck('name')).toEqual(['Ann', 'Bob']);
  });

  test('leaves the chain that it grew from alone', async () => {
    const ann = Member.called('Ann');
    expect([await ann.called('Bob').count(), await ann.count()]).toEqual([2, 1]);
  });

  test('is closed by brackets, and takes no orWhere', async () => {
    expect(
      await Member.where((s) => s.called('Ann'))
        .called('Bob')
        .count(),
    ).toBe(0);
    await expectFailure(() => Member.called('Ann').orWhere({ id: 2 }), UsageError, 'orWhere');
  });
});

describe('parts', () => {
  test('describes each clause', () => {
    const parts = User.active()
      .join('posts')
      .columns('sex', { n: sql.count() })
      .distinct()
      .groupBy('sex')
      .having(sql.max('age'), '>', 1)
      .orderBy('sex', 'desc')
      .forPage(3, 5)
      .parts();
    expect(parts).toMatchObject({
      table: 'users',
      columns: ['sex', 'n'],
      distinct: true,
      joins: [{ name: 'posts', type: 'inner', table: 'posts' }],
      limit: 5,
      offset: 10,
      lock: null,
      scopes: ['active'],
    });
    expect([parts.where, parts.group, parts.having, parts.order].map(unquoted)).toEqual([
      ["users.status = 'active'"],
      ['users.sex'],
      ['max(users.age) > 1'],
      ['users.sex desc'],
    ]);
    expect(User.with('posts').forUpdate().parts()).toMatchObject({ with: ['posts'], lock: 'update', limit: null });
  });

  test('is frozen, and shows default scopes and the values of its own chain', () => {
    Member.where({ id: 1 }).parts();
    const parts = Member.where({ id: 2 }).parts();
    expect(unquoted(parts.where)).toEqual(["users.status = 'active'", 'users.id = 2']);
    expect([parts, parts.where, parts.columns].every(Object.isFrozen)).toBe(true);
  });
});

describe('reset', () => {
  const chain = () =>
    User.active()
      .join('posts')
      .with('posts')
      .withColumns({ n: sql.count() })
      .distinct()
      .groupBy('id')
      .having(sql.max('age'), 1)
      .orderBy('id')
      .forPage(2, 1)
      .forUpdate();

  const parts = 'columns distinct joins where group having order limit offset lock with'.split(' ') as 'where'[];

  test.each(parts)('takes away the %s and nothing else', (part) => {
    expect(chain().parts()[part]).not.toEqual(User.select().parts()[part]);
    expect(chain().reset(part).parts()).toEqual({ ...chain().parts(), [part]: User.select().parts()[part] });
  });

  test('without a part leaves only the default scopes', async () => {
    expect(await chain().reset().count()).toBe(6);
    expect(await Member.called('Ann').limit(1).reset().count()).toBe(4);
    await expectFailure(() => chain().reset('orders' as never), UsageError, 'Did you mean "order"');
  });

  test('an order on an alias outlives the alias', async () => {
    const select = User.aged(30)
      .columns({ back: sql`0 - ${col('age')}` })
      .orderBy('back')
      .reset('columns');
    expect(await select.fetchAll()).toMatchObject([{ name: 'Carl' }, { name: 'Ann' }]);
  });
});

describe('orders', () => {
  test('canSortBy takes columns, aliases and to-one paths, and nothing else', () => {
    const select = Post.withCount('comments');
    const others = ['nope', 'author', 'comments.id', 'author.nope', '', '.', '__proto__', 'id desc', ['id'], undefined];
    const names = ['title', 'commentsCount', 'author.name'];
    expect([...names, ...others].filter((name) => select.canSortBy(name))).toEqual(names);
    expect(Member.select().canSortBy('status')).toBe(false);
  });

  test('reverseOrder turns directions and NULLs around, or the key', async () => {
    const select = User.orderBy('age', 'asc', { nulls: 'last' }).orderBy('id', 'desc');
    expect(await select.reverseOrder().pluck('id')).toEqual([4, 3, 1, 5, 6, 2]);
    expect(await User.male().reverseOrder().pluck('id')).toEqual([5, 3, 2]);
    expect(await Post.select().columns('userId').groupBy('userId').reverseOrder().pluck('userId')).toEqual([5, 2, 1]);
  });
});

describe('explain', () => {
  test('gives the plan of a statement with values', async () => {
    expect(await Post.where({ 'author.name': 'Ann' }).explain()).toMatch(/posts/);
  });

  test('measures with analyze, except on SQLite', async () => {
    const analyze = () => User.active().explain({ analyze: true });
    if (dialect === 'sqlite') await expectFailure(analyze, UsageError, /analyze.*SQLite/);
    else expect(await analyze()).toMatch(/actual time|r_rows/);
  });
});

describe('toKnex', () => {
  test('gives a builder with the scopes, values and window of the chain', async () => {
    const builder = Member.where({ id: oneOf([1, 2, 3, 4, 5]) })
      .columns('name')
      .orderBy('id')
      .limit(2)
      .offset(1)
      .toKnex();
    expect(await builder.whereNot('name', 'Bob')).toEqual([{ name: 'Dana' }, { name: 'Eric' }]);
  });

  test('carries timestamps, booleans, patterns and question marks in values', async () => {
    const select = Post.where({ createdAt: gt(new Date('2024-02-02T12:00:00Z')), draft: false, title: contains('0%') });
    expect(await select.whereNot({ title: 'why?' }).columns('id').toKnex()).toEqual([{ id: 4 }]);
  });

  test('carries groups, and serves as a subquery', async () => {
    const bands = User.select().columns({ band: sql.case([[{ age: gt(30) }, 'old']], 'other') });
    expect(await bands.groupBy('band').orderBy('band').toKnex()).toEqual([{ band: 'old' }, { band: 'other' }]);
    const ids = Post.published().columns('userId').toKnex();
    expect(await db.knex('users').whereIn('id', ids).orderBy('id').pluck('name')).toEqual(['Ann', 'Bob']);
  });

  test('carries locks, and refuses relations', async () => {
    const locked = () => User.where({ id: 1 }).columns('id').forUpdate().toKnex();
    expect(await db.transaction(async () => await locked())).toEqual([{ id: 1 }]);
    await expectFailure(() => User.with('posts').toKnex(), UsageError, 'with()');
  });
});
