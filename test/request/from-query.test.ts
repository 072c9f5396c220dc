import { parse as flat } from 'node:querystring';
import express from 'express';
import fc from 'fast-check';
import { InvalidInputError, oneOf, sql, Table, UsageError } from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import { createShop, FIELDS, Item, Maker, ODD_TEXTS } from '../support/shop';
import { type Chain, createTenants, currentTenant, MODELS } from '../support/tenants';

const db = useDatabase();
beforeAll(() => createShop(db));

const ALLOW = {
  scopes: [
    'used',
    'cheapOrGone',
    'dearest',
    'anyNew',
    { over: 'integer', stocked: ['integer', 'integer'], among: { type: 'integer', array: true } },
  ],
  filters: FIELDS,
  sorts: ['name', 'price', 'stock', 'maker.name'],
  includes: ['maker.items'],
} as const;

const nested = express().set('query parser', 'extended').get('query parser fn');
const PARSERS = [(text: string) => new URLSearchParams(text), flat, nested];
const ids = async (url: string, chain: Chain = Item.orderBy('id'), more = {}) =>
  (await chain.fromQuery(new URLSearchParams(url), { ...ALLOW, ...more }).pluck('id')).join('');

test.each([
  ['', '12345'],
  ['page=2&utm_source=x&name=Anvil&filters=1', '12345'],
  ['scope=used,cheapOrGone', '4'],
  ['scope=used&scope=cheapOrGone', '4'],
  ['over=+4+&scope=used', '45'],
  ['stocked=1&stocked=5', '15'],
  ['among=2&among=6&among=3', '23'],
  ['scope=&over=&sort=&include=&filter[name]=&filter[stock][gt]=%20', '12345'],
  ['filter[name]=bolt, m4', '2'],
  ['filter[name][contains]=%25', '4'],
  ['filter[name][icontains]=AN', '13'],
  ['filter[stock][gte]=5&filter[stock][lt]=12', '15'],
  ['filter[stock][between]=0&filter[stock][between]=5', '125'],
  ['filter[stock][empty]=yes', '3'],
  ['filter[id]=1&filter[id]=3', '13'],
  ['filter[id][]=1&filter[id][]=3', '13'],
  ['filter[id][0]=1&filter[id][99]=3', '13'],
  ['filter[id][noneOf]=1', '2345'],
  ['filter[id]=1,3', '13'],
  ['filter[id][oneOf]=[1, 300, 4]', '14'],
  ['filter[id][noneOf]=1,2', '345'],
  ['filter[state]=new,used', '12345'],
  ['filter[name][oneOf]=bolt, m4', '2'],
  ['filter[stock][between]=0,5', '125'],
  ['filter[stock][between][1]=5&filter[stock][between][0]=0', '125'],
  ['filter[addedAt][between]=2026-04-02,2026-04-03', '123'],
  ['filter[addedAt]=2026/4/3', '23'],
  ['among=2,6,3', '23'],
  ['stocked=1,5', '15'],
  ['filter[name]=Anvil&filter[name][ne]=Easel', '1'],
  ...['true', 'TRUE', '1', 'on'].map((word) => [`filter[sale]=${word}`, '24']),
  ['filter[price][lt]=1.5', '2'],
  ['filter[code]=1152921504606846976', '1'],
  ['filter[tags]=a&filter[tags]=b', '1'],
  ['filter[due]=2026-05-01T00:00:00.000Z', '1'],
  ['filter[addedAt]=2026-04-03', '23'],
  ['filter[addedAt][lte]=2026-04-03', '123'],
  ['filter[addedAt][gt]=2026-04-03', '45'],
  ['filter[addedAt][ne]=2026-04-03', '145'],
  ['filter[addedAt]=2026-04-02&filter[addedAt]=2026-04-05', '15'],
  ['filter[addedAt][lte]=9999-12-31', '12345'],
  ['filter[addedAt][gte]=2026-04-04T02:00+02:00', '45'],
  ["filter[maker.name]=O'Neil", '34'],
  ['filter[maker.items.stock]=0', '125'],
  ['filter[maker.items.stock]=7', ''],
  ['sort=-price', '31542'],
  ['sort=-maker.name,price', '43251'],
  ['sort=-maker.name', '34125'],
])('?%s gives the items %s, however it was parsed', async (url, expected) => {
  for (const parse of PARSERS)
    expect((await Item.orderBy('id').fromQuery(parse(url), ALLOW).pluck('id')).join('')).toBe(expected);
});

