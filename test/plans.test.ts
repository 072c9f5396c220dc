import { AsyncLocalStorage } from 'node:async_hooks';
import { connect, defineModels, eq, gt, oneOf, sql } from 'scopeline';
import { Trie } from '../src/compile/trie';
import { databaseUrl, dialect, useDatabase } from './support/database';
import { runScript } from './support/driver';
import { node } from './support/processes';
import { createSample, User } from './support/sample';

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

// Behind a pooler nothing is prepared, and no backend is a client's own.
if (dialect === 'postgres' && !process.env.THROUGH_POOLER) {
  const prepared = async (on = db) =>
    (await on.query(sql`select statement from pg_prepared_statements`, { as: 'column' })).rows;

  test('a connection keeps a bounded number of statements', async () => {
    for (let n = 0; n < 450; n++) await User.where(sql.text(`${n} >= 0`)).count();
    expect((await prepared()).length).toBe(200);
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
    await db.query(sql`discard all`);
    await User.active().with('comments').unprepared().fetchAll();
    expect(await prepared()).toEqual([]);
    await User.active().with('comments').fetchAll();
    expect(await prepared()).toHaveLength(2);

    const never = connect(databaseUrl(), { name: 'never', prepare: false, pool: { max: 1 } });
    await never.table(User).find(1);
    expect(await prepared(never).finally(() => never.close())).toEqual([]);
  });
}
