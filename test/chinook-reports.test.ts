import { col, gt, gte, not, oneOf, outer, type Sql, sql } from 'scopeline';
import {
  Album,
  Artist,
  Customer,
  Employee,
  Genre,
  Invoice,
  InvoiceLine,
  Playlist,
  PlaylistTrack,
  Track,
} from './chinook/models';
import { chinookName, describeChinook, useChinook } from './support/chinook';
import { dialect } from './support/database';
import { checkedRows, type Rows } from './support/same-rows';

const yearOf = (date: Sql) =>
  dialect === 'sqlite'
    ? sql<number>`cast(strftime('%Y', ${date}) as integer)`
    : sql<number>`cast(extract(year from ${date}) as integer)`;
const YEAR = dialect === 'sqlite' ? 'substr(i.{invoice_date}, 1, 4)' : 'extract(year from i.{invoice_date})';
const revenue = sql.sum(sql`${col('unitPrice')} * ${col('quantity')}`);
// SQLite adds decimals as floats, so equal sums could differ in their last digit.
const spent = sql<number>`round(${sql.sum('total')}, 2)`;
const n = sql.count();
const spending = Invoice.select().columns('customerId', { spent }).groupBy('customerId');
const countries = Customer.select().columns('country');
const listed = (playlistId: number) => PlaylistTrack.where({ playlistId }).columns('trackId');
const SALES = '{invoice_line} l join {track} t on t.{track_id} = l.{track_id}';

