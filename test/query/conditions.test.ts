import {
  between,
  col,
  Column,
  contains,
  distinctFrom,
  empty,
  endsWith,
  eq,
  gt,
  gte,
  ilike,
  InvalidInputError,
  like,
  lt,
  lte,
  Model,
  ne,
  noneOf,
  not,
  oneOf,
  PrimaryKey,
  type Select,
  sql,
  startsWith,
  Table,
  UsageError,
} from 'scopeline';
import { Absent } from '../support/absent';
import { dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { createSample, Post, User } from '../support/sample';

const db = useDatabase();

@Table('phrases')
class Phrase extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text', { nullable: true }) text!: string | null;
}

const PHRASES = ['100%', '1000', '____', 'four', 'Four', 'a\\b', 'what?', '[a]*', "it's", '', null];
const ids = (select: Select<typeof User>) => select.orderBy('id').pluck('id');
const texts = (select: Select<typeof Phrase>) => select.orderBy('id').pluck('text');

beforeAll(async () => {
  await createSample(db);
  await db.schema.createTable('phrases', (table) => {
    table.increments('id');
    // The server's usual collation ignores case, which the operators must overrule.
    table.specificType('text', `varchar(50)${dialect === 'mariadb' ? ' collate utf8mb4_general_ci' : ''}`);
  });
  await db.knex('phrases').insert(PHRASES.map((text) => ({ text })));
});

describe('forms', () => {
  test('an object, a pair, a triple and a fragment say the same', async () => {
    expect(await ids(User.where({ age: 28 }))).toEqual([5, 6]);
    expect(await ids(User.where('age', 28))).toEqual([5, 6]);
    expect(await ids(User.where('age', '=', 28))).toEqual([5, 6]);
    expect(await ids(User.where(sql`${col('age')} = ${28}`))).toEqual([5, 6]);
  });

  test('an empty object is no condition', async () => {
    expect(await User.where({}).count()).toBe(6);
  });

  test('orWhere joins only the condition right before it', async () => {
    expect(await ids(User.where({ status: 'active' }).where({ age: 17 }).orWhere({ age: 28 }))).toEqual([2, 5]);
  });

  test('orWhere takes the keys of one object together', async () => {
    expect(await ids(User.where({ sex: 'male', age: 28 }).orWhere({ sex: 'female', age: 34 }))).toEqual([1, 5]);
  });

  test('orWhere with nothing to join throws', async () => {
    await expectFailure(() => User.select().orWhere({ id: 1 }), UsageError, 'whereAny');
    const optional = User.where({ id: 1 }).when(false, (s) => s.where({ id: 2 }));
    await expectFailure(() => optional.orWhere({ id: 3 }), UsageError, 'whereAny');
  });

  test('whereAny, whereNot and callbacks make brackets', async () => {
    expect(await ids(User.active().whereAny({ age: null }, { age: lt(18) }, { id: 3 }))).toEqual([2, 4]);
    expect(await ids(User.whereNot({ status: 'active', sex: 'male' }))).toEqual([1, 3, 4, 6]);
    expect(await ids(User.where((s) => s.male().aged(18)).orWhere({ id: 1 }))).toEqual([1, 3, 5]);
  });

  test('brackets hold only conditions', async () => {
    await expectFailure(() => User.where((s) => s.active().limit(1)), UsageError);
  });
});

describe('operators', () => {
  test.each([
    ['eq', eq(28), [5, 6]],
    ['ne', ne(28), [1, 2, 3]],
    ['gt', gt(34), [3]],
    ['gte', gte(34), [1, 3]],
    ['lt', lt(28), [2]],
    ['lte', lte(28), [2, 5, 6]],
    ['between', between(28, 34), [1, 5, 6]],
    ['oneOf', oneOf([17, 45]), [2, 3]],
    ['oneOf with null', oneOf([17, null]), [2, 4]],
    ['oneOf nothing', oneOf([]), []],
    ['noneOf', noneOf([17, 45]), [1, 5, 6]],
    ['noneOf with null', noneOf([17, null]), [1, 3, 5, 6]],
    ['noneOf nothing', noneOf([]), [1, 2, 3, 4, 5, 6]],
    ['distinctFrom', distinctFrom(28), [1, 2, 3, 4]],
    ['null', null, [4]],
    ['not null', not(null), [1, 2, 3, 5, 6]],
    ['not an operator', not(between(28, 34)), [2, 3]],
  ])('%s', async (_name, age, expected) => {
    expect(await ids(User.where({ age }))).toEqual(expected);
  });

  test('oneOf and noneOf take a Select', async () => {
    const authors = Post.published().columns('userId');
    expect(await ids(User.where({ id: oneOf(authors) }))).toEqual([1, 2]);
    expect(await ids(User.where({ id: noneOf(authors) }))).toEqual([3, 4, 5, 6]);
  });

  test('lists of 100,000 values work', async () => {
    const numbers = Array.from({ length: 100_000 }, (_, i) => i + 5);
    expect(await ids(User.where({ id: oneOf(numbers) }))).toEqual([5, 6]);
    expect(await ids(User.where({ id: noneOf(numbers) }))).toEqual([1, 2, 3, 4]);
    expect(await ids(User.where({ name: oneOf([...numbers.map(String), 'Bob']) }))).toEqual([2]);
  });

  test('a list is read when the condition is made', async () => {
    const list = [1];
    const select = User.where({ id: oneOf(list) });
    list.push(2);
    expect(await ids(select)).toEqual([1]);
  });

  test('lists keep quotes, commas and braces as text', async () => {
    expect(await texts(Phrase.where({ text: oneOf(['a\\b', "it's", 'four","1000', '{}', 'NULL']) }))).toEqual([
      'a\\b',
      "it's",
    ]);
  });

  test.each(['____', '100%', 'a\\b', 'what?', '[a]*', "it's"])('%s is searched for literally', async (text) => {
    for (const operator of [contains, startsWith, endsWith]) {
      expect(await texts(Phrase.where({ text: operator(text) }))).toEqual([text]);
      expect(await texts(Phrase.where({ text: operator(text, { ignoreCase: true }) }))).toEqual([text]);
    }
  });

  test('text matches heed case unless told not to', async () => {
    expect(await texts(Phrase.where({ text: like('f%') }))).toEqual(['four']);
    expect(await texts(Phrase.where({ text: startsWith('F') }))).toEqual(['Four']);
    expect(await texts(Phrase.where({ text: ilike('f_UR') }))).toEqual(['four', 'Four']);
    expect(await texts(Phrase.where({ text: contains('OU', { ignoreCase: true }) }))).toEqual(['four', 'Four']);
  });

  test('in like, % and _ are the only wildcards, and a backslash escapes them', async () => {
    expect(await texts(Phrase.where({ text: like('100_') }))).toEqual(['100%', '1000']);
    expect(await texts(Phrase.where({ text: like('100\\%') }))).toEqual(['100%']);
    expect(await texts(Phrase.where({ text: like('[a]*') }))).toEqual(['[a]*']);
  });

  test('empty matches NULL and the empty string', async () => {
    expect(await texts(Phrase.where({ text: empty() }))).toEqual(['', null]);
    expect(await texts(Phrase.where({ text: not(empty()) }))).toEqual(PHRASES.slice(0, -2));
  });
});