test('a bare date is that day in the given zone', async () => {
  expect(await ids('filter[addedAt]=2026-04-03', undefined, { timeZone: 'Europe/Berlin' })).toBe('12');
  await expectFailure(() => ids('', undefined, { timeZone: 'Mars' }), UsageError, 'time zone');
});

test.each([
  ['scope=everywhere', 'scope', 'Use one of: used, cheapOrGone, dearest, anyNew'],
  ['scope=deleteAll', 'scope', 'does not allow'],
  ['scope=over', 'scope', 'Write over='],
  ['over=1,5', 'over', 'whole number'],
  ['over=1&over=2', 'over', 'one value'],
  ['stocked=1', 'stocked', '2 values'],
  ['filter[cost]=1', 'filter', 'Use one of: id, name'],
  ['filter[price]=1,5', 'filter[price]', 'decimal'],
  ['filter[price][oneOf]=1,5', 'filter[price][oneOf]', 'decimal'],
  ['filter[stock]=1,200', 'filter[stock]', 'whole number'],
  ['filter[stock][oneOf]=1,000', 'filter[stock][oneOf]', 'whole number'],
  ['filter[stock][gt]=1,5', 'filter[stock][gt]', 'whole number'],
  ['filter[id][oneOf]=1,,2', 'filter[id][oneOf]', 'whole number'],
  ['filter[addedAt]=03/04/2026', 'filter[addedAt]', 'ISO date'],
  ['filter[state]=broken', 'filter[state]', 'one of: new, used'],
  ['filter[stock][contains]=1', 'filter[stock][contains]', 'Use one of: eq, ne'],
  ['filter[name][$ne]=x', 'filter[name][$ne]', 'operator'],
  ['filter=x', 'filter', 'filter[field]'],
  ['sort=(select 1)', 'sort', 'Use one of: name, price'],
  ['sort[a]=name', 'sort[a]', 'sort='],
  ['include=maker.items.maker', 'include', 'Use one of: maker, maker.items'],
])('?%s is refused, naming %s', async (url, field, message) => {
  for (const parse of PARSERS) {
    const error = await failure(() => Item.fromQuery(parse(url), ALLOW));
    expect(error).toBeInstanceOf(InvalidInputError);
    expect(error).toMatchObject({ status: 400, issues: [{ field }], message: expect.stringContaining(message) });
  }
});

test('includes load under default scopes, and under the scopes that the list gives', async () => {
  const item = await Item.fromQuery({ include: 'maker.items' }, ALLOW).findOrFail(1);
  expect(item.toJSON()).toMatchObject({ maker: { items: { length: 3 } } });
  const maker = await Maker.fromQuery(
    { include: 'items' },
    { includes: [{ items: (items) => items.used() }] },
  ).findOrFail(1);
  expect(maker.toJSON()).toEqual({ id: 1, name: 'Acme', items: [expect.objectContaining({ id: 5 })] });
});

test('a filter on an aggregate goes to the groups', async () => {
  const groups = Item.select().columns('makerId', { n: sql.count() }).groupBy('makerId');
  expect(await groups.fromQuery({ 'filter[n][gt]': '2' }, { filters: ['n'] }).fetchAll()).toEqual([
    { makerId: 1, n: 3 },
  ]);
});

