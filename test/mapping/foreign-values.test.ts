import { join } from 'node:path';
import fc from 'fast-check';
import { InvalidInputError, type ModelClass, oneOf } from 'scopeline';
import { useProjects } from '../support/command';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { type Driver, openDriver } from '../support/driver';

// Whatever is read can be bound back and found again, and written back unchanged; or else it is refused by name.

let driver: Driver;
// Before the database is dropped.
afterAll(() => driver.close());
const db = useDatabase();
const newProject = useProjects();
const seed = Number(process.env.SEED ?? 1);
const SAMPLES = 5;

const quoted = (text: string) =>
  `'${(dialect === 'mariadb' ? text.replaceAll('\\', '\\\\') : text).replaceAll("'", "''")}'`;
const whole = (bits: number, signed = true) =>
  fc
    .bigInt({ min: signed ? -(2n ** BigInt(bits - 1)) : 0n, max: 2n ** BigInt(signed ? bits - 1 : bits) - 1n })
    .map(String);
const figures = (length: number) =>
  fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: length, maxLength: length });
const fixed = (before: number, after: number) =>
  fc.tuple(figures(before - 1), figures(after)).map(([a, b]) => `1${a}.${b}`);
const double = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => (value + 0).toExponential());
const single = fc.float({ noNaN: true, min: -(2 ** 100), max: 2 ** 100 }).map((value) => (value + 0).toExponential());
const words = fc.string({ unit: fc.constantFrom(...'aB é🙂\\\'"{},%?'), maxLength: 8 });
const instant = fc.date({ min: new Date('1971-01-01'), max: new Date('2037-12-31'), noInvalidDate: true });
const day = instant.map((at) => at.toISOString().slice(0, 10));
const clock = fc.tuple(instant, figures(6)).map(([at, micros]) => at.toISOString().slice(11, 20) + micros);
const moment = fc.tuple(day, clock).map((parts) => parts.join(' '));
const hex = fc.uint8Array({ maxLength: 8 }).map((bytes) => Buffer.from(bytes).toString('hex'));
const document = fc
  .tuple(whole(80), fixed(3, 25), words)
  .map(([big, long, text]) => `{"a":${big},"b":[${long},{"c":${big}}],"d":${JSON.stringify(text)}}`);
const text = (values: fc.Arbitrary<string>) => values.map(quoted);
const blob = hex.map((digits) => `x'${digits}'`);

/** A column's type, SQL for arbitrary values, for chosen ones, and for those that are read but refused as arguments. */
type Kind = [type: string, values?: fc.Arbitrary<string>, chosen?: string[], refused?: string[]];
const texts = (...values: string[]) => values.map(quoted);
const listOf = (values: fc.Arbitrary<string>, type: string) =>
  fc.array(fc.option(values, { nil: 'null' }), { maxLength: 3 }).map((items) => `array[${items}]::${type}[]`);

