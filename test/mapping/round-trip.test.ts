import { deserialize, serialize } from 'node:v8';
import fc from 'fast-check';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { node } from '../support/processes';

const db = useDatabase();
const postgres = dialect === 'postgres';
const seed = Number(process.env.SEED ?? 1);
// Enough for insertMany to use COPY on PostgreSQL.
const ROWS = 100;

const text = fc.oneof(
  fc.string({ unit: 'binary' }).map((value) => value.replaceAll('\0', '')),
  fc.string({ unit: fc.constantFrom(...'\\\'"\t\n\r{},?$%. N1', 'NULL') }),
);
const float = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
const instant = fc.oneof(
  fc.date({ min: new Date('0001-01-01T00:00:00Z'), max: new Date('9999-12-31T23:59:59.999Z'), noInvalidDate: true }),
  // Clock times that one of the zones skipped or repeated, and the ends of the range.
  fc
    .constantFrom(
      '2024-03-10T02:30:00',
      '2024-11-03T01:30:00',
      '1994-12-31T12:00:00',
      '0001-01-01T00:00:00',
      '0099-12-31T23:59:59',
      '9999-12-31T23:59:59.999',
    )
    .map((clock) => new Date(`${clock}Z`)),
);
// SQLite keeps a decimal as a double, which holds 15 digits.
const digits = dialect === 'sqlite' ? 15 : 30;
const decimal = fc.bigInt({ min: 1n - 10n ** BigInt(digits), max: 10n ** BigInt(digits) - 1n }).map((units) => {
  const figures = String(units < 0n ? -units : units).padStart(5, '0');
  return `${units < 0n ? '-' : ''}${figures.slice(0, -4)}.${figures.slice(-4)}`;
});
const time = fc
  .tuple(instant, fc.nat(999))
  .map(([at, micros]) => (at.toISOString().slice(11, 23) + String(micros).padStart(3, '0')).replace(/\.?0{1,6}$/, ''));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    text,
    float,
    fc.boolean(),
    fc.array(fc.option(tie('json')), { maxLength: 3 }),
    fc.dictionary(text, fc.option(tie('json')), { maxKeys: 3, noNullPrototype: true }),
  ),
}));

const TYPES: [type: string, sqlType: string, values: fc.Arbitrary<unknown>][] = [
  ['integer', 'bigint', fc.maxSafeInteger()],
  ['float', 'double precision', float],
  ['bigint', 'bigint', fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
  ['decimal', `decimal(${digits}, 4)`, decimal],
  ['text', 'text', text],
  ['uuid', postgres ? 'uuid' : 'char(36)', fc.uuid()],
  ['time', 'time(6)', time],
  ['date', 'date', instant.map((at) => at.toISOString().slice(0, 10))],
  ['timestamp', postgres ? 'timestamp(3)' : 'datetime(3)', instant],
  ['timestamp', postgres ? 'timestamptz' : 'datetime(6)', instant],
  ['boolean', 'boolean', fc.boolean()],
  ['json', { postgres: 'jsonb', mariadb: 'json', sqlite: 'text' }[dialect], json],
  ['binary', postgres ? 'bytea' : 'blob', fc.uint8Array().map((bytes) => Buffer.from(bytes))],
];
const COLUMNS = TYPES.flatMap(([type, sqlType, values], index) => [
  { name: `${type}_${index}`, type, array: false, sqlType, values },
  {
    name: `${type}_array_${index}`,
    type,
    array: true,
    sqlType: postgres ? `${sqlType}[]` : 'text',
    values: fc.array(fc.option(values), { maxLength: 3 }),
  },
]);

beforeAll(async () => {
  await db.schema.createTable('samples', (table) => {
    table.integer('id').primary();
    for (const { name, sqlType } of COLUMNS) table.specificType(name, sqlType);
  });
});

// TZ is read when a process starts; setting it inside jest's sandbox changes nothing.
const PROGRAM = `
  const v8 = require('node:v8');
  const { Column, connect, Model, PrimaryKey, Table } = require('./src/index.ts');
  const { columns, rows } = v8.deserialize(require('node:fs').readFileSync(0));
  class Sample extends Model {}
  PrimaryKey('integer')(Sample.prototype, 'id');
  for (const { name, type, array } of columns) Column(type, { array, nullable: true })(Sample.prototype, name);
  Table('samples')(Sample);
  const db = connect(process.env.DATABASE_URL);
  const plain = (models) => models.map((model) => ({ ...model }));
  const stored = async () => plain(await Sample.orderBy('id').fetchAll());
  const clear = () => Sample.select().everyRow().deleteAll();
  db.transaction(async () => {
    const read = { offset: new Date('2024-01-01').getTimezoneOffset() };
    await clear();
    read.returned = plain(await Sample.insertMany(rows, { returning: true }));
    await clear();
    await Sample.insertMany(rows);
    read.inserted = await stored();
    await clear();
    await Sample.insertMany(rows.map(({ id }) => ({ id })));
    for (const { id, ...values } of rows) await Sample.where({ id }).updateAll(values);
    read.updated = await stored();
    console.log(v8.serialize(read).toString('base64'));
  }).finally(() => db.close());`;

/** Both sides pass through the same copy, as jest's sandbox has classes of its own. */
const copied = (value: unknown) => deserialize(serialize(value));

test.each([
  ['Pacific/Kiritimati', -840],
  ['Asia/Kathmandu', -345],
  ['America/Los_Angeles', 480],
])('every column type keeps arbitrary values in a process in %s', (TZ, offset) => {
  const row = fc.record(Object.fromEntries(COLUMNS.map(({ name, values }) => [name, fc.option(values, { freq: 10 })])));
  const rows = fc.sample(row, { numRuns: ROWS, seed: seed + offset }).map((values, id) => ({ ...values, id }));
  const columns = COLUMNS.map(({ name, type, array }) => ({ name, type, array }));
  const output = node(['--require', 'tsx/cjs', '-e', PROGRAM], {
    env: { ...process.env, TZ, DATABASE_URL: databaseUrl() },
    input: serialize({ columns, rows }),
    maxBuffer: 2 ** 25,
  });
  const read = deserialize(Buffer.from(output, 'base64'));
  expect(read.offset).toBe(offset);
  for (const path of ['returned', 'inserted', 'updated']) {
    expect(read[path]).toHaveLength(ROWS);
    for (const [index, written] of copied(rows).entries())
      expect({ path, ...read[path][index] }).toEqual({ path, ...written });
  }
});
