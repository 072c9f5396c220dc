import { defineModels, QueryError, sql, UniqueViolationError, UsageError } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { expectFailure, failure } from '../support/failure';
import { createSample, Post, Tag, User } from '../support/sample';

const db = useDatabase();
const column = async (text: string, parameters?: Parameters<typeof sql.text>[1]) =>
  (await db.query(sql.text(text, parameters), { as: 'column' })).rows;

/** Runs the work in a transaction that is rolled back. */
async function undone(work: () => Promise<unknown>) {
  const transaction = await db.begin();
  try {
    await transaction.run(work);
  } finally {
    await transaction.rollback();
  }
}

beforeAll(() => createSample(db));

describe('db.query', () => {
  const adults = sql`select name, age from users where age > ${30} order by id`;

  test('rows come as objects, arrays or one column', async () => {
    expect(await db.query(adults)).toEqual({
      rows: [
        { name: 'Ann', age: 34 },
        { name: 'Carl', age: 45 },
      ],
      columns: ['name', 'age'],
      affected: 0,
    });
    expect((await db.query(adults, { as: 'arrays' })).rows).toEqual([
      ['Ann', 34],
      ['Carl', 45],
    ]);
    expect((await db.query(adults, { as: 'column' })).rows).toEqual(['Ann', 'Carl']);
    await expectFailure(() => db.query(adults, { as: 'pairs' as never }), UsageError, 'objects, arrays, column');
  });

  test('an empty result still names its columns', async () => {
    expect(await db.query(sql`select id from users where id = 0`)).toEqual({ rows: [], columns: ['id'], affected: 0 });
  });

  test('a count is a number, and a timestamp a Date', async () => {
    expect(await column('select count(*) from users')).toEqual([6]);
    expect(await column('select created_at from users where id = 1')).toEqual([new Date('2024-01-01T09:00:00Z')]);
  });

  test('any name of a column is an own property', async () => {
    // mysql2 refuses __proto__ itself.
    const name = dialect === 'mariadb' ? 'toString' : '__proto__';
    const [row] = (await db.query(sql`select 1 as ${sql.id(name)}, 2 as ${sql.id('a"b`?')}`)).rows;
    expect(Object.entries(row)).toEqual([
      [name, 1],
      ['a"b`?', 2],
    ]);
  });

  test('two columns of one name need arrays', async () => {
    const both = sql`select u.id, p.id from users u join posts p on p.user_id = u.id where p.id = 4`;
    await expectFailure(() => db.query(both), UsageError, 'two columns named "id"');
    expect((await db.query(both, { as: 'arrays' })).rows).toEqual([[2, 4]]);
  });

  test('models are decoded by name, keep further columns, and can be saved', () =>
    undone(async () => {
      const shuffled = sql`select 7 as score, created_at, views, draft, title, user_id, id from posts where id = 3`;
      const [post] = (await db.query(shuffled, { as: Post })).rows;
      expect(post).toMatchObject({ id: 3, userId: 1, title: 'Notes', draft: true, score: 7 });
      expect(post.changes()).toEqual({});
      await post.update({ views: 9 });
      expect(await column('select id from posts where views = 9')).toEqual([3]);
    }));

  test('a model needs all of its columns, and none that hides a property', async () => {
    await expectFailure(() => db.query(sql`select id from tags`, { as: Tag }), UsageError, 'column(s) name');
    await expectFailure(() => db.query(sql`select tags.*, 1 as save from tags`, { as: Tag }), UsageError, '"save"');
    await expectFailure(() => db.query(sql`select tags.*, 1 as posts from tags`, { as: Tag }), UsageError, '"posts"');
  });

  test('affected counts the rows written, changed or not', () =>
    undone(async () => {
      const affected = async (text: string) => (await db.query(sql.text(text))).affected;
      expect(await affected("insert into tags (name) values ('a'), ('b')")).toBe(2);
      expect(await affected('update posts set views = views where user_id = 1')).toBe(3);
      expect(await affected('select * from tags')).toBe(0);
      expect(await affected("insert into tags (name) values ('c') returning id")).toBe(1);
      expect(await affected('/* tidy */ delete from tags where id > 3 returning id')).toBe(3);
      expect(await affected('delete from tags where id > 3')).toBe(0);
    }));

  test('a change of the schema affects no rows', async () => {
    await db.query(sql`update posts set views = views`);
    expect(await db.query(sql`create table scrap (n integer)`)).toEqual({ rows: [], columns: [], affected: 0 });
  });

  test('a Select in it keeps its scopes', async () => {
    const counted = sql`select count(*) from posts where user_id in ${User.aged(18).columns('id')} and views > ${100}`;
    expect((await db.query(counted, { as: 'column' })).rows).toEqual([2]);
  });

  test('a plain string is refused', () => expectFailure(() => db.query('select 1' as never), UsageError, 'never SQL'));

  test('two statements are refused, and neither runs', async () => {
    await expectFailure(() => db.query(sql`delete from comments; delete from post_tags`), QueryError);
    expect(await column('select count(*) from comments')).toEqual([4]);
  });

  test.each([
    'begin',
    ' /* now */ COMMIT',
    '-- a\nrollback',
    'start transaction',
    'savepoint a',
    '; begin',
    '# a\nbegin',
  ])('%j is refused', (text) => expectFailure(() => column(text), UsageError, 'db.transaction()'));

  test('errors have their class, and hold no value', async () => {
    const error = await failure(() => db.query(sql`insert into tags (name) values (${'typescript'})`));
    expect(error).toBeInstanceOf(UniqueViolationError);
    expect(error.message).not.toMatch('typescript');
  });
});

describe('placeholders', () => {
  test('they are positional or named, and a name may repeat', async () => {
    expect(await column('select name from users where age = ? and sex = ?', [28, 'male'])).toEqual(['Eric']);
    expect(await column('select name from users where id = :n or age = :n + 16', { n: 1 })).toHaveLength(2);
  });

  test('in strings and comments they are text', async () => {
    const text = "select 'it''s ? :a $1' /* ? it's */ from users -- :b ?\n where id = ? -- ?";
    expect(await column(text, [1])).toEqual(["it's ? :a $1"]);
  });

  test('a value is never read as SQL', async () => {
    const value = "'; -- ? :a $1 \\";
    expect(await column('select ?', [value])).toEqual([value]);
  });

  test.each([
    ['select ?, ?', [1], '2 ? placeholder(s) but got 1'],
    ['select ?', [1, 2], '1 ? placeholder(s) but got 2'],
    ['select ?', { a: 1 }, 'must be an array'],
    ['select ?', [undefined], 'undefined'],
    ['select :a', [1], 'an object for :name'],
    ['select :a, :b', { a: 1 }, ':b is missing'],
    ['select :toString', {}, ':toString is missing'],
    ['select :a', { a: 1, b: 2 }, '"b" has no placeholder'],
    ['select 1', { '': 1 }, '"" has no placeholder'],
    ['select :a, ?', [1], 'mixes'],
    ['select $1', [1], 'not $1'],
  ])('%s with %j is refused', async (text, parameters, message) => {
    expect((await failure(() => column(text, parameters))).message).toMatch(message);
    expect((await failure(() => db.prepare(text).query(parameters))).message).toMatch(message);
  });

  if (dialect === 'postgres') {
    test('casts, slices, JSON operators and the other kinds of string are left alone', async () => {
      expect(await column("select :a::int + ('{4,5}'::int[])[n] from (select 2 n) t", { a: '1' })).toEqual([6]);
      expect(await column("select cardinality(('{4,5}'::int[])[1:n]) from (select 2 n) t")).toEqual([2]);
      expect(await column(`select '{"a":1}'::jsonb ?? ?`, ['a'])).toEqual([true]);
      await db.transaction(async () => {
        // A server's owner may have forbidden this way to write a quote.
        await db.query(sql`set local backslash_quote = on`);
        expect(await column("select $x$ ? ' $x$ || E'a''b\\' ?' || ?", ['!'])).toEqual([" ? ' a'b' ?!"]);
      });
    });
  }
});

describe('db.prepare', () => {
  test('one statement runs many times, at once too, with values of any type', async () => {
    const named = db.prepare('select name from users where age = :age order by id');
    const results = await Promise.all(
      [28, null, 17, 17.5, 2 ** 40].map((age) => named.query({ age }, { as: 'column' })),
    );
    expect(results.map(({ rows }) => rows)).toEqual([['Eric', 'Fay'], [], ['Bob'], [], []]);
  });

  test('it joins the transaction that it runs in', async () => {
    const add = db.prepare('insert into tags (name) values (?)');
    await undone(async () => expect((await add.query(['gone'])).affected).toBe(1));
    expect(await Tag.count()).toBe(3);
  });

  test('it outlives a change of its table', async () => {
    await db.query(sql`create table grown (a integer)`);
    await db.query(sql`insert into grown values (1)`);
    const everything = db.prepare('select * from grown');
    expect((await everything.query()).rows).toEqual([{ a: 1 }]);
    await db.schema.alterTable('grown', (table) => table.integer('b'));
    expect((await everything.query()).rows).toEqual([{ a: 1, b: null }]);
  });
});

describe('db.schema in a transaction', () => {
  const create = (name: string) => db.schema.createTable(name, (table) => table.integer('n'));

  if (dialect === 'mariadb') {
    test('is refused, as is the same by hand, and commits nothing', async () => {
      await undone(async () => {
        await Tag.create({ name: 'gone' });
        for (const change of [() => create('drafts'), () => db.query(sql`/* new */ create table drafts (n int)`)]) {
          await expectFailure(change, UsageError, /Changing the schema inside a transaction.*MariaDB/);
        }
      });
      expect([await Tag.count(), await db.schema.hasTable('drafts')]).toEqual([3, false]);
    });
    return;
  }

  test('creating, altering and dropping are rolled back', async () => {
    await undone(async () => {
      await create('drafts');
      await db.table('drafts').create({ n: 1 });
      await db.schema.alterTable('tags', (table) => table.integer('uses')).dropTable('comments');
      expect(await db.schema.hasTable('comments')).toBe(false);
    });
    expect(await db.schema.hasTable('drafts')).toBe(false);
    expect(await db.schema.hasColumn('tags', 'uses')).toBe(false);
    expect(await column('select count(*) from comments')).toEqual([4]);
  });

  test('a change is committed with the rows', async () => {
    await db.transaction(async () => {
      await create('kept');
      await db.table('kept').create({ n: 1 });
      await db.schema.alterTable('kept', (table) => table.integer('m').defaultTo(2));
      await db.schema.alterTable('kept', (table) => table.dropColumn('n'));
    });
    expect(await db.table('kept').fetchAll()).toEqual([{ m: 2 }]);
  });

  if (dialect === 'sqlite') {
    test('rebuilding a table that others point at is refused', () =>
      undone(() =>
        expectFailure(() => db.schema.alterTable('users', (table) => table.dropColumn('age')), UsageError, 'SQLite'),
      ));
  }
});

if (dialect === 'postgres') {
  describe('insertMany of enough rows for COPY', () => {
    const rows = Array.from({ length: 150 }, (_, index) => ({ id: index + 1, n: 2 }));
    const into = (table: string) =>
      defineModels({ Row: { table, primaryKey: 'id', columns: { id: 'integer', n: 'integer' } } }).Row;
    const sum = async (table: string) => (await column(`select coalesce(sum(n), 0) from ${table}`))[0];
    const script = (text: string) => runScript(databaseUrl(), text);

    test('a plain table takes COPY', async () => {
      await script('create table plain (id int, n int, how text default current_query())');
      expect(await into('plain').insertMany(rows)).toBe(150);
      expect(await column('select distinct left(how, 4) from plain')).toEqual(['copy']);
    });

    test('a view passes the rows on', async () => {
      await script('create table base (id int, n int); create view front as select * from base');
      expect(await into('front').insertMany(rows)).toBe(150);
      expect(await sum('base')).toBe(300);
    });

    test('a rule fires', async () => {
      await script(`create table ruled (id int, n int); create table echoes (n int);
        create rule echo as on insert to ruled do also insert into echoes values (new.n)`);
      expect(await into('ruled').insertMany(rows)).toBe(150);
      expect([await sum('ruled'), await sum('echoes')]).toEqual([300, 300]);
    });

    test('row security admits and refuses rows', async () => {
      await script(`create table guarded (id int, n int); alter table guarded enable row level security;
        create policy small on guarded using (n < 5)`);
      const asUser = (given: typeof rows) =>
        db.transaction(async () => {
          // A built-in role, since roles belong to the whole server and would outlast this database.
          await db.query(sql`set local role pg_write_all_data`);
          return await into('guarded').insertMany(given);
        });
      expect(await asUser(rows)).toBe(150);
      await expectFailure(() => asUser([...rows, { id: 151, n: 9 }]), QueryError, 'row-level security');
      expect(await sum('guarded')).toBe(300);
    });

    test('a column that is GENERATED ALWAYS cannot be overwritten', async () => {
      await script('create table counted (id int generated always as identity (start 1001), n int)');
      await expectFailure(() => into('counted').insertMany(rows), QueryError, 'non-DEFAULT');
      expect(await into('counted').insertMany(rows.map(({ n }) => ({ n })))).toBe(150);
      expect(await column('select min(id) from counted')).toEqual([1001]);
    });
  });
}
