import { between, defineModels, gt, gte, InvalidInputError, lte } from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';

const db = useDatabase();

const optional = <const T extends 'integer' | 'boolean' | 'date' | 'time' | 'uuid' | 'binary' | 'json'>(type: T) =>
  ({ type, nullable: true }) as const;
const { Entry } = defineModels({
  Entry: {
    table: 'entries',
    primaryKey: 'id',
    columns: {
      id: 'integer',
      title: 'text',
      at: 'timestamp',
      count: optional('integer'),
      done: optional('boolean'),
      day: optional('date'),
      clock: optional('time'),
      ref: optional('uuid'),
      file: optional('binary'),
      facts: optional('json'),
      words: { type: 'text', array: true, nullable: true },
      numbers: { type: 'integer', array: true, nullable: true },
    },
    scopes: {
      until: (select, at: Date) => select.where({ at: lte(at) }),
      since: (select, at: Date) => select.where({ at: gte(at) }),
      after: (select, at: Date) => select.where((inner) => inner.where({ at: gt(at) })),
      during: (select, low: Date, high: Date) => select.where({ at: between(low, high) }),
    },
  },
});
const FIELDS = ['at', 'count', 'done', 'day', 'clock', 'ref', 'file', 'facts', 'words', 'numbers'] as const;
const read = (body: object, timeZone?: string) => ({ ...Entry.from(body, FIELDS, { timeZone }) });

beforeAll(async () => {
  await db.createTables([Entry]);
  await Entry.insertMany(
    ['Plan', 'O’Neil', 'a "b"'].map((title, n) => ({ title, at: new Date(Date.UTC(2026, 3, 2 + n, 10)) })),
  );
});

test.each([
  '2026-04-03 9:30 +0200',
  '2026-04-03 09:30:00 +02:00',
  '2026-04-03 09:30:00  0200',
  '2026-04-03T09:30:00 02:00',
  '2026-04-03T09:30:00+02:00[Europe/Berlin]',
  '2026-04-03 07:30:00 UTC',
  '2026-04-03 07:30:00 +0000 UTC',
  '2026-04-03 2:00 UTC-5:30',
  '2026-04-03T07:30:00,0000000Z',
  '2026/4/3 4:30\u202fPM',
  'Fri, 03 Apr 2026 07:30:00 GMT',
  'Fri Apr 03 2026 09:30:00 GMT+0200 (Central European Summer Time)',
])('%s is understood as an instant', (at) => {
  expect(read({ at }, 'Asia/Tokyo')).toEqual({ at: new Date('2026-04-03T07:30:00Z') });
});

test.each([
  ['count', '\u2212１２', -12],
  ['count', '7.0', 7],
  ['done', 1, true],
  ['done', 0, false],
  ['done', 'f', false],
  ['clock', '9:30', '09:30:00'],
  ['clock', '12:05 a.m.', '00:05:00'],
  ['day', '2026-4-3', '2026-04-03'],
  ['day', '2026-04-02T22:00:00.000Z', '2026-04-03'],
  ['ref', '{6F9619FF8B864011B42D00C04FC964FF}', '6f9619ff-8b86-4011-b42d-00c04fc964ff'],
  ['file', 'aGk', Buffer.from('hi')],
  ['numbers', '1, 2', [1, 2]],
  ['numbers', { 0: '1', 30: '2' }, [1, 2]],
  ['words', 'a, b', ['a, b']],
])('%s takes %p', (field, sent, value) => {
  expect(read({ [field]: sent }, 'Europe/Berlin')).toEqual({ [field]: value });
});

test.each([
  ['at', '2026-04-03 09:30 CEST'],
  ['at', '2026-04-03 09:30 2026'],
  ['at', '2026-04-03 13:30 PM'],
  ['at', '2026-02-30 09:30'],
  ['at', '03 Foo 2026'],
  ['count', '1.000'],
  ['done', 2],
  ['clock', '9:30Z'],
  ['day', '2026-04-03T00:00:00.000Z'],
  ['file', 'hello'],
  ['file', 'aGk=='],
  ['facts[a]', '1'],
  ['count[0]', '1'],
])('%s refuses %p', (field, sent) => expectFailure(() => read({ [field]: sent }, 'America/Denver'), InvalidInputError));

test('a list with indexes is in their order', () => {
  expect(read(new URLSearchParams('words[10]=c&words[0]=a&words[2]=b&numbers[0]=1'))).toEqual({
    words: ['a', 'b', 'c'],
    numbers: [1],
  });
});

test('a bare date covers its day as the argument of a scope', async () => {
  const types = {
    until: 'timestamp',
    since: 'timestamp',
    after: 'timestamp',
    during: ['timestamp', 'timestamp'],
  } as const;
  const ids = (url: string) =>
    Entry.orderBy('id')
      .fromQuery(new URLSearchParams(url), { scopes: [types] })
      .pluck('id');
  expect([await ids('until=2026-04-03'), await ids('since=2026-04-03'), await ids('after=2026-04-03')]).toEqual([
    [1, 2],
    [2, 3],
    [3],
  ]);
  expect([await ids('during=2026-04-03,2026-04-03'), await ids('until=2026-04-03T00:00')]).toEqual([[2], [1]]);
  expect(await Entry.matching('until(2026-04-03)', { allow: [types] }).count()).toBe(2);
});

test.each([
  ['title = “Plan”', [1]],
  ['title = „Plan“ or title = ‘O’Neil’', [1, 2]],
  ['title = “a "b"”', [3]],
  ['title = "O’Neil" and id ≥ −1', [2]],
])('the expression %s is read as a phone types it', async (text, ids) => {
  expect(
    await Entry.orderBy('id')
      .matching(text, { allow: ['title', 'id'] })
      .pluck('id'),
  ).toEqual(ids);
});

test('a page may be sent as page[number] and page[size]', async () => {
  const page = await Entry.paginate({ page: { number: '2', size: '1' } });
  expect(page).toMatchObject({ page: 2, perPage: 1, items: [{ id: 2 }] });
  expect(decodeURI(page.links('/?page[number]=2&page[size]=1').next!)).toBe('/?page[number]=3&page[size]=1');
  await expectFailure(() => Entry.paginate({ page: { offset: '2' } }), InvalidInputError, 'page[offset]');
  await expectFailure(() => Entry.paginate({ page: ['1', '2'] }), InvalidInputError, 'one value');
});

test('microseconds that are sent are not cut off', async () => {
  const at = '2026-05-01T10:00:00.123456Z';
  await Entry.from({ title: 'Exact', at }, ['title', 'at']).save();
  const count = (text: string) => Entry.fromQuery({ filter: { at: text } }, { filters: ['at'] }).count();
  expect([await count(at), await count(at.replace('456', ''))]).toEqual([1, 0]);
});
