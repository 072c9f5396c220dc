import { connect, defineModels, sql } from 'scopeline';
import { dialect, extraDatabase } from '../support/database';
import { runScript } from '../support/driver';

const AWKWARD = {
  TimeZone: 'Pacific/Chatham',
  DateStyle: 'German',
  client_encoding: 'LATIN1',
  standard_conforming_strings: 'off',
  extra_float_digits: '-3',
  bytea_output: 'escape',
  array_nulls: 'off',
  plan_cache_mode: 'force_generic_plan',
};

const { Sample } = defineModels({
  Sample: {
    table: 'samples',
    primaryKey: 'id',
    columns: {
      id: 'integer',
      ratio: 'float',
      bytes: 'binary',
      day: 'date',
      at: 'timestamp',
      kind: { type: 'text', enum: ['東\\京'] },
      words: { type: 'text', array: true },
    },
  },
});
const values = {
  ratio: 1 / 3,
  bytes: Buffer.from([0, 92, 120, 255]),
  day: '2026-04-03',
  at: new Date('2026-04-03T23:30:00.250Z'),
  kind: '東\\京' as const,
  words: ['NULL', null] as string[],
};

// Through a pooler too, where some settings cannot be made to last.
(dialect === 'postgres' ? describe : describe.skip)('on a PostgreSQL database with awkward defaults', () => {
  const url = extraDatabase();
  const db = connect(url, { pool: { max: 2 } });
  afterAll(() => db.close());

  beforeAll(async () => {
    const name = new URL(url).pathname.slice(1);
    const changes = Object.entries(AWKWARD).map(
      ([setting, value]) => `alter database ${name} set ${setting} = '${value}'`,
    );
    await runScript(process.env.POSTGRES_URL!, changes.join('; '));
    await db.createTables([Sample]);
  });

  test('values are written, found and read exactly, in every kind of statement', async () => {
    expect(await Sample.create(values)).toMatchObject(values);
    await Sample.insertMany(Array.from({ length: 100 }, () => values));
    expect(await db.transaction(() => Sample.where(values).fetchLast())).toMatchObject({ ...values, id: 101 });
    for await (const row of Sample.select().stream()) expect(row).toMatchObject(values);
    expect(await Sample.where(values).count()).toBe(101);
  });

  test('a statement that cannot share a transaction still runs', async () => {
    expect((await db.query(sql`vacuum samples`)).affected).toBe(0);
  });

  test('bytes in another format are refused by name', async () => {
    const read = db.transaction(async () => {
      await db.query(sql`set local bytea_output = 'escape'`);
      return (await Sample.findOrFail(1)).bytes;
    });
    if (process.env.THROUGH_POOLER) expect(await read).toEqual(values.bytes);
    else await expect(read).rejects.toThrow('bytea_output');
  });
});