describe('a request cannot', () => {
  test('reach past a limit, by a filter, an order or a scope', async () => {
    const firstThree = Item.orderBy('id').limit(3);
    expect([await ids('scope=used', firstThree), await ids('sort=price', firstThree)]).toEqual(['3', '213']);
    expect(await ids('scope=dearest', Item.orderBy('id').limit(1))).toBe('1');
    expect(await ids('scope=used', Item.join('maker').orderBy('id').limit(3))).toBe('3');
  });

  test("join the chain's named set, or leave its last condition open", async () => {
    expect(await ids('scope=anyNew', Item.select().whereSet('state', { state: 'used' }))).toBe('');
    await expectFailure(() => Item.where({ id: 1 }).fromQuery({}, {}).orWhere({ id: 2 }), UsageError);
  });

  test('lift a default scope or name a hidden column, even where the list says so', async () => {
    await expectFailure(
      () => Item.fromQuery({ scope: 'everywhere' }, { scopes: ['everywhere'] }),
      UsageError,
      'lifts a default scope',
    );
    for (const allow of [{ filters: ['cost'] }, { sorts: ['cost'] }, { filters: ['maker.secret'] }] as never[]) {
      await expectFailure(() => Item.fromQuery({}, allow), UsageError, 'hidden');
    }
  });
});

describe("a request's scope", () => {
  let body: (makers: Chain) => Chain;
  @Table('makers')
  class Listed extends Maker {
    static listed(): Chain {
      return body(this.select());
    }
  }
  const call = (chain: Chain, scope: typeof body): Chain => {
    body = scope;
    return chain.fromQuery({ scope: 'listed' }, { scopes: ['listed'] });
  };
  const loaded = async (makers: Chain) =>
    (await makers.orderBy('id').fetchAll()).map(({ items }: { items: Item[] }) => items.map(({ id }) => id).join(''));
  const lift = (items: Chain) => items.unscoped();

  test.each<[string, typeof body]>([
    ['a load', (makers) => makers.with('items', lift)],
    [
      'a nested load',
      (makers) =>
        makers.with('items', (items: Chain) => items.with('maker', (maker: Chain) => maker.with('items', lift))),
    ],
    ['a count', (makers) => makers.withCount('items', lift)],
    ['a relation filter', (makers) => makers.whereHas('items', lift)],
    ['a join', (makers) => makers.join('items', lift)],
    ['a subquery', (makers) => makers.where({ id: oneOf(Item.unscoped().columns('makerId')) })],
    ['an arm of a union', (makers) => makers.union(makers.whereHas('items', lift))],
  ])('cannot lift a default scope in %s', async (_, scope) => {
    await expectFailure(() => call(Listed.select(), scope), UsageError, 'lifts a default scope');
    await expectFailure(() => (Listed as Chain).matching('listed', { allow: ['listed'] }), UsageError, 'lifts');
  });

  test('cannot reset a load, and an include can neither reset nor lift', async () => {
    const reset = (items: Chain) => items.reset('where');
    await expectFailure(() => call(Listed.select(), (makers) => makers.with('items', reset)), UsageError, 'resets');
    for (const items of [reset, lift])
      await expectFailure(
        () => Maker.fromQuery({ include: 'items' }, { includes: [{ items }] }),
        UsageError,
        'The include items',
      );
  });

  test.each<[string, (items: Chain) => Chain, string[]]>([
    ['a higher limit', (items) => items.limit(9), ['12', '34']],
    ['a condition', (items) => items.used(), ['', '34']],
    ['an offset', (items) => items.offset(1), ['2', '4']],
    ['another order', (items) => items.reset('order').orderBy('id', 'desc'), ['21', '43']],
  ])("stays within the limit of the chain's load with %s, as an include does", async (_, items, expected) => {
    const chain = Listed.with('items', (items) => items.orderBy('id').limit(2));
    expect(await loaded(call(chain, (makers) => makers.with('items', items)))).toEqual(expected);
    expect(await loaded(chain.fromQuery({ include: 'items' }, { includes: [{ items }] }))).toEqual(expected);
  });

  test("does not join a named set of the chain's load or join", async () => {
    const used = (items: Chain) => items.whereSet('state', { state: 'used' });
    const anyNew = (items: Chain) => items.anyNew();
    expect(await loaded(call(Listed.with('items', used), (makers) => makers.with('items', anyNew)))).toEqual(['', '']);
    expect(await call(Listed.join('items', used), (makers) => makers.join('items', anyNew)).count()).toBe(0);
  });

  test('cannot take away the matches of an outer join that the chain tests', async () => {
    const none = (makers: Chain) => makers.leftJoin('items', (items: Chain) => items.over(99));
    const idle = (Listed as Chain).leftJoin('items').where({ 'items.id': null });
    await expectFailure(() => call(idle, none), UsageError, 'outer join "items"');
    expect(await call(Listed.leftJoin('items'), none).count()).toBe(2);
  });
});

