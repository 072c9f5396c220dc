import { connect, oneOf, sql, UsageError } from 'scopeline';
import { readEntry } from '../../src/database/cache/entry';
import { databaseUrl, dialect, extraDatabase, useDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { expectFailure } from '../support/failure';
import { gate, rolledBack } from '../support/ledger';
import { createShop, Item, Maker, shop } from '../support/shop';

const db = useDatabase({ cache: { maxBytes: 20_000 } });
const otherUrl = extraDatabase();
let sent = 0;
beforeAll(async () => {
  await createShop(db);
  db.on('query', () => sent++);
});
beforeEach(() => db.query(sql`update makers set name = name`));

const KEEP = { ttl: 60_000 };
async function statements(work: () => unknown) {
  const before = sent;
  await work();
  return sent - before;
}

test('a hit gives equal models of its own, with their relations, and runs nothing', async () => {
  const select = Item.with('maker')
    .withColumns({ loose: sql`1 + 1` })
    .orderBy('id');
  const expected = await select.paginate();
  const first = await select.cached(KEEP).paginate();
  first.items[0].icon!.fill(0);
  first.items[0].tags!.push('changed');
  expect(await statements(async () => expect(await select.cached(KEEP).paginate()).toEqual(expected))).toBe(0);
});

test('values, default scopes and databases each have their own entries', async () => {
  const count = (stock: number) => Item.over(stock).cached(KEEP).count();
  expect([await count(0), await count(6), await shop.run(2, () => count(0))]).toEqual([3, 1, 1]);
  const other = connect(otherUrl, { name: 'other' });
  await other.createTables([Maker, Item]);
  expect([await Maker.select().cached(KEEP).count(), await other.table(Maker).select().cached(KEEP).count()]).toEqual([
    2, 0,
  ]);
  await other.close();
});

test('a write invalidates what read its table, by whatever path, and nothing else', async () => {
  const readers = [
    Maker.select(),
    Item.where({ 'maker.name': 'Acme' }),
    Item.whereHas('maker'),
    Item.where({ makerId: oneOf(Maker.select()) }),
    Item.select(),
  ];
  const misses = async () => {
    const found = [];
    for (const select of readers) found.push(await statements(() => select.cached(KEEP).count()));
    return found;
  };
  const maker = await Maker.findOrFail(2);
  const writes = [
    () => maker.update({ secret: 'other' }),
    () => Maker.insertMany(Array.from({ length: 120 }, () => ({ name: 'x', secret: '' }))),
    () => Maker.upsert([{ id: 2, name: 'Two', secret: '' }]),
    () => db.transaction(() => db.transaction(() => Maker.where({ name: 'x' }).deleteAll())),
    () => db.table('makers').select().where({ id: 2 }).updateAll({ secret: 'y' }),
  ];
  await misses();
  for (const write of writes) {
    await write();
    expect(await misses()).toEqual([1, 1, 1, 1, 0]);
  }
  await db.knex('makers').update({ secret: 'z' });
  expect(await misses()).toEqual([1, 1, 1, 1, 1]);
  await rolledBack(db, () => maker.update({ secret: 'undone' }));
  expect(await misses()).toEqual([0, 0, 0, 0, 0]);
});

test('a transaction reads past the cache, and what others cache meanwhile goes when it commits', async () => {
  const name = () => Maker.where({ id: 1 }).cached(KEEP).fetchValue('name');
  await name();
  const [written, read] = [gate(), gate()];
  const renaming = db.transaction(async () => {
    await Maker.where({ id: 1 }).updateAll({ name: 'Apex' });
    expect(await name()).toBe('Apex');
    written.open();
    await read.opened;
  });
  await written.opened;
  expect(await name()).toBe('Acme');
  read.open();
  await renaming;
  expect(await name()).toBe('Apex');
});

test('misses that come together share one statement, and one that fails is not kept', async () => {
  expect(
    await statements(() => Promise.all(Array.from({ length: 20 }, () => Item.used().cached(KEEP).fetchAll()))),
  ).toBe(1);
  const broken = () =>
    Item.where(sql`nothing = 1`)
      .cached(KEEP)
      .count()
      .catch(() => 'failed');
  expect(
    await statements(async () =>
      expect([await Promise.all([broken(), broken()]), await broken()]).toEqual([['failed', 'failed'], 'failed']),
    ),
  ).toBe(2);
});

test('a write from elsewhere is seen when the time is up, and `tables` names what a fragment reads', async () => {
  const secret = () => Maker.where({ id: 1 }).cached(KEEP).fetchValue('secret');
  const old = await secret();
  await runScript(databaseUrl(), "update makers set secret = 'elsewhere'");
  expect(await secret()).toBe(old);
  const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + KEEP.ttl + 1);
  expect(await secret().finally(() => clock.mockRestore())).toBe('elsewhere');

  const stocked = () =>
    Maker.where(sql`exists (select 1 from items where stock = 99)`)
      .cached({ ...KEEP, tables: ['items'] })
      .exists();
  expect(await stocked()).toBe(false);
  await Item.where({ id: 1 }).updateAll({ stock: 99 });
  expect(await stocked()).toBe(true);
});

test('when it is full, what was used longest ago goes', async () => {
  const count = (n: number) => Item.over(n).cached(KEEP).count();
  for (let n = 1; n < 100; n++) await Promise.all([count(0), count(n)]);
  expect([await statements(() => count(0)), await statements(() => count(1))]).toEqual([0, 1]);
});

test('a ttl must be given', async () => {
  for (const wrong of [undefined, {}, { ttl: 0 }, { ttl: '5' }, { ttl: 1, tll: 1 }])
    await expectFailure(() => Item.select().cached(wrong as never), UsageError);
});

if (dialect === 'sqlite') {
  test('entries of format 1 open', () => {
    const entry =
      '[1,"t",[["a","whole number",false,null],["b","text",true,["+",""]],["c",null,false,null]],[[["i","9007199254740993"],"x",null],[1.5,["b","aGk="],["n","Infinity"]]]]';
    expect(readEntry('t', entry)).toMatchObject({
      fields: [
        { name: 'a', type: 'whole number' },
        { type: { base: 'text', array: true }, exact: ['+', ''] },
        { type: undefined },
      ],
      rows: [
        [9007199254740993n, 'x', null],
        [1.5, Buffer.from('hi'), Infinity],
      ],
    });
    expect([readEntry('other', entry), readEntry('t', entry.slice(1))]).toEqual([undefined, undefined]);
  });
}
