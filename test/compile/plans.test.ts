import { AsyncLocalStorage } from 'node:async_hooks';
import { connect, defineModels, eq, gt, oneOf, sql } from 'scopeline';
import { Trie } from '../../src/compile/trie';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { node } from '../support/processes';
import { createSample, User } from '../support/sample';

// One connection, so that a test can ask it what it has prepared.
const db = useDatabase({ pool: { max: 1 } });
beforeAll(() => createSample(db));

test('chains of one shape share their SQL, and none of their values', async () => {
  const tenant = new AsyncLocalStorage<string>();
  const { Own } = defineModels({
    Own: {
      table: 'users',
      primaryKey: 'id',
      columns: { id: 'integer', sex: 'text', age: { type: 'integer', nullable: true } },
      scopes: { own: (select) => select.where({ sex: tenant.getStore() }) },
      defaultScopes: ['own'],
    },
  });
  const ids = (sex: string, list: number[], age: number | null, limit: number) =>
    tenant.run(sex, () =>
      Own.where({ id: oneOf(list), age: eq(age) })
        .orderBy('id')
        .limit(limit)
        .pluck('id'),
    );
  for (let round = 0; round < 7; round++) {
    expect(await ids('male', [5, 6], 28, 9)).toEqual([5]);
    expect(await ids('female', [1, 4, 5, 6], 28, 9)).toEqual([6]);
    expect(await ids('female', [1, 4, 5, 6], null, 9)).toEqual([4]);
    expect(await ids('female', [], 28, 9)).toEqual([]);
    expect(await ids('female', [6], 28, 0)).toEqual([]);
  }
});

test('the cache of plans starts again when it is full', () => {
  const trie = new Trie<number>(100);
  for (let n = 0; n < 1000; n++) trie.set(['shape', n], n, 9);
  const kept = Array.from({ length: 1000 }, (_, n) => trie.get(['shape', n])).filter((value) => value !== undefined);
  expect(kept.at(-1)).toBe(999);
  expect(kept.length).toBeLessThanOrEqual(11);
});

test("a statement survives a change of its column's type", async () => {
  await db.query(sql`create table changing (id integer primary key, n integer)`);
  const { Changing } = defineModels({
    Changing: { table: 'changing', primaryKey: 'id', columns: { id: 'integer', n: 'float' } },
  });
  await Changing.create({ id: 1, n: 2 });
  const read = () => Changing.where({ n: gt(1) }).pluck('n');
  expect([await read(), await read()]).toEqual([[2], [2]]);
  const change = {
    postgres: 'alter table changing alter n type float8',
    mariadb: 'alter table changing modify n double',
    sqlite: 'alter table changing add extra text',
  };
  await runScript(databaseUrl(), `${change[dialect]}; update changing set n = 2.5`);
  expect([await db.transaction(read), await read()]).toEqual([[2.5], [2.5]]);
});

test('any name of a column or property is text, also without code generation', async () => {
  const names = ['a"]; throw 1; //', "it's", 'back\\slash', 'two\nlines', '${x}', '__proto__', '\u2028x', '1'];
  await db.query(sql`create table odd (${sql.join(names.map((name) => sql`${sql.id(name)} integer`))})`);
  await db.query(sql`insert into odd values (${sql.join(names.map((_, index) => index))})`);
  const columns = Object.fromEntries(
    names.map((name) => [name === '__proto__' ? 'proto' : name, { type: 'integer', name } as const]),
  );
  const expected = Object.fromEntries(
    Object.entries(columns).map(([property, { name }]) => [property, names.indexOf(name)]),
  );
  const definition = { Odd: { table: 'odd', columns } };
  expect((await defineModels(definition).Odd.fetchAll())[0].toJSON()).toEqual(expected);

  expect(
    Object.entries(
      (await db
        .table('odd')
        .select()
        .columns({ ['__proto__']: '1' })
        .fetchRow())!,
    ),
  ).toEqual([['__proto__', 7]]);

  const program = `
    const { connect, defineModels } = require('./src');
    const db = connect(process.argv[1]);
    const { Odd } = defineModels(JSON.parse(process.argv[2]));
    db.transaction(() => Odd.matching('proto = 5', { allow: ['proto'] }).paginate())
      .then((page) => console.log(JSON.stringify(page.items))).finally(() => db.close());`;
  const printed = node([
    '--disallow-code-generation-from-strings',
    '--require',
    'tsx/cjs',
    '-e',
    program,
    databaseUrl(),
    JSON.stringify(definition),
  ]);
  expect(JSON.parse(printed)).toEqual([expected]);
});

test('a statement with very many values works, or is refused with the limit named', async () => {
  const count = (length: number) => User.where(sql`id in (${sql.join(Array.from({ length }, (_, at) => at))})`).count();
  const limit = { postgres: 65_535, sqlite: 32_766, mariadb: undefined }[dialect];
  expect(await count(limit ?? 70_000)).toBe(6);
  if (limit) await expect(count(limit + 1)).rejects.toThrow(`more than ${limit.toLocaleString('en')} values`);
});

