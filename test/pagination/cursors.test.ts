import fc from 'fast-check';
import { col, Computed, defineModels, InvalidInputError, outer, sql, Table, UsageError } from 'scopeline';
import { writeCursor } from '../../src/pagination/cursor-text';
import { dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { rolledBack } from '../support/ledger';
import { walk } from '../support/rows';
import { createShop, Item, Maker, ODD_TEXTS } from '../support/shop';
import { type Chain, createTenants, currentTenant, MODELS } from '../support/tenants';

const db = useDatabase();
beforeAll(async () => {
  await createShop(db);
  await createTenants(db);
});

const ids = (page: { items: { id: number }[] }) => page.items.map(({ id }) => id);

test('a page knows its neighbours, and the ends know that they have none', async () => {
  const first = await Item.cursorPaginate({ perPage: '2', after: '' });
  const second = await Item.cursorPaginate({ perPage: 2, after: first.nextCursor });
  const last = await Item.cursorPaginate({ perPage: 2, after: second.nextCursor });
  expect([first, second, last].map(ids)).toEqual([[1, 2], [3, 4], [5]]);
  expect([first.previousCursor, last.nextCursor]).toEqual([null, null]);
  expect(await Item.cursorPaginate({ perPage: 2, before: second.previousCursor })).toEqual(first);
  expect(await Item.where({ id: 0 }).cursorPaginate()).toEqual({ items: [], nextCursor: null, previousCursor: null });
  expect(first.nextCursor).toMatch(/^[\w-]+$/);
  expect(second.linkHeader('/items?q=a&after=old')).toBe(
    `</items?q=a>; rel="first", </items?q=a&before=${second.previousCursor}>; rel="prev", </items?q=a&after=${second.nextCursor}>; rel="next"`,
  );
});

test('pages joined equal the whole result, both ways, for any order', () =>
  currentTenant.run(1, () => {
    const order = fc.tuple(
      fc.constantFrom('size', 'tenant', 'team_id', 'mentor_id', 'team.size', 'id'),
      fc.constantFrom('asc', 'desc'),
      fc.constantFrom(undefined, 'first', 'last'),
    );
    const base = fc.constantFrom<(select: Chain) => Chain>(
      (s) => s,
      (s) => s,
      (s) => s.limit(9).offset(2),
      (s) => s.join('pupils'),
      (s) => s.unionAll(s.where({ size: 1 })),
    );
    return fc.assert(
      fc.asyncProperty(
        base,
        fc.array(order, { maxLength: 3 }),
        fc.integer({ min: 2, max: 7 }),
        async (start, orders, perPage) => {
          const select = orders.reduce(
            (chain, [name, direction, nulls]) => chain.orderBy(name, direction, { nulls }),
            start(MODELS.members.select()),
          );
          expect(await walk(select, perPage)).toEqual((await select.paginate({ perPage: 1000 })).items);
        },
      ),
      { seed: 6, numRuns: 60 },
    );
  }));

test.each([
  'name',
  'state',
  'stock',
  'price',
  'sale',
  'addedAt',
  'due',
  'code',
  'icon',
  sql`length(${col('name')})`,
] as const)('one a page, by column %#', async (column) => {
  for (const direction of ['asc', 'desc'] as const) {
    const select = Item.orderBy(column, direction);
    expect(await walk(select, 1)).toEqual(await select.orderBy('id').fetchAll());
  }
});

test('groups, distinct rows and windows have cursors too', async () => {
  const place = sql`rank() over (order by ${col('price')})`.returns('integer');
  for (const select of [
    Item.select().columns('stock', { n: sql.count() }).groupBy('stock').orderBy('n', 'desc'),
    Item.select().columns('state', 'sale').distinct(),
    Item.select().withColumns({ place }).orderBy('place', 'desc'),
    Maker.withCount('items').orderBy('itemsCount'),
  ] as Chain[]) {
    expect(await walk(select, 1)).toEqual((await select.paginate()).items);
  }
});

test('values that JavaScript would round, or that sort by another rule, keep their place', async () => {
  if (dialect === 'postgres') await db.query(sql`create type level as enum ('low', 'mid', 'high')`);
  const level = { postgres: 'level', mariadb: "enum('low', 'mid', 'high')", sqlite: 'text' }[dialect];
  await db.query(
    sql.text(
      `create table exact (id integer primary key, seen ${dialect === 'postgres' ? 'timestamp' : 'datetime'}(6), big bigint, small float(10), sum decimal(30, 20), level ${level})`,
    ),
  );
  await db.query(sql`insert into exact values
    (1, '2026-01-01 00:00:00.000003', 9007199254740995, 0.1, 0.1 + 0.2, 'high'), (2, '2026-01-01 00:00:00.000002', 9007199254740993, 0.1, 0.3, 'low'),
    (3, '2026-01-01 00:00:00.000001', 9007199254740994, 0.7, 0.1 + 0.2, 'mid'), (4, '2026-01-01 00:00:00.000002', 9007199254740992, 0.7, 0.30000000000000000001, 'high')`);
  const { Exact } = defineModels({
    Exact: {
      table: 'exact',
      primaryKey: 'id',
      columns: { id: 'integer', seen: 'timestamp', big: 'bigint', small: 'float', sum: 'decimal', level: 'text' },
    },
  });
  for (const column of ['seen', 'big', 'small', 'sum', 'level'] as const) {
    for (const select of [Exact.orderBy(column), Exact.orderBy(column, 'desc')])
      expect(await walk(select, 1)).toEqual(await select.orderBy('id').fetchAll());
  }
});

test('rows that come and go do not move the page', () =>
  rolledBack(db, async () => {
    const { nextCursor } = await Item.cursorPaginate({ perPage: 2 });
    await Item.among([1, 2]).deleteAll();
    expect(ids(await Item.cursorPaginate({ perPage: 2, after: nextCursor }))).toEqual([3, 4]);
  }));

test('a cursor of another order or table is refused', async () => {
  const { nextCursor: after } = await Item.orderBy('name').cursorPaginate({ perPage: 1 });
  for (const other of [Item.orderBy('name', 'desc'), Item.orderBy('state'), Item.select(), Maker.orderBy('name')]) {
    await expectFailure(() => other.cursorPaginate({ after }), InvalidInputError, 'another order');
  }
  await expectFailure(
    () => Item.orderBy('name').cursorPaginate({ after, before: after }),
    InvalidInputError,
    'not both',
  );
});

test('an order that a cursor would give away, or cannot hold, is refused', async () => {
  await expectFailure(() => Item.orderBy('cost').cursorPaginate(), UsageError, 'hidden');
  await expectFailure(() => Item.orderBy('tags').cursorPaginate(), UsageError, 'array');
});

describe('a hidden column', () => {
  @Table('makers')
  class Hinted extends Maker {
    @Computed('text', () => sql`substr(${col('secret')}, 1, 2)`) hint!: string;
  }
  const lower = sql<string>`lower(${col('secret')})`;
  const named = (column: string): Chain => (Maker as Chain).select().columns('id', { word: column });

  test.each<[string, () => Chain]>([
    ['a fragment', () => Maker.orderBy(lower)],
    ['raw SQL', () => Maker.orderBy(sql`lower(makers.secret)`)],
    ['an alias', () => Maker.select().withColumns({ lower }).orderBy('lower')],
    ['a computed column', () => Hinted.orderBy('hint')],
    ['a path', () => Item.orderBy(sql`lower(${col('maker.secret')})`)],
    ['a join', () => Item.join('maker').orderBy(sql`lower(${col('maker.secret')})`)],
    ['an aggregate', () => Maker.select().withMax('items', 'cost').orderBy('itemsCostMax')],
    ['a subquery', () => Item.orderBy(sql`${Maker.where({ id: outer('makerId') }).columns('secret')}`)],
    ['outer()', () => Item.orderBy(sql`${Maker.where({ id: 1 }).columns({ cost: sql`${outer('cost')}` })}`)],
    ['fromSelf()', () => named('secret').fromSelf().orderBy('word')],
    ['a common table expression', () => named('secret').asCte().orderBy('word')],
    ["a union's later arm", () => named('name').union(named('secret')).orderBy('word')],
    [
      'the steps of a recursion',
      () =>
        (Maker as Chain)
          .select()
          .columns('id', { a: 'name', b: 'name' })
          .recursive((found: Chain) =>
            found.join(Maker, { as: 'm', using: 'id' }).columns('id', { a: 'b', b: 'm.secret' }),
          )
          .columns('a')
          .orderBy('a'),
    ],
  ])('stays out of a cursor through %s', (_, select) =>
    expectFailure(() => select().cursorPaginate(), UsageError, 'hidden column'),
  );

  test('may choose the rows of a subquery that the order counts, and its name may stand in a string', async () => {
    const counted = Maker.withCount('items', (items) => items.where({ cost: 1 })).orderBy('itemsCount');
    expect(ids(await counted.cursorPaginate())).toEqual([2, 1]);
    expect(ids(await Maker.orderBy(sql`coalesce(name, 'secret')`).cursorPaginate())).toEqual([1, 2]);
  });
});

test('cursors of format 1 open', async () => {
  const after = {
    postgres: 'AWDMu2ovcfN3WyJzQWNtZSIsInMyMDI2LTA0LTAzIDAwOjAwOjAwKzAwIixudWxsLCJzMiJd',
    sqlite: 'AePmCM4b0jGFWyJzQWNtZSIsInMyMDI2LTA0LTAzIDAwOjAwOjAwIixudWxsLCJpMiJd',
    mariadb: 'AaIwp7hsesYbWyJzQWNtZSIsInMyMDI2LTA0LTAzIDAwOjAwOjAwLjAwMDAwMCIsbnVsbCwiczIiXQ',
  }[dialect];
  const select = Item.orderBy('maker.name').orderBy('addedAt', 'desc').orderBy('code', 'asc', { nulls: 'last' });
  expect(ids(await select.cursorPaginate({ after }))).toEqual([1, 4, 3]);
});

test('a damaged cursor is refused, and a forged one gives a page or is refused', async () => {
  const select = Item.orderBy('addedAt');
  const good = (await select.cursorPaginate({ perPage: 1 })).nextCursor!;
  const damaged = fc.oneof(
    fc
      .tuple(fc.nat(good.length), fc.nat(2), fc.string({ unit: 'binary', maxLength: 2 }))
      .map(([at, cut, text]) => good.slice(0, at) + text + good.slice(at + cut)),
    fc.constantFrom(...ODD_TEXTS),
    fc.jsonValue(),
  );
  await fc.assert(
    fc.asyncProperty(
      damaged.filter((after) => ![good, '', null].includes(after as string)),
      (after) => expectFailure(() => select.cursorPaginate({ after }), InvalidInputError),
    ),
    { seed: 6, numRuns: 500 },
  );

  const signature = JSON.stringify(['items', ['added_at', false, ''], ['id', false, '']]);
  const raw = fc.oneof(
    fc.constantFrom(...ODD_TEXTS, null),
    fc.double(),
    fc.bigInt(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  );
  let pages = 0;
  await fc.assert(
    fc.asyncProperty(raw, raw, async (a, b) => {
      const outcome = await select.cursorPaginate({ after: writeCursor(signature, [a, b]) }).catch((error) => error);
      if (outcome instanceof InvalidInputError) return;
      if (!outcome.items) throw outcome;
      expect(ids(outcome)).not.toContain(6);
      pages++;
    }),
    { seed: 6, numRuns: 400 },
  );
  expect(pages).toBeGreaterThan(0);
});
