import { col, gt, gte, lt, not, oneOf, outer, sql } from 'scopeline';
import {
  Album,
  Artist,
  Customer,
  Employee,
  Genre,
  Invoice,
  InvoiceLine,
  Playlist,
  Track,
} from '../support/chinook-models';
import { describeChinook, useChinook } from '../support/chinook';
import { dialect } from '../support/database';
import { valuesOf } from '../support/rows';
import type { Chain } from '../support/tenants';

/** The drivers give numbers as text or as floats, so both sides are compared to two decimal places. */
const plain = (value: unknown) => (/^-?\d+(\.\d+)?$/.test(String(value)) ? Number(Number(value).toFixed(2)) : value);

const yearOf = (path: string) =>
  (dialect === 'sqlite'
    ? sql`cast(strftime('%Y', ${col(path)}) as integer)`
    : sql`extract(year from ${col(path)})`
  ).returns('integer');
const YEAR = dialect === 'sqlite' ? "strftime('%Y', i.{invoice_date})" : 'extract(year from i.{invoice_date})';
const amount = sql`${col('unitPrice')} * ${col('quantity')}`.returns('decimal');
const spending = () =>
  Invoice.select()
    .columns('customerId', { country: 'customer.country', spent: sql.sum('total') })
    .groupBy('customerId', 'country');
const SPENDING =
  'select i.{customer_id} as id, c.country, round(sum(i.total), 2) as spent from {invoice} i join {customer} c using ({customer_id}) group by 1, 2';
const below = (found: Chain): Chain => Employee.select().join(found, { as: 'boss', on: { id: outer('reportsTo') } });
const countries = (select: Chain) => select.columns('country');

