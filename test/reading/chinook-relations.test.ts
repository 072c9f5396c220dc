import { gt, gte } from 'scopeline';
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

/** The drivers give numbers as text or as floats, so both sides are compared to four decimal places. */
const plain = (value: unknown) => (/^\d+(\.\d+)?$/.test(String(value)) ? Number(Number(value).toFixed(4)) : value);
const table = (rows: unknown[]) =>
  rows.map((row) => (typeof row === 'object' && row ? Object.values(row) : [row]).map(plain));

const questions: [question: string, answer: () => Promise<unknown[]>, byHand: string][] = [
  [
    'artists with their albums and tracks',
    async () => {
      const artists = await Artist.with('albums', (albums) =>
        albums.orderBy('id').with('tracks', (tracks) => tracks.orderBy('id')),
      )
        .orderBy('id')
        .fetchAll();
      return artists.flatMap((r) => r.albums.flatMap((a) => a.tracks.map((t) => [r.name, a.title, t.id])));
    },
    `select r.name, a.title, t.{track_id} from {artist} r join {album} a using ({artist_id})
     join {track} t using ({album_id}) order by r.{artist_id}, a.{album_id}, 3`,
  ],
  [
    'the three longest tracks of each album',
    async () => {
      const albums = await Album.with('tracks', (tracks) => tracks.longestFirst().orderBy('id').limit(3))
        .orderBy('id')
        .fetchAll();
      return albums.flatMap((album) => album.tracks.map((track) => [album.id, track.id]));
    },
    `select t.{album_id}, t.{track_id} from {track} t
     where (select count(*) from {track} o where o.{album_id} = t.{album_id} and (o.milliseconds > t.milliseconds
       or o.milliseconds = t.milliseconds and o.{track_id} < t.{track_id})) < 3
     order by 1, t.milliseconds desc, 2`,
  ],
  [
    "each customer's second and third invoice",
    async () => {
      const customers = await Customer.with('invoices', (invoices) => invoices.orderBy('id').offset(1).limit(2))
        .orderBy('id')
        .fetchAll();
      return customers.flatMap((customer) => customer.invoices.map((invoice) => [customer.id, invoice.id]));
    },
    `select {customer_id}, {invoice_id} from {invoice} i where (select count(*) from {invoice} o
       where o.{customer_id} = i.{customer_id} and o.{invoice_id} < i.{invoice_id}) in (1, 2) order by 1, 2`,
  ],
  [
    "each customer's largest invoice",
    async () => {
      const customers = await Customer.with('invoice', (invoices) => invoices.orderBy('total', 'desc'))
        .orderBy('id')
        .fetchAll();
      return customers.map((customer) => [customer.id, customer.invoice?.total]);
    },
    'select {customer_id}, max(total) from {invoice} group by 1 order by 1',
  ],
  [
    'employees, their managers and the managers of those',
    async () => {
      const staff = await Employee.with('manager', (manager) => manager.with('manager'))
        .orderBy('id')
        .fetchAll();
      return staff.map(({ id, manager }) => [id, manager?.lastName ?? null, manager?.manager?.lastName ?? null]);
    },
    `select e.{employee_id}, m.{last_name} as manager, d.{last_name} as director from {employee} e
     left join {employee} m on m.{employee_id} = e.{reports_to}
     left join {employee} d on d.{employee_id} = m.{reports_to} order by 1`,
  ],
  [
    'employees two steps below Adams',
    () => Employee.where({ 'manager.manager.lastName': 'Adams' }).orderBy('id').pluck('id'),
    `select e.{employee_id} from {employee} e join {employee} m on m.{employee_id} = e.{reports_to}
     join {employee} d on d.{employee_id} = m.{reports_to} where d.{last_name} = 'Adams' order by 1`,
  ],
  [
    'managers of someone who serves Brazil',
    () =>
      Employee.whereHas('reports', (reports) =>
        reports.whereHas('customers', (customers) => customers.livingIn('Brazil')),
      )
        .orderBy('id')
        .pluck('id'),
    `select distinct e.{reports_to} from {employee} e join {customer} c on c.{support_rep_id} = e.{employee_id}
     where c.country = 'Brazil' order by 1`,
  ],
  [
    'the reports and customers of each employee, counted',
    async () => {
      const staff = await Employee.withCount('reports').withCount('customers').orderBy('id').fetchAll();
      return staff.map((employee) => [employee.id, employee.reportsCount, employee.customersCount]);
    },
    `select e.{employee_id}, count(distinct r.{employee_id}) as reports, count(distinct c.{customer_id}) as customers
     from {employee} e left join {employee} r on r.{reports_to} = e.{employee_id}
     left join {customer} c on c.{support_rep_id} = e.{employee_id} group by 1 order by 1`,
  ],
  [
    'the tracks of every playlist',
    async () => {
      const playlists = await Playlist.with('tracks', (tracks) => tracks.orderBy('id'))
        .orderBy('id')
        .fetchAll();
      return playlists.flatMap((playlist) => playlist.tracks.map((track) => [playlist.id, track.id]));
    },
    'select {playlist_id}, {track_id} from {playlist_track} order by 1, 2',
  ],
  [
    'the playlists of epic tracks, through a bare table',
    async () => {
      const tracks = await Track.epic()
        .with('playlists', (playlists) => playlists.orderBy('id'))
        .orderBy('id')
        .fetchAll();
      return tracks.flatMap((track) => track.playlists.map((playlist) => [track.id, playlist.id]));
    },
    `select {track_id}, {playlist_id} from {playlist_track} join {track} using ({track_id})
     where {genre_id} = 1 and milliseconds > 600000 order by 1, 2`,
  ],
  [
    'empty playlists',
    () => Playlist.whereHasNo('entries').orderBy('id').pluck('id'),
    'select {playlist_id} from {playlist} where {playlist_id} not in (select {playlist_id} from {playlist_track}) order by 1',
  ],
  [
    'playlists with jazz',
    () => Playlist.where({ 'tracks.genre.name': 'Jazz' }).orderBy('id').pluck('id'),
    `select distinct {playlist_id} from {playlist_track} join {track} using ({track_id})
     join {genre} g using ({genre_id}) where g.name = 'Jazz' order by 1`,
  ],
  [
    'the grunge playlist, from its link rows',
    async () => {
      const entries = await PlaylistTrack.where({ 'playlist.name': 'Grunge' })
        .with('track')
        .orderBy('trackId')
        .fetchAll();
      return entries.map((entry) => entry.track.name);
    },
    `select t.name from {playlist_track} join {track} t using ({track_id}) join {playlist} p using ({playlist_id})
     where p.name = 'Grunge' order by t.{track_id}`,
  ],
  [
    'the five longest rock tracks of one playlist',
    async () => (await Playlist.findOrFail(5)).related('tracks').rock().longestFirst().limit(5).pluck('id'),
    `select {track_id} from {track} join {playlist_track} using ({track_id})
     where {playlist_id} = 5 and {genre_id} = 1 order by milliseconds desc limit 5`,
  ],
  [
    'artists with at least five albums',
    () =>
      Artist.whereHas('albums', { count: gte(5) })
        .orderBy('id')
        .pluck('id'),
    'select {artist_id} from {album} group by 1 having count(*) >= 5 order by 1',
  ],
  [
    'the ten artists with most albums',
    async () => [
      ...(await Artist.withCount('albums')
        .orderBy('albumsCount', 'desc')
        .orderBy('id')
        .limit(10)
        .fetchPairs('id', 'albumsCount')),
    ],
    'select {artist_id}, count(*) from {album} group by 1 order by 2 desc, 1 limit 10',
  ],
  [
    'epic tracks that never sold',
    () => Track.epic().whereHasNo('sales').orderBy('id').pluck('id'),
    `select {track_id} from {track} left join {invoice_line} l using ({track_id})
     where l.{invoice_id} is null and {genre_id} = 1 and milliseconds > 600000 order by 1`,
  ],
  [
    'customers who spent more than 40',
    async () => [
      ...(await Customer.select()
        .withSum('invoices', 'total', { as: 'spent' })
        .where({ spent: gt('40') })
        .orderBy('id')
        .fetchPairs('id', 'spent')),
    ],
    'select {customer_id}, sum(total) from {invoice} group by 1 having sum(total) > 40 order by 1',
  ],
  [
    'the shortest, mean and longest track of each genre',
    async () => {
      const genres = await Genre.select()
        .withMin('tracks', 'milliseconds')
        .withAvg('tracks', 'milliseconds')
        .withMax('tracks', 'milliseconds')
        .orderBy('id')
        .fetchAll();
      return genres.map((g) => [g.tracksMillisecondsMin, g.tracksMillisecondsAvg, g.tracksMillisecondsMax]);
    },
    'select min(milliseconds), avg(milliseconds), max(milliseconds) from {track} group by {genre_id} order by {genre_id}',
  ],
  [
    'whether each media type has premium tracks',
    async () => {
      const types = await MediaType.select()
        .withExists('tracks', (tracks) => tracks.premium())
        .orderBy('id')
        .fetchAll();
      return types.map((type) => [type.id, Number(type.tracksExists)]);
    },
    'select {media_type_id}, max(case when {unit_price} > 1 then 1 else 0 end) from {track} group by 1 order by 1',
  ],
  [
    'what Norway bought, by artist',
    () =>
      InvoiceLine.where({ 'invoice.customer.country': 'Norway' })
        .orderBy('track.album.artistId')
        .orderBy('id')
        .columns('id', { artist: 'track.album.artist.name', format: 'track.mediaType.name' })
        .fetchAll(),
    `select l.{invoice_line_id}, r.name as artist, m.name as format from {invoice_line} l
     join {invoice} using ({invoice_id}) join {customer} c using ({customer_id}) join {track} using ({track_id})
     join {album} using ({album_id}) join {artist} r using ({artist_id}) join {media_type} m using ({media_type_id})
     where c.country = 'Norway' order by r.{artist_id}, 1`,
  ],
  [
    'the prices on German invoices, from the link',
    async () => {
      const invoices = await Invoice.billedTo('Germany')
        .with('tracks', (tracks) => tracks.withColumns({ paid: 'link.unitPrice' }).orderBy('link.id'))
        .orderBy('id')
        .fetchAll();
      return invoices.flatMap((invoice) => invoice.tracks.map((track) => [invoice.id, track.id, track.paid]));
    },
    `select {invoice_id}, {track_id}, {unit_price} from {invoice_line} join {invoice} using ({invoice_id})
     where {billing_country} = 'Germany' order by 1, {invoice_line_id}`,
  ],
  [
    'albums joined to their epic tracks',
    () =>
      Album.join('tracks', (tracks) => tracks.epic())
        .orderBy('tracks.id')
        .columns('title', 'tracks.name')
        .fetchAll(),
    `select a.title, t.name from {album} a join {track} t using ({album_id})
     where t.{genre_id} = 1 and t.milliseconds > 600000 order by t.{track_id}`,
  ],
  [
    'every customer, with any invoice of 15 or more',
    () =>
      Customer.leftJoin('invoices', (invoices) => invoices.atLeast('15'))
        .orderBy('id')
        .orderBy('invoices.id')
        .columns('id', 'invoices.total')
        .fetchAll(),
    `select c.{customer_id}, i.total from {customer} c
     left join {invoice} i on i.{customer_id} = c.{customer_id} and i.total >= 15 order by 1, i.{invoice_id}`,
  ],
  [
    'the lines of large invoices, loaded afterwards',
    async () => {
      const invoices = await Invoice.atLeast('20').orderBy('id').fetchAll();
      const loaded = await Invoice.load(invoices, 'lines', (lines) => lines.orderBy('id'));
      return loaded.flatMap((invoice) => invoice.lines.map((line) => [invoice.id, line.id]));
    },
    'select {invoice_id}, {invoice_line_id} from {invoice_line} join {invoice} using ({invoice_id}) where total >= 20 order by 1, 2',
  ],
  [
    'the second page of corporate customers, with their representatives',
    async () => {
      const page = await Customer.corporate().with('supportRep').paginate({ page: 2, perPage: 4 });
      return page.items.map((customer) => [customer.id, customer.supportRep?.lastName]);
    },
    `select c.{customer_id}, e.{last_name} from {customer} c join {employee} e on e.{employee_id} = c.{support_rep_id}
     where c.company is not null order by 1 limit 4 offset 4`,
  ],
];

describeChinook("Chinook's relations answer as SQL written by hand does", () => {
  const { byHand } = useChinook();

  test.each(questions)('%s', async (_question, answer, sql) => {
    const expected = table(await byHand.rows(sql));
    expect(expected).not.toEqual([]);
    expect(table(await answer())).toEqual(expected);
  });
});