test('an include stays within the rows that the chain picks of a many-to-many or a has-one', async () => {
  await createTenants(db);
  for (const [model, name, pick] of [
    [MODELS.members, 'skills', (rows: Chain) => rows.orderBy('id', 'desc').limit(1)],
    [MODELS.teams, 'founder', (rows: Chain) => rows.orderBy('id', 'desc')],
  ]) {
    const loaded = async (select: Chain): Promise<number[][]> =>
      (await currentTenant.run(1, () => select.orderBy('id').fetchAll())).map((row: Chain) =>
        [row[name] ?? []].flat().map(({ id }) => id),
      );
    const chain = model.with(name, pick);
    const picked = await loaded(chain);
    const [dropped] = picked.flat();
    const includes = [{ [name]: (rows: Chain) => rows.where('id', '<>', dropped).limit(9) }];
    expect(await loaded(chain.fromQuery({ include: name }, { includes }))).toEqual(
      picked.map((each) => each.filter((id) => id !== dropped)),
    );
  }
});

test('a value that rows show may be listed, though it is made from a hidden column', async () => {
  const items = Item.select().withColumns({ priced: sql.case([[{ cost: null }, 0]], 1) });
  const chosen = items.fromQuery({ 'filter[priced]': '0', sort: 'priced' }, { filters: ['priced'], sorts: ['priced'] });
  expect(await chosen.count()).toBe(await Item.where({ cost: null }).count());
  await expectFailure(() => chosen.cursorPaginate(), UsageError, 'hidden column');
});

test('a request has at most 20 subqueries', async () => {
  const days = (count: number) =>
    Array.from({ length: count }, (_, at) => `2026-04-${String(at + 1).padStart(2, '0')}`);
  const filtered = (count: number) =>
    Maker.select()
      .withMax('items', 'addedAt', { as: 'last' })
      .fromQuery({ 'filter[last]': days(count) }, { filters: ['last'] });
  expect(await filtered(10).count()).toBe(2);
  await expectFailure(() => filtered(11), InvalidInputError, '20 subqueries');
});

test('any query gives rows of the chain or an InvalidInputError', async () => {
  const operators = [
    '',
    '[]',
    ...'eq ne gt lte between oneOf noneOf empty distinctFrom contains icontains like ilike startsWith __proto__'
      .split(' ')
      .map((name) => `[${name}]`),
  ];
  const key = fc.oneof(
    {
      weight: 12,
      arbitrary: fc
        .tuple(fc.constantFrom(...FIELDS), fc.constantFrom(...operators))
        .map(([field, operator]) => `filter[${field}]${operator}`),
    },
    fc.constantFrom(
      'scope',
      'sort',
      'include',
      'over',
      'among',
      'stocked',
      'filter[',
      'filter[__proto__][x]',
      '__proto__',
      'filter[a][b][c][d]',
    ),
  );
  const value = fc.oneof(
    { weight: 8, arbitrary: fc.constantFrom(...ODD_TEXTS, 'used', '-name', 'maker') },
    fc.string({ unit: 'binary' }),
    fc.jsonValue(),
  );
  const outcomes = { rows: 0, refused: 0 };
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(key, value), { minLength: 1, maxLength: 2 }), async (pairs) => {
      try {
        const rows = await Item.used().fromQuery(Object.fromEntries(pairs), ALLOW).fetchAll();
        expect(rows.filter(({ id }) => id < 3 || id > 5)).toEqual([]);
        outcomes.rows++;
      } catch (error) {
        if (!(error instanceof InvalidInputError)) throw error;
        outcomes.refused++;
      }
    }),
    { seed: 6, numRuns: Number(process.env.FUZZ_RUNS ?? 2500) },
  );
  expect(Math.min(outcomes.rows, outcomes.refused)).toBeGreaterThan(200);
});