/** Each report's order leaves no ties, so that rows compare in order. */
const REPORTS: [name: string, select: Rows, byHand: string][] = [
  [
    'revenue by genre and year',
    InvoiceLine.select()
      .columns({ genre: 'track.genre.name', year: yearOf(col('invoice.invoiceDate')), revenue })
      .groupBy('genre', 'year')
      .orderBy('genre')
      .orderBy('year'),
    `select g.name, ${YEAR} y, sum(l.{unit_price} * l.quantity) from ${SALES} join {genre} g using ({genre_id})
     join {invoice} i using ({invoice_id}) group by 1, 2 order by 1, 2`,
  ],
  [
    "each country's best customer",
    Customer.select()
      .join(spending, { as: 's', on: { customerId: outer('id') } })
      .columns('country', 'lastName', {
        spent: 's.spent',
        place: sql<number>`rank() over (partition by ${col('country')} order by ${col('s.spent')} desc)`,
      })
      .fromSelf()
      .where({ place: 1 })
      .columns('country', 'lastName', 'spent')
      .orderBy('country')
      .orderBy('lastName'),
    `with s as (select c.country, c.{last_name} who, round(sum(total), 2) spent from {customer} c
       join {invoice} using ({customer_id}) group by c.{customer_id}, 1, 2)
     select * from s where spent = (select max(spent) from s o where o.country = s.country) order by 1, 2`,
  ],
  [
    'running totals',
    Invoice.billedTo('Canada')
      .columns('id', { sofar: sql`sum(${col('total')}) over (order by ${col('id')})` })
      .orderBy('id'),
    `select {invoice_id}, (select sum(total) from {invoice} e where {billing_country} = 'Canada' and e.{invoice_id} <= i.{invoice_id})
     from {invoice} i where {billing_country} = 'Canada' order by 1`,
  ],
  [
    'growth on the year before',
    Invoice.select()
      .columns({ year: yearOf(col('invoiceDate')), spent })
      .groupBy('year')
      .fromSelf()
      .columns('year', { growth: sql`${col('spent')} - lag(${col('spent')}) over (order by ${col('year')})` })
      .orderBy('year'),
    `with y as (select ${YEAR} + 0 y, sum(total) s from {invoice} i group by 1)
     select a.y, a.s - b.s from y a left join y b on b.y = a.y - 1 order by 1`,
  ],
  [
    'the management chain',
    Employee.where({ id: 8 })
      .withColumns({ level: sql<number>`0` })
      .recursive((found) =>
        Employee.select()
          .join(found, { as: 'below', on: { reportsTo: outer('id') } })
          .withColumns({ level: sql`${col('below.level')} + 1` }),
      )
      .orderBy('level')
      .columns('lastName', 'level'),
    `with recursive up as (select {last_name} who, {reports_to} boss, 0 lvl from {employee} where {employee_id} = 8 union all
       select {last_name}, {reports_to}, lvl + 1 from {employee} join up on boss = {employee_id}) select who, lvl from up order by 2`,
  ],
  [
    'the customers of all who work under a manager',
    Employee.where({ id: 1 })
      .recursive((found) => Employee.select().join(found, { as: 'boss', on: { id: outer('reportsTo') } }))
      .withCount('customers')
      .fromSelf()
      .columns('id', 'customersCount')
      .orderBy('id'),
    `select {employee_id}, count({customer_id}) from {employee} left join {customer} on {support_rep_id} = {employee_id} group by 1 order by 1`,
  ],
  [
    'employees beside their managers',
    Employee.select()
      .leftJoin(Employee, { as: 'boss', on: { id: outer('reportsTo') } })
      .columns('lastName', 'boss.lastName')
      .orderBy('id'),
    `select e.{last_name} a, b.{last_name} b from {employee} e left join {employee} b on b.{employee_id} = e.{reports_to} order by e.{employee_id}`,
  ],
  [
    'sales of each employee, by a right join',
    Customer.join('invoices')
      .rightJoin(Employee, { as: 'rep', on: { id: outer('supportRepId') } })
      .columns({ rep: 'rep.lastName', sales: sql.sum('invoices.total') })
      .groupBy('rep')
      .orderBy('rep'),
    `select e.{last_name}, coalesce(sum(total), 0) from {employee} e left join {customer} on {support_rep_id} = {employee_id}
     left join {invoice} using ({customer_id}) group by 1 order by 1`,
  ],
  [
    'the ten best-selling artists',
    InvoiceLine.select()
      .columns({ artist: 'track.album.artist.name', sold: sql.sum('quantity') })
      .groupBy('artist')
      .orderBy('sold', 'desc')
      .orderBy('artist')
      .limit(10),
    `select r.name, sum(quantity) from ${SALES} join {album} using ({album_id}) join {artist} r using ({artist_id})
     group by 1 order by 2 desc, 1 limit 10`,
  ],
  [
    'artists without an album',
    Artist.select()
      .whereNotExists(Album.where({ artistId: outer('id') }))
      .columns('id', 'name')
      .orderBy('id'),
    `select {artist_id}, name from {artist} where {artist_id} not in (select {artist_id} from {album}) order by 1`,
  ],
  [
    'long tracks that never sold',
    Track.longerThan(10)
      .leftJoin(InvoiceLine, { as: 'sale', on: { trackId: outer('id') } })
      .where({ 'sale.id': null })
      .columns('id')
      .orderBy('id'),
    `select {track_id} from {track} where milliseconds > 600000 and {track_id} not in (select {track_id} from {invoice_line}) order by 1`,
  ],
  [
    'customers who bought jazz',
    Customer.select()
      .whereExists(InvoiceLine.where({ 'invoice.customerId': outer('id'), 'track.genre.name': 'Jazz' }))
      .columns('id')
      .orderBy('id'),
    `select distinct {customer_id} from ${SALES} join {invoice} using ({invoice_id}) join {genre} g using ({genre_id}) where g.name = 'Jazz' order by 1`,
  ],
  [
    "invoices of more than twice their country's mean",
    Invoice.where({
      total: gt(
        Invoice.where({ billingCountry: outer('billingCountry') }).columns({ bar: sql`2 * ${sql.avg('total')}` }),
      ),
    })
      .columns('id', 'total')
      .orderBy('id'),
    `select {invoice_id}, total from {invoice} join (select {billing_country}, avg(total) mean from {invoice} group by 1) m
     using ({billing_country}) where total > 2 * mean order by 1`,
  ],
  [
    "each customer's last invoice",
    Customer.select()
      .columns('id', {
        last: Invoice.where({ customerId: outer('id') })
          .orderBy('id', 'desc')
          .limit(1)
          .columns('total'),
      })
      .orderBy('id'),
    `select {customer_id}, total from {invoice} where {invoice_id} in (select max({invoice_id}) from {invoice} group by {customer_id}) order by 1`,
  ],
  [
    'the two longest tracks of each genre',
    Track.select()
      .withColumns({
        place: sql<number>`row_number() over (partition by ${col('genreId')} order by ${col('milliseconds')} desc, ${col('id')})`,
      })
      .fromSelf()
      .where('place', '<=', 2)
      .columns('genre.name', 'name')
      .orderBy('genreId')
      .orderBy('place'),
    `select g.name a, t.name b from (select *, row_number() over (partition by {genre_id} order by milliseconds desc, {track_id}) p
     from {track}) t join {genre} g using ({genre_id}) where p < 3 order by {genre_id}, p`,
  ],
  [
    "each country's share of revenue",
    Invoice.select()
      .crossJoin(Invoice.select().columns({ spent }), { as: 'world' })
      .columns('billingCountry', { share: sql`100 * ${sql.sum('total')} / ${sql.max('world.spent')}` })
      .groupBy('billingCountry')
      .orderBy('billingCountry'),
    `select {billing_country}, 100 * sum(total) / (select sum(total) from {invoice}) from {invoice} group by 1 order by 1`,
  ],
  [
    'customers who spend more than the mean',
    ((all) => all.where(col('spent'), gt(all.columns({ mean: sql.avg('spent') }))).orderBy('customerId'))(
      spending.asCte(),
    ),
    `select {customer_id}, sum(total) from {invoice} group by 1
     having sum(total) > (select sum(total) / count(distinct {customer_id}) from {invoice}) order by 1`,
  ],
  [
    'albums by their number of tracks',
    Track.select()
      .columns({ size: n })
      .groupBy('albumId')
      .fromSelf()
      .columns('size', { n })
      .groupBy('size')
      .orderBy('size'),
    `select size, count(*) from (select count(*) size from {track} group by {album_id}) a group by 1 order by 1`,
  ],
  [
    'playlists with the number of their tracks, through a table',
    Playlist.select()
      .leftJoin(chinookName('playlist_track'), { as: 'entry', on: { [chinookName('playlist_id')]: outer('id') } })
      .columns('id', { n: sql.count(`entry.${chinookName('track_id')}`) })
      .groupBy('id')
      .orderBy('id'),
    `select {playlist_id}, (select count(*) from {playlist_track} e where e.{playlist_id} = p.{playlist_id}) from {playlist} p order by 1`,
  ],
  [
    'genres that are bought together',
    InvoiceLine.select()
      .join(InvoiceLine, { as: 'other', using: 'invoiceId' })
      .where({ 'other.track.genreId': gt(col('track.genreId')) })
      .columns({ a: 'track.genreId', b: 'other.track.genreId', n: sql.count('invoiceId', { distinct: true }) })
      .groupBy('a', 'b')
      .having({ n: gte(20) })
      .orderBy('a')
      .orderBy('b'),
    `with g as (select distinct {invoice_id} i, {genre_id} g from ${SALES})
     select a.g a, b.g b, count(*) from g a join g b on a.i = b.i and a.g < b.g group by 1, 2 having count(*) >= 20 order by 1, 2`,
  ],
  [
    'premium tracks of each genre, zeros included',
    Genre.select()
      .leftJoin(Track, { as: 't', on: { genreId: outer('id') } })
      .joinOn('t', (track) => track.premium())
      .columns('name', { n: sql.count('t.id') })
      .groupBy('name')
      .orderBy('name'),
    `select name, (select count(*) from {track} t where t.{genre_id} = g.{genre_id} and {unit_price} > 1) from {genre} g order by 1`,
  ],
  [
    'one address book of customers and staff',
    Customer.livingIn('Canada')
      .columns('email', { kind: sql`'customer'` })
      .unionAll(Employee.select().columns({ kind: sql`'staff'` }, 'email'))
      .orderBy('email'),
    `select email, 'customer' from {customer} where country = 'Canada' union all select email, 'staff' from {employee} order by 1`,
  ],
  [
    'the three longest and the three shortest tracks',
    Track.longestFirst()
      .limit(3)
      .union(Track.orderBy('milliseconds').limit(3))
      .longestFirst()
      .columns('name', 'milliseconds'),
    `select name, milliseconds from (select *, rank() over (order by milliseconds) up, rank() over (order by milliseconds desc) down
     from {track}) t where up <= 3 or down <= 3 order by 2 desc`,
  ],
  [
    'buyers by company, or by country where there is none',
    Customer.corporate()
      .columns({ buyer: 'company', n })
      .groupBy('buyer')
      .unionAll(Customer.where({ company: null }).columns({ buyer: 'country', n }).groupBy('buyer'))
      .orderBy('n', 'desc')
      .orderBy('buyer'),
    `select coalesce(company, country), count(*) from {customer} group by 1 order by 2 desc, 1`,
  ],
  [
    'tracks on both of two playlists',
    listed(5).intersect(listed(12)).orderBy('trackId'),
    `select {track_id} from {playlist_track} where {playlist_id} in (5, 12) group by 1 having count(*) = 2 order by 1`,
  ],
  [
    'countries with customers and no staff',
    countries
      .except(Employee.select().columns('country'))
      .where({ country: not('USA') })
      .orderBy('country')
      .offset(2)
      .limit(15),
    `select distinct country from {customer} where country not in (select country from {employee}) and country <> 'USA' order by 1 limit 15 offset 2`,
  ],
  [
    'customers who bought in 2024 and not in 2025',
    Customer.where({
      id: oneOf(Invoice.inYear(2024).columns('customerId').except(Invoice.inYear(2025).columns('customerId'))),
    })
      .columns('id')
      .orderBy('id'),
    `select {customer_id} from {invoice} i group by 1 having max(${YEAR} + 0) = 2024 order by 1`,
  ],
];

/** Drivers give a number as a number or as text, and SQLite adds in floating point. */
const comparable = (rows: readonly object[]) =>
  rows.map((row) =>
    Object.values(row).map((value) =>
      /^-?\d[\d.e-]*$/.test(String(value)) ? Math.round(value * 1e4) / 1e4 + 0 : value,
    ),
  );

describeChinook('reports on Chinook', () => {
  const { byHand } = useChinook();
  // Without statistics, PostgreSQL picks slow plans.
  beforeAll(() => (dialect === 'postgres' ? byHand.rows('analyze') : undefined));

  test.each(REPORTS)('%s: rows, count and pages match SQL by hand', async (_, select, text) => {
    const expected = comparable(await byHand.rows(text));
    expect(expected.length).toBeGreaterThan(2);
    expect(comparable(await checkedRows(select, 2))).toEqual(expected);
    const page = await select.paginate({ page: 2, perPage: 2 });
    expect([page.total, comparable(page.items)]).toEqual([expected.length, expected.slice(2, 4)]);
  });
});