const POSTGRES: Kind[] = [
  ['smallint', whole(16)],
  ['integer', whole(32)],
  ['bigint', whole(64)],
  ['oid', whole(32, false)],
  ['real', text(single), ['0.1'], texts('NaN', 'Infinity')],
  ['double precision', text(double), [], texts('NaN', '-Infinity')],
  ['numeric', fixed(30, 30), ['1.50'], texts('NaN', 'Infinity')],
  ['money', fixed(6, 2)],
  ['text', text(words)],
  ['varchar(9)', text(words)],
  ['char(9)', text(words)],
  ['uuid', text(fc.uuid())],
  ['boolean', undefined, ['true', 'false']],
  ['bytea', text(hex.map((digits) => `\\x${digits}`))],
  ['date', text(day), [], texts('infinity', '-infinity', '0044-03-15 BC', '12345-01-01')],
  ['time', text(clock), texts('24:00:00')],
  ['timetz', text(clock.map((time) => `${time}+05:45`))],
  ['interval', text(clock.map((time) => `1 year -2 days ${time}`))],
  ...['timestamp', 'timestamptz'].map((type): Kind => [
    type,
    text(moment),
    texts(
      'infinity',
      '-infinity',
      '0044-03-15 12:00:00.000001 BC',
      '0001-01-01 00:00:00.000001',
      '294276-01-01',
      '2024-02-29 01:02:03.0004',
    ),
  ]),
  ['json', text(document), texts('"text"', '1.5')],
  ['jsonb', text(document), texts('[1e400, 1e-400]')],
  ['bit(5)', undefined, ["b'00101'"]],
  ['varbit', undefined, ["b'001'", "b''"]],
  ['inet', text(fc.ipV4())],
  ['macaddr', undefined, texts('08:00:2b:01:02:03')],
  ['int4range', undefined, texts('[1,5)', 'empty')],
  ['tsvector', undefined, texts('a:1 fat:2')],
  ['mood', undefined, texts('glad')],
  ['integer[]', undefined, texts('{1,NULL}', '{}'), texts('{{1,2},{3,4}}', '[0:1]={1,2}')],
  ['integer[][]', undefined, texts('{{1,2},{3,4}}', '[0:1]={1,2}')],
  ['text[]', listOf(text(words), 'text')],
  ['real[]', listOf(text(single), 'real')],
  ['timestamptz[]', listOf(text(moment), 'timestamptz'), texts('{infinity}')],
  [
    'jsonb[]',
    listOf(text(fc.oneof(document, whole(80))), 'jsonb'),
    texts('{12345678901234567891}'),
    texts('{{1},{2}}'),
  ],
];
const MARIADB: Kind[] = [
  ['tinyint', whole(8)],
  ['mediumint unsigned', whole(24, false)],
  ['int unsigned', whole(32, false)],
  ['bigint', whole(64)],
  ['bigint unsigned', whole(64, false), ['18446744073709551615']],
  ['float', single, ['0.1', '1.2345678']],
  ['double', double],
  ['decimal(65, 30)', fixed(35, 30)],
  ['boolean', undefined, ['0', '1']],
  ['bit(1)', undefined, ['0', '1']],
  ['bit(8)', whole(8, false), ['53']],
  ['bit(64)', whole(64, false), ['18446744073709551615']],
  ['char(9)', text(words)],
  ['text', text(words)],
  ['binary(8)', blob],
  ['blob', blob],
  ['uuid', text(fc.uuid({ version: 4 }))],
  ['inet6', text(fc.ipV6())],
  ["enum('2', '1')", undefined, texts('1', '2')],
  ["set('a', 'b')", undefined, texts('', 'b,a')],
  ['year', undefined, ['0', '1901', '2155']],
  ['date', text(day), [], texts('0000-00-00', '2020-00-00', '2020-05-00', '0000-01-01')],
  ['time(6)', text(clock), texts('24:00:00'), texts('838:59:59', '-00:00:01.5', '25:00:00')],
  ['datetime(6)', text(moment), texts('0000-00-00 00:00:00', '2020-05-00 01:02:03.000004', '2020-00-00', '0000-01-01')],
  ['timestamp(6) null', text(moment), texts('0000-00-00 00:00:00')],
  ['json', text(document), texts('"text"', '1.5')],
  ['point', undefined, ['point(1.5, 0.1)']],
];
const SQLITE: Kind[] = [
  ['integer', whole(53)],
  ['bigint', whole(64)],
  ['real', double, [], ['9e999']],
  ['decimal(15, 4)', fixed(11, 4)],
  ['text', text(words)],
  ['blob', blob],
  ['uuid', text(fc.uuid())],
  ['boolean', undefined, ['0', '1']],
  ['date', text(day)],
  ['time', text(clock.map((time) => time.slice(0, 8)))],
  ['datetime', text(moment.map((at) => at.slice(0, 19)))],
  ['datetime', text(moment)],
  ['datetime', instant.map((at) => String(at.getTime() + 1e11))],
  ['datetime', instant.map((at) => String(Math.floor(at.getTime() / 1000)))],
  ['datetime', fc.tuple(instant, figures(3)).map(([at, micros]) => `${at.getTime() + 1e11}${micros}`)],
  ['datetime', text(instant.map((at) => at.toISOString()))],
  ['datetime', text(fc.tuple(day, clock, figures(3)).map(([date, time, nanos]) => `${date}T${time}${nanos}Z`))],
  ['datetime', text(moment.map((at) => `${at}+02:00`))],
  ['boolean', undefined, texts('t', 'f')],
  ['uuid', text(fc.uuid().map((id) => id.toUpperCase()))],
  ['json', text(document)],
  ['jsonb', text(document).map((json) => `jsonb(${json})`)],
];

const kinds = { postgres: POSTGRES, mariadb: MARIADB, sqlite: SQLITE }[dialect].map(
  ([type, values, chosen = [], refused = []], index) => ({
    type,
    table: `kind${index}`,
    values: [...refused, ...chosen, ...(values ? fc.sample(values, { seed: seed + index, numRuns: SAMPLES }) : [])],
    refused: refused.length,
  }),
);

let models: ModelClass[];

beforeAll(async () => {
  driver = await openDriver(databaseUrl());
  if (dialect === 'postgres') await driver.script("set timezone = 'UTC'; create type mood as enum ('glad')");
  for (const { table, type, values } of kinds) {
    await driver.script(`create table ${table} (id integer primary key, note integer, held ${type});
      insert into ${table} values ${values.map((value, id) => `(${id}, 0, ${value})`)}`);
  }
  const project = newProject();
  expect(project.scopeline(['pull', '--out', 'models', '--url', databaseUrl()]).status).toBe(0);
  models = Object.values(jest.requireActual(join(project.folder, 'models/index.ts')));
});

/** The stored values, as text that hides no difference. */
async function stored(table: string, type: string) {
  const shown = {
    postgres: 'held::text',
    mariadb: `hex(cast(${type === 'float' ? 'held * 1e0' : 'held'} as binary))`,
    sqlite: type === 'jsonb' ? 'typeof(held) || json(held)' : 'quote(held)',
  }[dialect];
  return (await driver.rows(`select ${shown} as shown from ${table} order by id`)).map((row) => row.shown);
}

test.each(kinds)(
  '$type is found again and written back unchanged ($table)',
  async ({ table, type, values, refused }) => {
    // eslint-disable-next-line @typescript-eslint/no-explicit-any
    const Kind: any = models.find((model) => db.table(model).describe().name === table);
    const before = await stored(table, type);
    const rows = await Kind.orderBy('id').fetchAll();
    expect(rows).toHaveLength(values.length);
    for (const row of rows) {
      const { id, held } = row;
      const uses = [
        () => Kind.where({ id, held }).count(),
        // PostgreSQL has no list of arrays.
        () => Kind.where({ id, held: type.endsWith('[][]') ? held : oneOf([held, held]) }).count(),
        () => Kind.where({ id }).updateAll({ held }),
      ];
      await row.update({ note: 1 });
      for (const use of uses) {
        const outcome = await (async () => await use())().catch((error) => error);
        if (id >= refused) expect([values[id], outcome]).toEqual([values[id], 1]);
        else {
          expect(outcome).toBeInstanceOf(InvalidInputError);
          expect(outcome.message).toMatch(/\.held .*(sql`|as text)/);
        }
      }
    }
    expect(await Kind.where({ note: 1 }).count()).toBe(values.length);
    expect(await stored(table, type)).toEqual(before);
  },
);
