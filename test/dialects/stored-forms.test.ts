import { between, col, CreatedAt, defineModels, DefinitionError, DeletedAt, gt, gte, lt, lte, Model } from 'scopeline';
import { oneOf, PrimaryKey, sql, Table } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { runScript } from '../support/driver';
import type { Chain } from '../support/tenants';

const db = useDatabase();
const onSqlite = dialect === 'sqlite' ? describe : describe.skip;
const at = (time: string) => new Date(`2026-04-03T${time}Z`);
const raw = async (text: string) => (await db.query(sql.text(text), { as: 'column' })).rows;
let count = 0;

function model(type: string, stored?: string, table = `formed_${++count}`): Chain {
  const columns = { id: 'integer', value: { type, stored, nullable: true } };
  return defineModels({ Row: { table, primaryKey: 'id', columns } } as Chain).Row;
}

test.each([
  ['seconds', '1775217600'],
  ['fractional seconds', '1775217600'],
  ['milliseconds', '1775217600000'],
  ['microseconds', '1775217600000000'],
  ['julian days', '2461134'],
  ['YYYY-MM-DDTHH:MM:SSZ', '2026-04-03T12:00:00Z'],
  ['YYYY-MM-DDTHH:MM:SS.SSSZ', '2026-04-03T12:00:00.000Z'],
  ['YYYY-MM-DDTHH:MM:SS.FZ', '2026-04-03T12:00:00Z'],
  ['YYYY-MM-DD HH:MM:SS[.SSSSSS]', '2026-04-03 12:00:00'],
  ['YYYY-MM-DD HH:MM:SS.SS +02:00', '2026-04-03 14:00:00.00 +02:00'],
  ['mixed', '2026-04-03 12:00:00'],
])('a timestamp stored as %s is written, compared and ordered by its instant', async (form, text) => {
  const Row = model('timestamp', form);
  await db.createTables([Row]);
  await Row.insertMany(['12:00:01', '12:00:00', '12:00:02'].map((time) => ({ value: at(time) })));
  const ids = (test: unknown) => Row.where({ value: test }).orderBy('value').pluck('id');
  if (dialect === 'sqlite') expect(await raw(`select value || '' from formed_${count} where id = 2`)).toEqual([text]);
  expect(await ids(at('12:00:01'))).toEqual([1]);
  expect(await ids(at('12:00:01.001'))).toEqual([]);
  expect(await ids(gte(at('12:00:01.001')))).toEqual([3]);
  expect(await ids(lt(at('12:00:01.001')))).toEqual([2, 1]);
  expect(await ids(between(at('12:00:00'), at('12:00:01.999')))).toEqual([2, 1]);
  expect(await ids(oneOf([at('12:00:00'), at('12:00:02.001')]))).toEqual([2]);
  expect(await Row.where(sql`${col('value')} > ${at('12:00:01')}`).pluck('id')).toEqual([3]);
  expect(await Row.select().max('value')).toEqual(at('12:00:02'));
  const page = await Row.orderBy('value').cursorPaginate({ perPage: 2 });
  const next = await Row.orderBy('value').cursorPaginate({ perPage: 2, after: page.nextCursor });
  expect(next.items.map(({ id }: Chain) => id)).toEqual([3]);

  await Row.where({ id: 1 }).updateAll({ value: sql.case([[{ id: 1 }, at('13:00:00')]], null) });
  expect(await ids(at('13:00:00'))).toEqual([1]);
  await Row.where({ id: 2 }).updateAll({ value: sql.now() });
  expect(Math.abs((await Row.findOrFail(2)).value - Date.now())).toBeLessThan(60_000);
  expect(await Row.where({ id: 2, value: lte(sql.now()) }).count()).toBe(1);
  expect(await db.check([Row])).toEqual([]);
});

test.each([
  ['boolean', 't/f', true, 't'],
  ['boolean', 'true/false', false, 'false'],
  ['uuid', 'upper case', '6F9619FF-8B86-4011-B42D-00C04FC964FF', '6F9619FF-8B86-4011-B42D-00C04FC964FF'],
  ['date', 'milliseconds', '2026-04-03', '1775174400000'],
  ['json', 'jsonb', { a: [1] }, 'blob'],
])('a %s stored as %s is found by the value that was read', async (type, form, value, text) => {
  const Row = model(type, form);
  await db.createTables([Row]);
  const row = await Row.create({ value });
  expect(await Row.where({ value: row.value }).count()).toBe(1);
  expect(await Row.where({ value: oneOf([value, row.value]) }).count()).toBe(1);
  const shown = type === 'json' ? 'typeof(value)' : "value || ''";
  if (dialect === 'sqlite') expect(await raw(`select ${shown} from formed_${count}`)).toEqual([text]);
});