// Behind a pooler nothing is prepared, and no backend is a client's own.
if (dialect === 'postgres' && !process.env.THROUGH_POOLER) {
  const prepared = async (on = db) =>
    (await on.query(sql`select statement from pg_prepared_statements`, { as: 'column' })).rows;

  test('a connection keeps a bounded number of statements', async () => {
    for (let n = 0; n < 450; n++) await User.where(sql.text(`${n} >= 0`)).count();
    expect((await prepared()).length).toBe(200);
  });

  describe('after a migration', () => {
    const { Gauge } = defineModels({
      Gauge: {
        table: 'gauges',
        primaryKey: 'id',
        columns: { id: 'integer', level: 'float', code: 'text', at: 'timestamp' },
      },
    });
    const at = new Date('2026-04-03T12:30:00Z');
    const first = Gauge.where({ id: 1 });
    const migrate = (change: string) => runScript(databaseUrl(), `alter table gauges ${change}`);

    beforeEach(() =>
      runScript(
        databaseUrl(),
        `drop table if exists gauges; create table gauges (id int primary key, level real, code text, at date);
         insert into gauges values (1, 0, 'a', '2026-01-01')`,
      ),
    );

    test.each([
      ['updateAll', (level: number) => first.updateAll({ level, at })],
      [
        'save',
        async (level: number) =>
          (await Gauge.findOrFail(1)).update({ level, at: new Date(+at + 1) }).then((row) => row.update({ at })),
      ],
      ['db.prepare', (level: number) => db.prepare('update gauges set level = ?, at = ?').query([`${level}`, at])],
    ])('%s writes values in the new types', async (_, write) => {
      await write(1.5);
      await migrate('alter level type float8, alter at type timestamptz');
      await write(0.123456789012);
      expect(await first.fetchRow()).toMatchObject({ level: 0.123456789012, at });
    });

    test('a condition compares in the new type', async () => {
      const padded = Gauge.where({ code: 'a  ' });
      const found = async () => [await padded.count(), (await padded.fetchAll()).length];
      expect(await found()).toEqual([0, 0]);
      await migrate('alter code type char(5)');
      expect(await found()).toEqual([1, 1]);
    });
  });

  test('a statement that has started is not sent again, whatever its error', async () => {
    await runScript(
      databaseUrl(),
      `create sequence tries; create table checked (id int primary key);
       create function try() returns trigger language plpgsql as $$ begin
         if nextval('tries') > 1 then raise feature_not_supported; end if; return new; end $$;
       create trigger try before insert on checked for each row execute function try()`,
    );
    const { Checked } = defineModels({ Checked: { table: 'checked', primaryKey: 'id', columns: { id: 'integer' } } });
    await Checked.create({ id: 1 });
    await expect(Checked.create({ id: 2 })).rejects.toMatchObject({ code: 'QUERY' });
    expect((await db.query(sql`select last_value from tries`, { as: 'column' })).rows).toEqual([2]);
  });

  test('only a lookup by key ever runs on one plan for all values', async () => {
    await db.query(sql`deallocate all`);
    for (let round = 0; round < 14; round++) {
      await User.find(1);
      await User.active().fetchAll();
      await User.aged(18).count();
      const general = sql`select statement from pg_prepared_statements where generic_plans > 0`;
      const { rows } = await db.query(general, { as: 'column' });
      expect(rows).toEqual(round < 5 ? [] : [expect.stringContaining('"id" = $1')]);
    }
  });

  test('statements and settings survive DISCARD ALL', async () => {
    const before = await User.find(1);
    await db.query(sql.text(`alter database ${new URL(databaseUrl()).pathname.slice(1)} set datestyle = 'German'`));
    const fresh = connect(databaseUrl(), { name: 'fresh', pool: { max: 1 } });
    try {
      for (const discard of [() => fresh.query(sql`discard all`), () => fresh.knex.raw('discard all')]) {
        await fresh.table(User).find(1);
        await discard();
        expect(await fresh.table(User).find(1)).toEqual(before);
      }
    } finally {
      await fresh.close();
    }
  });

  test('unprepared() and prepare: false leave nothing on the server, loads included', async () => {
    await db.query(sql`deallocate all`);
    await User.active().with('comments').unprepared().fetchAll();
    expect(await prepared()).toEqual([]);
    await User.active().with('comments').fetchAll();
    expect(await prepared()).toHaveLength(1);

    const never = connect(databaseUrl(), { name: 'never', prepare: false, pool: { max: 1 } });
    await never.table(User).find(1);
    expect(await prepared(never).finally(() => never.close())).toEqual([]);
  });
}
