import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Column, connect, type ConnectOptions, type Database, HasMany, Model, PrimaryKey, sql, Table } from 'scopeline';
import { freePort, type PostgresServer, startPostgres, startReplica } from '../../dev/postgres';
import { type Driver, openDriver, runScript } from '../support/driver';
import { failure } from '../support/failure';
import { gate } from '../support/ledger';
import { run, useFolder } from '../support/processes';
import { type Proxy, startProxy, until } from './proxy';

@Table('shelves')
class Shelf extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') label!: string;
  @HasMany(() => Book, { foreignKey: 'shelfId' }) books!: HasMany<typeof Book>;
}

@Table('books')
class Book extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') shelfId!: number;
  @Column('text') title!: string;
}

/** A view of the server and the connection that read it. */
@Table('whereabouts')
class Whereabouts extends Model {
  @PrimaryKey('text') name!: string;
  @Column('boolean') encrypted!: boolean;
}

const PASSWORD = 'hunter-2-secret';
const folder = useFolder();
let [primary, replica]: PostgresServer[] = [];
let admin: Driver;
let proxy: Proxy;
let db: Database;
let ca: string;

const named = (url: string, name: string) => `${url}?application_name=${name}`;
const place = async (select = Whereabouts.select()) => (await select.pluck('name'))[0];
const label = async (select = Shelf.where({ id: 1 })) => (await select.pluck('label'))[0];

async function places(count: number, select?: Parameters<typeof place>[0]) {
  const seen = [];
  while (seen.length < count) seen.push(await place(select));
  return seen.sort();
}

function open(options: ConnectOptions = {}, url = named(primary.url, 'primary')) {
  db = connect(url, { replicas: [named(replica.url, 'a')], ...options });
}

async function onReplica(statement: string) {
  const driver = await openDriver(replica.url);
  return Object.values((await driver.rows(statement).finally(() => driver.close()))[0])[0];
}