test('lifecycle columns take a stored form, which their default has too', async () => {
  @Table('formed_notes')
  class Note extends Model {
    @PrimaryKey('integer') id!: number;
    @CreatedAt({ stored: 'YYYY-MM-DDTHH:MM:SS.SSSZ' }) createdAt!: Date;
    @DeletedAt({ stored: 'seconds' }) deletedAt!: Date | null;
  }
  await db.createTables([Note]);
  await (await Note.create({})).delete();
  await db.query(sql`insert into formed_notes (id) values (9)`);
  expect(await Note.select().pluck('id')).toEqual([9]);
  expect(await db.check([Note])).toEqual([]);
});

test('a relation pairs keys of different forms', async () => {
  const { Device, Ping } = defineModels({
    Device: {
      table: 'devices',
      primaryKey: 'id',
      columns: { id: { type: 'uuid', stored: 'upper case' } },
      relations: { pings: { hasMany: 'Ping', foreignKey: 'deviceId' } },
    },
    Ping: { table: 'pings', primaryKey: 'id', columns: { id: 'integer', deviceId: 'uuid' } },
  });
  await db.createTables([Device]);
  await db.createTables([Ping]);
  const { id } = await Device.create({});
  await Ping.create({ deviceId: id });
  expect((await Device.with('pings').findOrFail(id)).pings).toHaveLength(1);
  expect(await Device.join('pings').count()).toBe(1);
  expect(await Ping.where({ deviceId: oneOf(Device.select().columns('id')) }).count()).toBe(1);
});

test('a union gives the instants of columns in different forms', async () => {
  const [First, Second] = [model('timestamp', 'milliseconds'), model('timestamp', 'seconds')];
  await db.createTables([First, Second]);
  for (const Row of [First, Second]) await Row.create({ value: at('12:00:00') });
  const both = First.select().columns('value').union(Second.select().columns('value'));
  expect(await both.fetchAll()).toEqual([{ value: at('12:00:00') }]);
});

test('a form that the type does not have is refused', () => {
  expect(() => model('text', 'seconds')).toThrow(DefinitionError);
  expect(() => model('timestamp', 'YYYY-MM-DD hh')).toThrow(/Row.value cannot be stored as/);
});

onSqlite('rows in another form than the declared one', () => {
  const old = { value: lt(at('00:00:00')) };
  async function filled(values: string, type = 'datetime') {
    const table = `formed_${++count}`;
    const script = `create table ${table} (id integer primary key, value ${type}); insert into ${table} (value) values ${values}`;
    await runScript(databaseUrl(), script);
    return table;
  }

  test('keep a write, a subquery and a filter from comparing them, and check names the form', async () => {
    const table = await filled('(1775217600000)');
    const Row = model('timestamp', undefined, table);
    const remedy = /Row.value .* \{ stored: 'milliseconds' \}/;
    await expect(Row.where(old).deleteAll()).rejects.toThrow(remedy);
    await expect(Row.where({ id: oneOf(Row.where(old).columns('id')) }).deleteAll()).rejects.toThrow(remedy);
    await expect(Row.where(old).count()).rejects.toThrow(remedy);
    await expect(db.table(table).select().where(old).deleteAll()).rejects.toMatchObject({ code: 'STORED_FORM' });
    expect((await db.check([Row]))[0].message).toMatch(remedy);
    expect(await Row.select().pluck('value')).toEqual([at('12:00:00')]);
  });

  test.each(['another connection', 'a statement by hand', 'a default'])('are noticed when %s adds one', async (way) => {
    const table = await filled(
      '(1775217600000)',
      way === 'a default' ? 'datetime default current_timestamp' : 'datetime',
    );
    const Row = model('timestamp', 'milliseconds', table);
    expect(await Row.where(old).deleteAll()).toBe(0);
    const insert = `insert into ${table} (value) values ('2026-04-03 12:00:00')`;
    if (way === 'a default') await Row.create({});
    else await (way === 'another connection' ? runScript(databaseUrl(), insert) : db.query(sql.text(insert)));
    await expect(Row.where(old).deleteAll()).rejects.toThrow(/stored: 'mixed'/);
  });

  test('keep a write from comparing them along a path', async () => {
    const table = await filled("('t')", 'boolean');
    const { Child } = defineModels({
      Parent: { table, primaryKey: 'id', columns: { id: 'integer', value: 'boolean' } },
      Child: {
        table,
        primaryKey: 'id',
        columns: { id: 'integer' },
        relations: { parent: { belongsTo: 'Parent', foreignKey: 'id' } },
      },
    });
    await expect(Child.where({ 'parent.value': false }).deleteAll()).rejects.toThrow(/Parent.value .* 't\/f'/);
  });

  test('compare by their instant once they are declared mixed', async () => {
    const table = await filled("(1775217602000), (1775217601), ('2026-04-03T14:00:00.5+02:00'), ('2026-04-03')");
    const Row = model('timestamp', 'mixed', table);
    expect(await Row.orderBy('value').pluck('id')).toEqual([4, 3, 2, 1]);
    expect(await Row.where({ value: gt(at('12:00:00.500')) }).deleteAll()).toBe(2);
  });
});