const reports: [question: string, select: () => Chain, byHand: string][] = [
  [
    'revenue by genre and year',
    () =>
      InvoiceLine.select()
        .columns({ genre: 'track.genre.name', year: yearOf('invoice.invoiceDate'), revenue: sql.sum(amount) })
        .groupBy('genre', 'year')
        .orderBy('genre')
        .orderBy('year'),
    `select g.name, ${YEAR}, sum(l.{unit_price} * l.quantity) from {invoice_line} l join {invoice} i using ({invoice_id})
     join {track} t using ({track_id}) join {genre} g using ({genre_id}) group by 1, 2 order by 1, 2`,
  ],
  [
    "each country's best customer",
    () =>
      spending()
        .fromSelf()
        .withColumns({
          place: sql`rank() over (partition by ${col('country')} order by ${col('spent')} desc)`.returns('integer'),
        })
        .fromSelf()
        .where('place', 1)
        .columns('country', 'customerId', 'spent')
        .orderBy('customerId'),
    `select country, id, spent from (${SPENDING}) s where spent = (select max(spent) from (${SPENDING}) o where o.country = s.country) order by id`,
  ],
  [
    "a customer's running total",
    () =>
      Invoice.where({ customerId: 2 })
        .columns('id', { running: sql`${sql.sum('total')} over (order by ${col('id')})`.returns('decimal') })
        .orderBy('id'),
    `select i.{invoice_id}, (select sum(total) from {invoice} o where o.{customer_id} = 2 and o.{invoice_id} <= i.{invoice_id})
     from {invoice} i where {customer_id} = 2 order by 1`,
  ],
  [
    'the management chain above an employee',
    () =>
      Employee.where({ id: 8 })
        .recursive((found) => Employee.select().join(found, { as: 'under', on: { reportsTo: outer('id') } }))
        .columns('id', 'lastName')
        .orderBy('id'),
    `with recursive up as (select * from {employee} where {employee_id} = 8 union all
     select e.* from {employee} e join up on up.{reports_to} = e.{employee_id}) select {employee_id}, {last_name} from up order by 1`,
  ],
  [
    'everyone by their depth in the company',
    () =>
      Employee.where({ reportsTo: null })
        .columns('id', { depth: sql`0`.returns('integer') })
        .recursive((found) => below(found).columns('id', { depth: sql`${col('boss.depth')} + 1` }))
        .orderBy('depth')
        .orderBy('id'),
    `with recursive tree as (select {employee_id} as id, 0 as depth from {employee} where {reports_to} is null union all
     select {employee_id}, depth + 1 from {employee} join tree on id = {reports_to}) select * from tree order by 2, 1`,
  ],
  [
    'the cities of customers and staff',
    () => Customer.select().columns('city').union(Employee.select().columns('city')).orderBy('city'),
    'select city from {customer} union select city from {employee} order by 1',
  ],
  [
    'people in each country',
    () =>
      countries(Customer.select())
        .unionAll(countries(Employee.select()))
        .columns('country', { people: sql.count() })
        .groupBy('country')
        .orderBy('country'),
    'select country, count(*) from (select country from {customer} union all select country from {employee}) p group by 1 order by 1',
  ],
  [
    'countries with both',
    () => countries(Customer.select()).intersect(countries(Employee.select())),
    'select country from {customer} intersect select country from {employee}',
  ],
  [
    'countries without a corporate customer',
    () => countries(Customer.select()).except(countries(Customer.corporate())).orderBy('country'),
    'select country from {customer} group by 1 having count(company) = 0 order by 1',
  ],
  [
    'the three longest and shortest tracks',
    () =>
      Track.longestFirst().limit(3).union(Track.orderBy('milliseconds').limit(3)).columns('id').orderBy('milliseconds'),
    `select {track_id} from (select {track_id}, milliseconds, rank() over (order by milliseconds) as up, rank() over (order by milliseconds desc) as down
     from {track}) t where up <= 3 or down <= 3 order by milliseconds`,
  ],
  [
    'revenue by year',
    () =>
      Invoice.select()
        .columns({ year: yearOf('invoiceDate'), n: sql.count(), sum: sql.sum('total') })
        .groupBy('year')
        .orderBy('year', 'desc'),
    `select ${YEAR}, count(*), sum(total) from {invoice} i group by 1 order by 1 desc`,
  ],
  [
    'the five countries that spend most',
    () =>
      Invoice.select()
        .columns('billingCountry', { sum: sql.sum('total') })
        .groupBy('billingCountry')
        .orderBy('sum', 'desc')
        .limit(5),
    'select {billing_country}, sum(total) from {invoice} group by 1 order by 2 desc limit 5',
  ],
  [
    'customers who spent over 45',
    () => spending().having('spent', gt('45')).orderBy('customerId'),
    `select * from (${SPENDING}) s where spent > 45 order by 1`,
  ],
  [
    'genres with very many or very few tracks',
    () =>
      Track.select()
        .columns('genre.name', { n: sql.count() })
        .groupBy('genre.name')
        .having('n', gt(300))
        .orHaving('n', lt(15))
        .orderBy('n'),
    'select g.name, count(*) from {track} join {genre} g using ({genre_id}) group by 1 having count(*) not between 15 and 300 order by 2',
  ],
  [
    'track lengths by media type',
    () =>
      Track.select()
        .columns('mediaTypeId', {
          min: sql.min('milliseconds'),
          max: sql.max('milliseconds'),
          avg: sql.avg('milliseconds'),
        })
        .groupBy('mediaTypeId')
        .orderBy('mediaTypeId'),
    'select {media_type_id}, min(milliseconds), max(milliseconds), avg(milliseconds) from {track} group by 1 order by 1',
  ],
  [
    'buyers in each genre',
    () =>
      InvoiceLine.select()
        .columns({ genre: 'track.genreId', buyers: sql.count('invoice.customerId', { distinct: true }) })
        .groupBy('genre')
        .orderBy('genre'),
    `select t.{genre_id}, count(distinct i.{customer_id}) from {invoice_line} join {track} t using ({track_id}) join {invoice} i using ({invoice_id}) group by 1 order by 1`,
  ],
  [
    'invoices by size',
    () =>
      Invoice.select()
        .columns({
          size: sql.case(
            [
              [{ total: lt('2') }, 'small'],
              [{ total: lt('10') }, 'medium'],
            ],
            'large',
          ),
          n: sql.count(),
        })
        .groupBy('size')
        .orderBy('size'),
    `select case when total < 2 then 'small' when total < 10 then 'medium' else 'large' end, count(*) from {invoice} group by 1 order by 1`,
  ],
  [
    "each agent's sales, also of those with none",
    () =>
      Employee.select()
        .leftJoin(Customer, { as: 'c', on: { supportRepId: outer('id') } })
        .leftJoin(Invoice, { as: 'i', on: { customerId: outer('c.id') } })
        .columns('id', { sold: sql.sum('i.total') })
        .groupBy('id')
        .orderBy('id'),
    `select e.{employee_id}, coalesce((select sum(total) from {invoice} join {customer} c using ({customer_id}) where c.{support_rep_id} = e.{employee_id}), 0) from {employee} e order by 1`,
  ],
  [
    'artists without an album',
    () =>
      Artist.select()
        .whereNotExists(Album.where({ artistId: outer('id') }))
        .columns('id')
        .orderBy('id'),
    'select {artist_id} from {artist} where {artist_id} not in (select {artist_id} from {album}) order by 1',
  ],
  [
    "invoices at least three times their customer's mean",
    () =>
      Invoice.where({
        total: gte(sql`3 * ${Invoice.where({ customerId: outer('customerId') }).columns({ mean: sql.avg('total') })}`),
      })
        .columns('id', 'total')
        .orderBy('id'),
    `select i.{invoice_id}, total from {invoice} i join (select {customer_id}, avg(total) as mean from {invoice} group by 1) m using ({customer_id}) where total >= 3 * mean order by 1`,
  ],
  [
    "each genre's longest track, by subquery",
    () =>
      Genre.orderBy('id').columns('name', {
        longest: Track.where({ genreId: outer('id') }).columns({ max: sql.max('milliseconds') }),
      }),
    'select g.name, max(milliseconds) from {genre} g join {track} using ({genre_id}) group by g.{genre_id}, g.name order by g.{genre_id}',
  ],
  [
    'countries and states with customers',
    () =>
      Customer.where({ state: not(null) })
        .columns('country', 'state')
        .distinct()
        .orderBy('country')
        .orderBy('state'),
    'select country, state from {customer} where state is not null group by 1, 2 order by 1, 2',
  ],
  [
    'the length of each playlist',
    () =>
      Playlist.leftJoin('tracks')
        .columns('id', { n: sql.count('tracks.id'), ms: sql.sum('tracks.milliseconds') })
        .groupBy('id')
        .orderBy('id'),
    `select p.{playlist_id}, count(t.{track_id}), coalesce(sum(milliseconds), 0) from {playlist} p left join {playlist_track} l using ({playlist_id})
     left join {track} t on t.{track_id} = l.{track_id} group by 1 order by 1`,
  ],
  [
    'colleagues who share a manager',
    () =>
      Employee.select()
        .join(Employee, { as: 'peer', on: { reportsTo: outer('reportsTo'), id: gt(outer('id')) } })
        .columns('id', 'peer.id')
        .orderBy('id')
        .orderBy('peer.id'),
    `select a.{employee_id} as one, b.{employee_id} as other from {employee} a, {employee} b where a.{reports_to} = b.{reports_to} and a.{employee_id} < b.{employee_id} order by 1, 2`,
  ],
  [
    'customers above the mean, from one common table',
    () => {
      const all = spending().asCte();
      return all
        .where('spent', gt(all.columns({ mean: sql.avg('spent') })))
        .columns('customerId')
        .orderBy('customerId');
    },
    `select id from (${SPENDING}) s where spent > (select sum(total) / count(distinct {customer_id}) from {invoice}) order by 1`,
  ],
  [
    'epic tracks in each genre, by a right join',
    () =>
      Track.select()
        .rightJoin(Genre, { as: 'g', on: { id: outer('genreId') } })
        .joinOn('g', sql`${outer('milliseconds')} > 600000`)
        .columns('g.id', { n: sql.count('id') })
        .groupBy('g.id')
        .orderBy('g.id'),
    'select g.{genre_id}, (select count(*) from {track} t where t.{genre_id} = g.{genre_id} and milliseconds > 600000) from {genre} g order by 1',
  ],
  [
    'albums of the artists with the most',
    () =>
      Album.where({
        artistId: oneOf(Album.select().columns('artistId').groupBy('artistId').having(sql.count(), gte(10))),
      })
        .columns('id')
        .orderBy('id'),
    'select a.{album_id} from {album} a where (select count(*) from {album} o where o.{artist_id} = a.{artist_id}) >= 10 order by 1',
  ],
];

describeChinook('Chinook reports', () => {
  const { byHand } = useChinook();

  test.each(reports)('%s', async (_question, select, text) => {
    const expected = (await byHand.rows(text)).map(Object.values);
    expect(expected.length).toBeGreaterThan(0);
    expect((await valuesOf(select())).map((row) => row.map(plain))).toEqual(expected.map((row) => row.map(plain)));
  });
});