beforeAll(async () => {
  const [key, certificate] = ['key.pem', 'certificate.pem'].map((name) => join(folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost';
  const names = 'subjectAltName=IP:127.0.0.1,DNS:localhost';
  run('openssl', [...request.split(' '), '-addext', names, '-keyout', key, '-out', certificate]);
  ca = readFileSync(certificate, 'utf8');
  const rules = ['all clerk 127.0.0.1/32 scram-sha-256', 'all,replication postgres 127.0.0.1/32 trust'];
  const files = {
    'server.key': readFileSync(key, 'utf8'),
    'server.crt': ca,
    'pg_hba.conf': rules.map((rule) => `host ${rule}\n`).join(''),
  };
  const settings = { ssl: 'on', wal_keep_size: '64MB' };
  primary = await startPostgres({ settings, files });
  replica = await startReplica(primary, { settings });
  proxy = await startProxy(replica.port);
  await runScript(
    primary.url,
    `create role clerk login superuser password '${PASSWORD}';
     create table shelves (id serial primary key, label text not null);
     create table books (id serial primary key, shelf_id integer not null, title text not null);
     create view whereabouts as
       select current_setting('application_name') as name, ssl as encrypted from pg_stat_ssl where pid = pg_backend_pid();
     insert into shelves (label) values ('old');
     insert into books (shelf_id, title) values (1, 'old')`,
  );
  await until(() => onReplica("select to_regclass('whereabouts')"));
  await onReplica('select pg_wal_replay_pause()');
  await until(async () => (await onReplica('select pg_get_wal_replay_pause_state()')) === 'paused');
  admin = await openDriver(primary.url);
});

// The replica goes on showing 'old', so each result tells where it came from.
beforeEach(() => admin.script("update shelves set label = 'new'; update books set title = 'new'"));

afterEach(async () => {
  proxy.silent = false;
  proxy.cutAll();
  await db.close();
});

afterAll(async () => {
  await admin?.close();
  await Promise.all([proxy, replica, primary].map((each) => each?.stop()));
});

describe('with replay paused', () => {
  test('reads are spread evenly over the replicas', async () => {
    open({ replicas: [named(replica.url, 'a'), named(replica.url, 'b')] });
    expect(await places(6)).toEqual(['a', 'a', 'a', 'b', 'b', 'b']);
    expect(await label()).toBe('old');
  });

  test('writes go to the primary', async () => {
    open();
    const shelf = await Shelf.create({ label: 'made' });
    shelf.label = 'saved';
    await shelf.save();
    expect(await admin.rows('select label from shelves where id > 1')).toEqual([{ label: 'saved' }]);
    expect(await Shelf.select().count()).toBe(1);
    await Shelf.where({ id: shelf.id }).deleteAll();
    expect(await admin.rows('select label from shelves where id > 1')).toEqual([]);
  });

  test('transactions and locks are on the primary', async () => {
    open();
    expect(await db.transaction(() => label())).toBe('new');
    expect(await db.transaction(() => label(), { readOnly: true })).toBe('new');
    expect(await db.transaction(() => label(Shelf.where({ id: 1 }).forUpdate()))).toBe('new');
  });

  test('statements by hand are on the primary', async () => {
    open();
    const streamed = [];
    for await (const row of db.stream(sql`select label from shelves`)) streamed.push(row);
    expect(streamed).toEqual([{ label: 'new' }]);
    expect((await db.query(sql`select label from shelves`)).rows).toEqual([{ label: 'new' }]);
    expect(await db.knex('shelves').pluck('label')).toEqual(['new']);
  });

  test('onPrimary() holds for a Select and for its loads', async () => {
    open();
    const texts = (shelves: { label: string; books: readonly Book[] }[]) =>
      shelves.flatMap((shelf) => [shelf.label, shelf.books[0].title]);
    expect(texts(await Shelf.select().with('books').fetchAll())).toEqual(['old', 'old']);
    expect(texts(await Shelf.select().with('books').onPrimary().fetchAll())).toEqual(['new', 'new']);
  });

  test('a stream reads from a replica, unless it is onPrimary()', async () => {
    open();
    const texts = [];
    for (const select of [Shelf.select(), Shelf.select().onPrimary()])
      for await (const shelf of select.with('books').stream()) texts.push(shelf.label, shelf.books[0].title);
    expect(texts).toEqual(['old', 'old', 'new', 'new']);
  });

  test('a miss of the cache is read from the primary', async () => {
    open();
    const cached = Shelf.where({ id: 1 }).cached({ ttl: 60_000 });
    expect(await label(cached)).toBe('new');
    await Shelf.where({ id: 1 }).updateAll({ label: 'newer' });
    expect(await label(cached)).toBe('newer');
  });

  test.each<[string, () => PromiseLike<unknown>]>([
    ['a model', () => Shelf.where({ id: 1 }).updateAll({ label: 'mine' })],
    ['a transaction', () => db.transaction(() => Shelf.where({ id: 1 }).updateAll({ label: 'mine' }))],
    ['a statement by hand', () => db.query(sql`update shelves set label = 'mine'`)],
    ['knex', () => db.knex('shelves').update({ label: 'mine' })],
    ['a nested consistent()', () => db.consistent(() => Shelf.where({ id: 1 }).updateAll({ label: 'mine' }))],
  ])('consistent() sees its write through %s, and other requests stay on the replica', async (_, write) => {
    open();
    const written = gate();
    const other = db.consistent(() => written.opened.then(() => label()));
    const seen = await db.consistent(async () => {
      const before = await label();
      await write();
      written.open();
      return [before, await label()];
    });
    expect([...seen, await other, await label()]).toEqual(['old', 'mine', 'old', 'old']);
  });

  test('a row that was just made can be reloaded', async () => {
    open();
    const book = await Book.create({ shelfId: 1, title: 'fresh' });
    await admin.script(`update books set title = 'changed' where id = ${book.id}`);
    await book.reload();
    await book.delete();
    expect(book.title).toBe('changed');
  });
});

describe('a replica that fails', () => {
  test('is passed over while it is down, and tried again later', async () => {
    open({ replicas: [named(proxy.url, 'a'), named(replica.url, 'b')] });
    expect(await places(2)).toEqual(['a', 'b']);
    await replica.halt();
    try {
      expect(await places(4)).toEqual(Array(4).fill('primary'));
    } finally {
      await replica.restart();
    }
    expect(await place()).toBe('primary');
    await until(async () => (await places(2)).join() === 'a,b');
  });

  test('gives way to the next when it is cut in mid-statement', async () => {
    open({ replicas: [named(proxy.url, 'a'), named(replica.url, 'b')] });
    const cut = proxy.cut(/whereabouts/, 'half the answer');
    expect(await places(4)).toEqual(['b', 'b', 'b', 'b']);
    await cut;
  });

  test('gives way when a stream finds its connection broken', async () => {
    open({ replicas: [named(proxy.url, 'a')] });
    const cut = proxy.cut(/begin/, 'request');
    const names = [];
    for await (const { name } of Whereabouts.select().stream()) names.push(name);
    expect(names).toEqual(['primary']);
    await cut;
  });

  test('is passed over once it has gone silent under a timeout', async () => {
    open({ replicas: [named(proxy.url, 'a')] });
    expect(await place()).toBe('a');
    proxy.silent = true;
    expect(await failure(() => place(Whereabouts.select().timeout(50)))).toMatchObject({ code: 'TIMEOUT' });
    expect(await places(2, Whereabouts.select().timeout(1900))).toEqual(['primary', 'primary']);
  });

  test('is passed over when it takes no connection, though each read gives up sooner', async () => {
    open({ replicas: [named(proxy.url, 'a')], pool: { wait: 1000 } });
    proxy.silent = true;
    await until(async () => (await place(Whereabouts.select().timeout(200)).catch(() => {})) === 'primary');
  });
});

test('a write to a server that goes silent ends at its timeout, with an unknown outcome', async () => {
  const front = await startProxy(primary.port);
  try {
    open({ replicas: [], timeout: 500, pool: { max: 1 } }, front.url);
    await until(() => label().catch(() => {}));
    front.silent = true;
    const error = await failure(() => Shelf.where({ id: 1 }).updateAll({ label: 'lost' }));
    expect(error).toMatchObject({ code: 'COMMIT_UNKNOWN' });
    front.silent = false;
    expect(await label(Shelf.where({ id: 1 }).timeout(20_000))).toBe('new');
  } finally {
    await front.stop();
  }
});

describe('TLS', () => {
  test.each(['', '&sslmode=verify-full'])('the option ssl reaches the primary and the replicas%s', async (mode) => {
    open({ ssl: { ca } }, named(primary.url, 'primary') + mode);
    const encrypted = Whereabouts.where({ encrypted: true });
    expect([await place(encrypted), await place(encrypted.onPrimary())]).toEqual(['a', 'primary']);
  });

  test('a certificate that is not trusted is refused', async () => {
    open({ ssl: true });
    const error = await failure(place);
    expect(error).toMatchObject({ code: 'CONNECTION', message: expect.stringMatching(/self.signed/) });
  });

  test('a timeout cancels a statement on an encrypted connection', async () => {
    open({ ssl: { ca }, timeout: 500, pool: { max: 1 } });
    const backend = async () => (await db.query(sql`select pg_backend_pid()`)).rows;
    await until(() => backend().catch(() => {}));
    const before = await backend();
    expect(await failure(() => db.query(sql`select pg_sleep(60)`))).toMatchObject({ code: 'TIMEOUT' });
    expect(await backend()).toEqual(before);
  });
});

describe('no error shows the password', () => {
  const url = (port: number, password = PASSWORD) => `postgres://clerk:${password}@127.0.0.1:${port}/postgres`;
  const shown = (value: unknown) => inspect(value, { depth: null, showHidden: true });

  test.each<[string, () => string | Promise<string>, ConnectOptions]>([
    ['a wrong password', () => url(primary.port, `${PASSWORD}-not`), {}],
    ['a missing database', () => `${url(primary.port)}_missing`, {}],
    ['a closed port', async () => url(await freePort()), {}],
    ['a port that is no number', () => url(NaN), {}],
    ['an untrusted certificate', () => url(primary.port), { ssl: true }],
    ['a silent server', () => ((proxy.silent = true), url(proxy.port)), { pool: { wait: 100 } }],
  ])('after %s', async (_, target, options) => {
    const given = await target();
    open({ ...options, replicas: [given] }, given);
    const error = await failure(place);
    expect(error.code).toBe('CONNECTION');
    expect(shown([error, db])).not.toContain(PASSWORD);
  });

  test('after a failed statement or a killed backend, nor does any event', async () => {
    open({}, url(primary.port));
    const events: unknown[] = [];
    db.on('query', (event) => events.push(event));
    const errors = [
      await failure(() => db.query(sql`select 1 / 0`)),
      await failure(() => db.knex.raw('select 1 / 0')),
      await failure(() => db.query(sql`select pg_terminate_backend(pg_backend_pid())`)),
    ];
    expect(events).toHaveLength(3);
    expect(shown([errors, events])).not.toContain(PASSWORD);
  });
});
