import { Column, columnType, InvalidInputError, Model, oneOf, PrimaryKey, sql, Table } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { node } from '../support/processes';

const db = useDatabase();
const postgres = dialect === 'postgres';
const INSTANT = new Date('2024-03-10T02:30:00.123Z');
const UUID = '0b9f6c1e-7a52-4c3d-9e10-5f2a8d4b6c70';

const SQL_TYPES = {
  integer: 'bigint',
  float: 'double precision',
  bigint: 'bigint',
  decimal: 'decimal(13, 2)',
  text: 'text',
  uuid: postgres ? 'uuid' : 'char(36)',
  time: 'time',
  date: 'date',
  timestamp: postgres ? 'timestamp(3)' : 'datetime(3)',
  boolean: 'boolean',
  json: { postgres: 'jsonb', mariadb: 'json', sqlite: 'text' }[dialect],
  binary: postgres ? 'bytea' : 'blob',
};
type TypeName = keyof typeof SQL_TYPES;

let tables = 0;

/** A model over a new table, with one nullable column of this type. */
async function holder(sqlType: string, type: unknown, options: object = {}) {
  const name = `holder_${tables++}`;
  await db.schema.createTable(name, (table) => {
    table.increments('id');
    table.specificType('value', sqlType);
  });
  const column = Column as (...settings: unknown[]) => PropertyDecorator;
  @Table(name)
  class Holder extends Model {
    @PrimaryKey('integer') id!: number;
    @column(type, { nullable: true, ...options }) value!: unknown;
  }
  return Holder;
}

async function expectRoundTrip(Holder: Awaited<ReturnType<typeof holder>>, values: unknown[]) {
  for (const value of [...values, null]) {
    const row = await Holder.create({ value });
    expect(row.value).toEqual(value);
    expect(await Holder.where({ value }).fetchAll()).toEqual([row]);
  }
  expect(await Holder.orderBy('id').pluck('value')).toEqual([...values, null]);
}

const arrayType = (item: string) => (postgres ? `${item}[]` : 'text');

describe.each<[TypeName, unknown[], unknown[]]>([
  ['integer', [0, -1, Number.MAX_SAFE_INTEGER], [1.5, '1', 2 ** 53]],
  ['float', [0.1, -1.5e100, 0.1 + 0.2], [NaN, Infinity, '1']],
  ['bigint', [12345678901234567n, 12345678901234568n, -(2n ** 63n)], [2n ** 63n, 1.5]],
  ['decimal', ['99999999999.99', '-0.10', '5.00'], ['1,5', NaN]],
  ['text', ['', 'NULL', 'it\'s "a" \\ {?}, $1 🙂'], [1, 'a\0b', { a: 1 }, ['a']]],
  ['uuid', [UUID], ['0b9f6c1e']],
  ['time', ['00:00:00', '23:59:59'], ['25:00']],
  ['date', ['2024-02-29', '1000-01-01'], ['2023-02-29', INSTANT]],
  ['timestamp', [INSTANT, new Date('1969-12-31T23:59:59Z')], [new Date(NaN), 0]],
  ['boolean', [true, false], [1, 'true']],
  ['json', [[], [1, 'a'], { a: { b: [null] } }, 'text', 5, false], [new Map(), { a: NaN }]],
  ['binary', [Buffer.from([0, 39, 92, 255]), Buffer.alloc(0)], ['text']],
])('%s', (type, values, misfits) => {
  test('is written, found and read exactly', async () => {
    const Holder = await holder(SQL_TYPES[type], type);
    await expectRoundTrip(Holder, values);
    if (type !== 'json') expect(await Holder.where({ value: oneOf(values) }).count()).toBe(values.length);
  });

  test('is kept in an array', async () => {
    await expectRoundTrip(await holder(arrayType(SQL_TYPES[type]), type, { array: true }), [[], [...values, null]]);
  });

  test('refuses a value that does not fit', async () => {
    const Holder = await holder(SQL_TYPES[type], type);
    for (const value of misfits) {
      await expectFailure(() => Holder.create({ value }), InvalidInputError, 'Holder.value takes');
      await expectFailure(() => Holder.where({ value }).count(), InvalidInputError, 'Holder.value takes');
    }
  });
});

test('an integer outside the safe range throws and is never rounded', async () => {
  const Holder = await holder('bigint', 'integer');
  await expect(Holder.create({ value: sql`9007199254740993` })).rejects.toThrow(/Holder\.value.*safe range/);
});

