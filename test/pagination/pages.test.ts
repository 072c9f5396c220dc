import { Column, gt, InvalidInputError, lte, Model, PrimaryKey, Table } from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';

const db = useDatabase();

@Table('items')
class Item extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') shelf!: number;
}

const range = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const ids = (page: { items: Item[] }) => page.items.map((item) => item.id);
const upTo = (id: number) => Item.where({ id: lte(id) });

beforeAll(async () => {
  await db.schema.createTable('items', (table) => {
    table.integer('id').primary();
    table.integer('shelf');
  });
  await db.knex('items').insert(range(0, 199).map((i) => ({ id: ((i * 77) % 200) + 1, shelf: i % 2 })));
});

test('the default is the first ten rows, by key', async () => {
  const page = await Item.paginate();
  expect(ids(page)).toEqual(range(1, 10));
  expect(page.items[0]).toEqual({ id: 1, shelf: 0 });
  expect(page).toMatchObject({
    page: 1,
    perPage: 10,
    total: 200,
    pageCount: 20,
    from: 1,
    to: 10,
    previous: null,
    next: 2,
  });
});

test('the last page may be short', async () => {
  const page = await upTo(25).paginate({ page: '3', perPage: '10' });
  expect(ids(page)).toEqual(range(21, 25));
  expect(page).toMatchObject({ page: 3, total: 25, pageCount: 3, from: 21, to: 25, previous: 2, next: null });
});

test.each([[undefined], [null], [''], [0], ['-1'], ['abc'], ['2x'], [NaN], [{ a: '1' }]])(
  'a page and size of %p mean the defaults',
  async (junk) => {
    expect(await Item.paginate({ page: junk, perPage: junk })).toMatchObject({ page: 1, perPage: 10, to: 10 });
  },
);

test('a size above maxPerPage is refused', async () => {
  await expectFailure(() => Item.paginate({ perPage: '1001' }), InvalidInputError, 'perPage');
  await expectFailure(() => Item.paginate({ perPage: 21, maxPerPage: 20 }), InvalidInputError, 'perPage');
  expect((await Item.paginate({ perPage: 20, maxPerPage: 20 })).items).toHaveLength(20);
});

test.each([21, '99999999999999999999'])('page %p is empty, with the true total', async (page) => {
  expect(await Item.paginate({ page })).toMatchObject({ items: [], total: 200, pageCount: 20, next: null });
});

test.each([21, '99999999999999999999'])('clamp turns page %p into the last', async (number) => {
  const page = await Item.paginate({ page: number, clamp: true });
  expect([page.page, ids(page)]).toEqual([20, range(191, 200)]);
});

test('no rows make no pages', async () => {
  expect(await Item.where({ id: gt(200) }).paginate({ clamp: true })).toMatchObject({
    items: [],
    page: 1,
    total: 0,
    pageCount: 0,
    previous: null,
    next: null,
    pagesInRange: [],
  });
});

test.each([
  [10, 10, 6, 15],
  [10, 7, 7, 13],
  [2, 7, 1, 7],
  [19, 7, 14, 20],
  [5, 1, 5, 5],
  [5, 50, 1, 20],
  [99, 3, 18, 20],
])('page %i of 20 with a range of %i shows %i to %i', async (page, pageRange, from, to) => {
  expect((await Item.paginate({ page, pageRange })).pagesInRange).toEqual(range(from, to));
});

test('rows that share a sort value each appear once', async () => {
  const pages = await Promise.all(range(1, 29).map((page) => Item.orderBy('shelf').paginate({ page, perPage: 7 })));
  expect(pages.flatMap(ids).sort((a, b) => a - b)).toEqual(range(1, 200));
});

test('a Select with its own limit and offset is paged within them', async () => {
  const window = Item.orderBy('id').offset(5).limit(12);
  const page = await window.paginate({ page: 2 });
  expect([ids(page), page.total, page.next]).toEqual([[16, 17], 12, null]);
  expect(await window.paginate({ page: 3 })).toMatchObject({ items: [], total: 12 });
});

test('without a count, a page still knows whether another follows', async () => {
  const [first, second] = await Promise.all([1, 2].map((page) => upTo(20).paginate({ page, count: false })));
  expect([ids(first), first.total, first.next]).toEqual([range(1, 10), null, 2]);
  expect([ids(second), second.next]).toEqual([range(11, 20), null]);
});

test('links keep the other parameters of the URL', async () => {
  const page = await upTo(30).paginate({ page: 1, pageRange: 2 });
  const url = (number: number) => `/items?q=a%26b&page=${number}`;
  expect(page.links(url(9))).toEqual({
    first: url(1),
    previous: null,
    next: url(2),
    last: url(3),
    pages: [
      { page: 1, url: url(1), current: true },
      { page: 2, url: url(2), current: false },
    ],
  });
  expect(page.links('https://example.com/items#top').next).toBe('https://example.com/items?page=2#top');
});

test('map changes the items and keeps the numbers, in JSON too', async () => {
  const page = (await upTo(5).paginate({ page: 2, perPage: 2 })).map((item) => `#${item.id}`);
  expect(JSON.parse(JSON.stringify(page))).toEqual({
    items: ['#3', '#4'],
    page: 2,
    perPage: 2,
    total: 5,
    pageCount: 3,
    from: 3,
    to: 4,
    previous: 1,
    next: 3,
    pagesInRange: [1, 2, 3],
  });
});
