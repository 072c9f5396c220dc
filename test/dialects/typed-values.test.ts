import { col, columnType, defineModels, like, not, sql, startsWith } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { runScript } from '../support/driver';

const db = useDatabase();

const cents = columnType({ base: 'integer', encode: (euros: number) => euros * 100, decode: (stored) => stored / 100 });
const { Box } = defineModels({
  Box: {
    table: 'boxes',
    primaryKey: 'id',
    columns: {
      id: 'integer',
      name: 'text',
      size: { type: 'text', enum: ['s', 'l'] },
      ref: 'uuid',
      day: 'date',
      at: 'timestamp',
      price: 'decimal',
      cost: cents,
      facts: 'json',
      tags: { type: 'text', array: true },
    },
  },
});

const day = (number: number) => new Date(`2026-04-0${number}T12:00:00Z`);
const uuid = (digit: number) => `${digit}0000000-0000-4000-8000-000000000000`;
const values = (n: number) =>
  ({
    size: n === 1 ? 's' : 'l',
    ref: uuid(n),
    day: `2026-04-0${n}`,
    at: day(n),
    price: `${n}.50`,
    cost: n,
    facts: { n },
    tags: [`${n}`],
  }) as const;

beforeAll(async () => {
  const types = {
    postgres: 'size size, ref uuid, at timestamptz, facts json, tags text[], name text',
    mariadb:
      "size enum('s', 'l'), ref uuid, at datetime, facts json, tags json, name varchar(20) character set latin1, key (name)",
    sqlite: 'size text, ref text, at datetime, facts text, tags text, name text',
  };
  await runScript(
    databaseUrl(),
    `${dialect === 'postgres' ? "create type size as enum ('s', 'l');" : ''}
     create table boxes (id integer primary key, day date, price decimal(5, 2), cost integer, ${types[dialect]})`,
  );
  await Box.insertMany(['é!%1', 'Ab', 'ab'].map((name, at) => ({ id: at + 1, name, ...values(3) })));
});

test.each(['size', 'ref', 'day', 'at', 'price', 'cost', 'facts', 'tags'] as const)(
  'sql.case gives values to the column %s',
  async (column) => {
    const [first, other] = [values(1)[column], values(2)[column]];
    const choice = sql.case([[{ id: 1 }, first]], sql.case([[{ id: 2 }, other]], other));
    await Box.select()
      .everyRow()
      .updateAll({ [column]: choice });
    expect(await Box.orderBy('id').pluck(column)).toEqual([first, other, other]);
    expect(await Box.where({ [column]: choice }).count()).toBe(3);
    const created = await Box.create({ id: 9, name: '', ...values(3), [column]: sql.case([[sql`1 = 1`, first]]) });
    await created.delete();
    expect(created[column]).toEqual(first);
  },
);

test('a Date in a fragment is a timestamp', async () => {
  expect(await Box.where({ id: 1 }).fetchValue(sql.case([[{ id: 1 }, day(1)]], day(2)))).toEqual(day(1));
  if (dialect === 'postgres')
    expect(await Box.where({ id: 1 }).fetchValue(sql`${day(4)} - interval '1 day'`)).toEqual(day(3));
});

test('text and null are taken where any type would do', async () => {
  const second = Box.where({ id: 2 });
  expect(await second.fetchValue(sql.fn('concat', '#', col('name'), sql.fn('upper', 'x')))).toBe('#AbX');
  expect(await second.fetchValue(sql`concat_ws(${'-'}, ')', ${'a'}, /* ( */ ${'b'})`)).toBe(')-a-b');
  const optional = (size: string | null) => Box.where(sql`(${size} is null or ${col('size')} = ${size})`).count();
  expect([await optional(null), await optional('s')]).toEqual([3, 1]);
});

test('rows with a json column are united and compared', async () => {
  const [all, first] = [Box.select(), Box.where({ id: 1 })];
  expect(await all.union(first).orderBy('id').fetchAll()).toEqual(await Box.orderBy('id').fetchAll());
  expect(await all.except(first).count()).toBe(2);
  expect(await all.columns('facts').intersect(first.columns('facts').distinct()).fetchAll()).toEqual([
    { facts: { n: 1 } },
  ]);
});

test('a pattern with a fixed start minds letter case, whatever its characters', async () => {
  const found = (test: ReturnType<typeof like>) => Box.where({ name: test }).orderBy('id').pluck('id');
  expect([await found(startsWith('a')), await found(not(startsWith('a')))]).toEqual([[3], [1, 2]]);
  expect([await found(like('A_')), await found(startsWith('é!%')), await found(startsWith('a東'))]).toEqual([
    [2],
    [1],
    [],
  ]);
});

(dialect === 'mariadb' ? test : test.skip)('a pattern with a fixed start uses the index', async () => {
  await db.query(sql`insert into boxes (id, name) select seq + 10, concat('n', seq) from seq_1_to_2000`);
  for (const test of [startsWith('n123'), like('n12_4%')])
    expect(await Box.where({ name: test }).explain()).toContain('"access_type": "range"');
});