describe('bad input is refused before any SQL', () => {
  test('undefined names the column', async () => {
    const name = undefined as never;
    await expectFailure(() => Absent.where({ name }).fetchAll(), UsageError, 'Absent.name');
    await expectFailure(() => Absent.where('name', name).fetchAll(), UsageError, 'Absent.name');
    await expectFailure(() => Absent.where({ name: gt(name) }).fetchAll(), UsageError, 'Absent.name');
    await expectFailure(() => Absent.where({ name: oneOf([name]) }).fetchAll(), UsageError, 'Absent.name');
  });

  test.each([[{ name: 1 }], [['a', 'b']], [JSON.parse(JSON.stringify(ne('a')))], [0], [true], ['a\0'], ['\ud800']])(
    '%j for a text column',
    (name) => expectFailure(() => Absent.where({ name }).fetchAll(), InvalidInputError, 'name'),
  );

  test.each(['5', 1.5, NaN, Infinity, 2 ** 53])('%p for an integer column', (id) =>
    expectFailure(() => Absent.where({ id: id as number }).fetchAll(), InvalidInputError, 'id'),
  );

  test('a misspelt column gets a suggestion', async () => {
    await expectFailure(() => Absent.where({ nmae: 'a' } as never), UsageError, 'Did you mean "name"?');
  });

  test.each(['constructor', '__proto__', 'toString'])('%s is not a column', (name) =>
    expectFailure(() => Absent.where(JSON.parse(`{"${name}": 1}`)).fetchAll(), UsageError),
  );

  test('an unknown operator', async () => {
    await expectFailure(() => Absent.where('id', '= 1 or 1 =' as never, 1).fetchAll(), UsageError);
  });

  test('a plain string is never SQL', async () => {
    await expectFailure(() => Absent.where('1 = 1' as never).fetchAll(), UsageError);
  });
});

describe('fragments', () => {
  test('an interpolated value stays a value', async () => {
    expect(await ids(User.where(sql`name = ${"x' or '1' = '1"}`))).toEqual([]);
  });

  test('a ? inside quotes reaches the server unchanged', async () => {
    expect(await texts(Phrase.where(sql`${col('text')} = 'what?' and id > ${0}`))).toEqual(['what?']);
    expect(await texts(Phrase.where(sql.text("text = 'what?' and id > ?", [0])))).toEqual(['what?']);
  });

  if (dialect === 'postgres') {
    test('the jsonb ? operator reaches the server unchanged', async () => {
      expect(await ids(User.where(sql`jsonb_build_object(name, 1) ? ${'Bob'}`))).toEqual([2]);
    });
  }

  test('sql.text takes positional and named placeholders', async () => {
    expect(await ids(User.where(sql.text('age = ? and sex = ?', [28, 'male'])))).toEqual([5]);
    expect(await ids(User.where(sql.text('age = :n or id = :n - 27', { n: 28 })))).toEqual([1, 5, 6]);
  });

  test('placeholders and values must agree', async () => {
    await expectFailure(() => sql.text('a = ? and b = ?', [1]), UsageError);
    await expectFailure(() => sql.text('a = :a', { b: 1 }), UsageError);
  });

  test('fragments nest, join and quote names', async () => {
    const either = sql.join([sql`${sql.id('age')} = ${17}`, sql`id in (${sql.join([3, 4])})`], sql` or `);
    expect(await ids(User.active().where(either))).toEqual([2, 4]);
  });

  test('a fragment serves as a value and as a column', async () => {
    expect(await ids(User.where({ age: gt(sql<number>`${col('id')} * 10`) }))).toEqual([1, 3]);
    expect(await ids(User.where(sql<string>`lower(${col('name')})`, 'bob'))).toEqual([2]);
  });

  test('a value inside quotes, or undefined, is refused', async () => {
    await expectFailure(() => Absent.where(sql`name like '%${'a'}%'`).fetchAll(), UsageError);
    await expectFailure(() => Absent.where(sql`name = ${undefined}`).fetchAll(), UsageError);
  });
});