test('a decimal takes a number, and sums exactly', async () => {
  const Holder = await holder(SQL_TYPES.decimal, 'decimal');
  for (const value of [0.11, 0.22]) await Holder.create({ value });
  expect(await Holder.select().sum('value' as never)).toBe('0.33');
});

test('an enum admits only its values, alone or in an array', async () => {
  if (postgres) await db.knex.raw("create type mood as enum ('glad', 'sad')");
  const options = { enum: ['glad', 'sad'] };
  const One = await holder(
    { postgres: 'mood', mariadb: "enum('glad', 'sad')", sqlite: 'text' }[dialect],
    'text',
    options,
  );
  const Many = await holder(arrayType('mood'), 'text', { ...options, array: true });
  await expectRoundTrip(One, ['glad', 'sad']);
  await expectRoundTrip(Many, [[], ['sad', 'glad']]);
  await expectFailure(() => One.create({ value: 'mad' }), InvalidInputError, 'one of: glad, sad');
  await expectFailure(() => Many.create({ value: ['mad'] }), InvalidInputError, 'one of: glad, sad');
});

test('a custom type encodes and decodes, alone or in an array', async () => {
  const path = columnType({
    base: 'text',
    encode: (value: { parts: string[] }) => value.parts.join('/'),
    decode: (text) => ({ parts: text.split('/') }),
  });
  await expectRoundTrip(await holder('text', path), [{ parts: ['a', 'b'] }, { parts: ['c'] }]);
  await expectRoundTrip(await holder(arrayType('text'), path, { array: true }), [[{ parts: ['a', 'b'] }, null]]);
});

test('readSql and writeSql wrap the column and its values', async () => {
  const shifted = columnType({
    base: 'integer',
    readSql: (column) => sql`${column} - 100`,
    writeSql: (value) => sql`${value} + 100`,
  });
  const Holder = await holder('integer', shifted);
  await expectRoundTrip(Holder, [1, 2]);
  expect(await Holder.where({ value: oneOf([2, 3]) }).pluck('value')).toEqual([2]);
  const stored = db.knex(db.table(Holder).describe().name).orderBy('id');
  expect(await stored.pluck('value')).toEqual([101, 102, null]);
});

test('readSql and writeSql are asked anew for each statement', async () => {
  let shift = 100;
  const shifted = columnType({
    base: 'integer',
    readSql: (column) => sql`${column} - ${shift}`,
    writeSql: (value) => sql`${value} + ${shift}`,
  });
  const Holder = await holder('integer', shifted);
  const five = Holder.where({ value: 5 });
  const first = await Holder.create({ value: 5 });
  expect([first.value, await five.pluck('id')]).toEqual([5, [first.id]]);
  shift = 10;
  const second = await Holder.create({ value: 5 });
  expect([second.value, await five.pluck('id')]).toEqual([5, [second.id]]);
  expect(await Holder.orderBy('id').pluck('value')).toEqual([95, 5]);
  expect(await Holder.select().fromSelf().max('value')).toBe(95);
});

test.each([
  ['Pacific/Kiritimati', -840],
  ['America/Los_Angeles', 480],
])('dates and zoneless timestamps are the same in a process in %s', async (TZ, offset) => {
  await db.schema.dropTableIfExists('moments').createTable('moments', (table) => {
    table.specificType('day', 'date');
    table.specificType('at', SQL_TYPES.timestamp);
  });
  await db.knex('moments').insert({ day: '2024-03-10', at: '2024-03-10 02:30:00.123' });
  const program = `
    const { Column, connect, Model, Table } = require('./src/index.ts');
    class Moment extends Model {}
    Column('date')(Moment.prototype, 'day');
    Column('timestamp')(Moment.prototype, 'at');
    Table('moments')(Moment);
    const db = connect(process.env.DATABASE_URL);
    const values = { day: '2024-03-10', at: new Date(${INSTANT.getTime()}) };
    Moment.create(values)
      .then(() => Moment.where(values).fetchAll())
      .then((rows) => console.log(JSON.stringify([values.at.getTimezoneOffset(), ...rows])))
      .finally(() => db.close());`;
  const env = { ...process.env, TZ, DATABASE_URL: databaseUrl() };
  const row = { day: '2024-03-10', at: INSTANT.toISOString() };
  expect(JSON.parse(node(['--require', 'tsx/cjs', '-e', program], { env }))).toEqual([offset, row, row]);
});
