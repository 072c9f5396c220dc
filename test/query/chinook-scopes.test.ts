import { between, col, contains, distinctFrom, endsWith, ne, noneOf, oneOf, sql } from 'scopeline';
import {
  Album,
  Artist,
  Customer,
  Employee,
  Genre,
  Invoice,
  InvoiceLine,
  MediaType,
  Playlist,
  PlaylistTrack,
  Track,
} from '../support/chinook-models';
import { describeChinook, useChinook } from '../support/chinook';

const ids = (rows: readonly { id: number }[]) => rows.map((row) => row.id);
const sorted = (values: unknown[]) => values.map(Number).sort((a, b) => a - b);

describeChinook('Chinook answers as SQL written by hand does', () => {
  const { byHand } = useChinook();

  test.each([
    ['album', Album, 347],
    ['artist', Artist, 275],
    ['customer', Customer, 59],
    ['employee', Employee, 8],
    ['genre', Genre, 25],
    ['invoice', Invoice, 412],
    ['invoice_line', InvoiceLine, 2240],
    ['media_type', MediaType, 5],
    ['playlist', Playlist, 18],
    ['playlist_track', PlaylistTrack, 8715],
    ['track', Track, 3503],
  ] as [string, { fetchAll(): Promise<object[]> }, number][])(
    'every row and column of %s is read',
    async (table, model, count) => {
      const rows = await model.fetchAll();
      expect(rows).toHaveLength(count);
      const [first] = await byHand.rows(`select * from {${table}} limit 1`);
      expect(Object.keys(JSON.parse(JSON.stringify(rows[0])))).toHaveLength(Object.keys(first).length);
    },
  );

  const chains: [string, () => { fetchAll(): Promise<{ id: number }[]>; count(): Promise<number> }, string][] = [
    [
      'two scopes',
      () => Track.rock().credited(),
      'select {track_id} from {track} where {genre_id} = 1 and composer is not null',
    ],
    [
      'a scope made of scopes',
      () => Track.epic(),
      'select {track_id} from {track} where {genre_id} = 1 and milliseconds > 600000',
    ],
    [
      'one scope used twice',
      () => Track.inGenres(1, 2, 3).inGenres(3, 4),
      'select {track_id} from {track} where {genre_id} = 3',
    ],
    [
      'an OR inside a scope',
      () => Track.rock().shortOrUncredited(),
      'select {track_id} from {track} where {genre_id} = 1 and (milliseconds < 60000 or composer is null)',
    ],
    [
      'a negated group',
      () => Track.rock().whereNot((tracks) => tracks.credited().longerThan(3)),
      'select {track_id} from {track} where {genre_id} = 1 and not (composer is not null and milliseconds > 180000)',
    ],
    [
      'either of two scopes',
      () =>
        Track.whereAny(
          (tracks) => tracks.epic(),
          (tracks) => tracks.premium(),
        ),
      'select {track_id} from {track} where ({genre_id} = 1 and milliseconds > 600000) or {unit_price} > 0.99',
    ],
    [
      'a search that ignores case',
      () => Track.titled('LOVE').rock(),
      "select {track_id} from {track} where lower(name) like '%love%' and {genre_id} = 1",
    ],
    [
      'a search for a percent sign',
      () => Track.titled('%'),
      "select {track_id} from {track} where replace(name, '%', '') <> name",
    ],
    [
      'a search for a backslash',
      () => Track.where({ name: contains('\\') }),
      "select {track_id} from {track} where replace(name, '\\', '') <> name",
    ],
    [
      'a search for a question mark',
      () => Track.where({ name: endsWith('?') }),
      "select {track_id} from {track} where name like '%?'",
    ],
    ['a prefix with an accent', () => Artist.named('Antô'), "select {artist_id} from {artist} where name like 'Antô%'"],
    [
      'a name with a quote',
      () => Artist.where({ name: "Guns N' Roses" }),
      "select {artist_id} from {artist} where name = 'Guns N'' Roses'",
    ],
    [
      'inequality, which leaves NULL out',
      () => Customer.where({ state: ne('CA') }),
      "select {customer_id} from {customer} where state <> 'CA'",
    ],
    [
      'distinctFrom, which keeps NULL',
      () => Customer.where({ state: distinctFrom('CA') }),
      "select {customer_id} from {customer} where state <> 'CA' or state is null",
    ],
    [
      'a list and a NULL test',
      () => Customer.livingIn('Brazil', 'Canada').corporate(),
      "select {customer_id} from {customer} where country in ('Brazil', 'Canada') and company is not null",
    ],
    [
      'a year whose first instant has a row',
      () => Invoice.inYear(2021).billedTo('Germany'),
      "select {invoice_id} from {invoice} where {invoice_date} >= '2021-01-01' and {invoice_date} < '2022-01-01' and {billing_country} = 'Germany'",
    ],
    [
      'a bound on a timestamp that a row equals',
      () => Employee.hiredBefore(new Date('2002-08-14T00:00:00Z')),
      "select {employee_id} from {employee} where {hire_date} < '2002-08-14'",
    ],
    [
      'a range of decimals',
      () => Invoice.where({ total: between('5.94', '8.91') }),
      'select {invoice_id} from {invoice} where total between 5.94 and 8.91',
    ],
    [
      'a subquery with a scope',
      () => Track.where({ albumId: oneOf(Album.by(22).columns('id')) }).longerThan(7),
      'select t.{track_id} from {track} t join {album} a on a.{album_id} = t.{album_id} where a.{artist_id} = 22 and t.milliseconds > 420000',
    ],
    [
      'an excluding subquery',
      () => Artist.where({ id: noneOf(Album.select().columns('artistId')) }),
      'select r.{artist_id} from {artist} r left join {album} a on a.{artist_id} = r.{artist_id} where a.{album_id} is null',
    ],
    [
      'a fragment',
      () => Track.rock().where(sql`${col('bytes')} > ${col('milliseconds')} * ${40}`),
      'select {track_id} from {track} where {genre_id} = 1 and bytes > milliseconds * 40',
    ],
  ];

  test.each(chains)('%s', async (_name, chain, statement) => {
    const expected = sorted(await byHand.column(statement));
    expect(expected).not.toEqual([]);
    expect(sorted(ids(await chain().fetchAll()))).toEqual(expected);
    expect(await chain().count()).toBe(expected.length);
  });

  test('every track name arrives unchanged', async () => {
    expect(await Track.orderBy('id').pluck('name')).toEqual(
      await byHand.column('select name from {track} order by {track_id}'),
    );
  });

  test('a row has the same values on every database', async () => {
    expect(await Invoice.find('1')).toMatchObject({
      id: 1,
      customerId: 2,
      invoiceDate: new Date('2021-01-01T00:00:00Z'),
      billingAddress: 'Theodor-Heuss-Straße 34',
      billingState: null,
      total: '1.98',
    });
  });

  test('an ordering scope with a limit and an offset', async () => {
    expect(ids(await Track.longestFirst().rock().limit(5).offset(2).fetchAll())).toEqual(
      await byHand.column(
        'select {track_id} from {track} where {genre_id} = 1 order by milliseconds desc limit 5 offset 2',
      ),
    );
  });

  test('NULLs sorted last', async () => {
    expect(await Employee.orderBy('reportsTo', 'asc', { nulls: 'last' }).orderBy('id').pluck('id')).toEqual(
      await byHand.column(
        'select {employee_id} from {employee} order by {reports_to} is null, {reports_to}, {employee_id}',
      ),
    );
  });

  test('the last row of an order', async () => {
    expect((await Track.epic().longestFirst().fetchLast())?.id).toBe(
      await byHand.number(
        'select {track_id} from {track} where {genre_id} = 1 and milliseconds > 600000 order by milliseconds limit 1',
      ),
    );
  });

  test('pairs', async () => {
    const rows = await byHand.rows('select {genre_id} as k, name as v from {genre}');
    expect([...(await Genre.orderBy('id').fetchPairs('id', 'name'))]).toEqual(
      rows.map(({ k, v }) => [k, v]).sort(([a], [b]) => Number(a) - Number(b)),
    );
  });

  test('a sum of money is exact', async () => {
    const cents = await byHand.number("select sum(round(total * 100)) from {invoice} where {billing_country} = 'USA'");
    expect(await Invoice.billedTo('USA').sum('total')).toBe((cents / 100).toFixed(2));
  });

  test('a sum beyond 32 bits', async () => {
    expect(await Track.premium().sum('bytes')).toBe(
      await byHand.number('select sum(bytes) from {track} where {unit_price} > 0.99'),
    );
  });

  test('a sum over a limited chain', async () => {
    expect(await Track.longestFirst().limit(10).sum('milliseconds')).toBe(
      await byHand.number(
        'select sum(ms) from (select milliseconds as ms from {track} order by milliseconds desc limit 10) t',
      ),
    );
  });

  test('average, least and greatest', async () => {
    const [expected] = await byHand.rows(
      'select avg(milliseconds) as mean, min(milliseconds) as low, max(milliseconds) as high from {track} where {genre_id} = 1',
    );
    // MariaDB keeps four decimals of an average.
    expect(await Track.rock().avg('milliseconds')).toBeCloseTo(Number(expected.mean), 3);
    expect(await Track.rock().min('milliseconds')).toBe(expected.low);
    expect(await Track.rock().max('milliseconds')).toBe(expected.high);
  });

  test('a count of distinct values', async () => {
    expect(await Invoice.atLeast('15').columns('billingCountry').distinct().count()).toBe(
      await byHand.number('select count(distinct {billing_country}) from {invoice} where total >= 15'),
    );
  });

  test('a page among many ties', async () => {
    const page = await Invoice.atLeast('1.98').orderBy('total').paginate({ page: '3', perPage: 25 });
    const total = await byHand.number('select count(*) from {invoice} where total >= 1.98');
    expect(ids(page.items)).toEqual(
      await byHand.column(
        'select {invoice_id} from {invoice} where total >= 1.98 order by total, {invoice_id} limit 25 offset 50',
      ),
    );
    expect(page).toMatchObject({ total, pageCount: Math.ceil(total / 25), from: 51, to: 75, previous: 2, next: 4 });
  });

  test('all pages joined are the whole result', async () => {
    const seen: number[] = [];
    for (let next: number | null = 1; next;) {
      const page: { items: readonly Track[]; next: number | null } = await Track.credited()
        .orderBy('genreId')
        .paginate({ page: next, perPage: 400 });
      seen.push(...ids(page.items));
      next = page.next;
    }
    expect(seen).toEqual(
      await byHand.column('select {track_id} from {track} where composer is not null order by {genre_id}, {track_id}'),
    );
  });

  test('a page of a table with a composite key', async () => {
    const page = await PlaylistTrack.paginate({ page: 330 });
    expect(page.items.map((row) => ({ p: row.playlistId, t: row.trackId }))).toEqual(
      await byHand.rows(
        'select {playlist_id} as p, {track_id} as t from {playlist_track} order by 1, 2 limit 10 offset 3290',
      ),
    );
    expect(page.total).toBe(8715);
  });
});
