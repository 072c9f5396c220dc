import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { connect, type Database, sql } from 'scopeline';
import { type Daemon, startDaemon } from '../../dev/daemon';
import { freePort, type PostgresServer, startPostgres } from '../../dev/postgres';
import { type Driver, openDriver } from '../support/driver';
import { rolledBack } from '../support/ledger';
import { ROOT, useFolder } from '../support/processes';
import { cachedName, Genre, rename } from './genres';
import { type Proxy, startProxy, until } from './proxy';

const folder = useFolder();
let postgres: PostgresServer;
let admin: Driver;
let port: number;
let daemon: Daemon;
/** Between this process and Redis. The other process connects directly. */
let proxy: Proxy;
let redis: Redis;
let other: ChildProcess;
let db: Database;
let statements: number;

async function startRedis() {
  const settings = ['--bind', '127.0.0.1', '--port', String(port), '--dir', folder, '--save', ''];
  daemon = await startDaemon('redis-server', settings, /Ready to accept connections/);
}

async function askOther(message: { name?: string } = {}) {
  other.send(message);
  return (await once(other, 'message'))[0];
}

/** A write that Scopeline cannot see, so that a hit and a miss give different names. */
const renameUnseen = (name: string) => admin.script(`update genres set name = '${name}'`);

async function isHit() {
  const before = statements;
  await cachedName();
  return statements === before;
}

beforeAll(async () => {
  port = await freePort();
  [postgres, proxy] = await Promise.all([startPostgres(), startProxy(port), startRedis()]);
  other = fork(join(__dirname, 'other-process.ts'), [postgres.url, String(port)], {
    cwd: ROOT,
    execArgv: ['--import', 'tsx'],
  });
  await once(other, 'message');
  admin = await openDriver(postgres.url);
  await admin.script("create table genres (id integer primary key, name text); insert into genres values (1, '')");
});

beforeEach(async () => {
  redis = new Redis(proxy.port, '127.0.0.1', { retryStrategy: () => 20 }).on('error', () => {});
  await Promise.all([redis.flushall(), renameUnseen('Rock')]);
  statements = 0;
  db = connect(postgres.url, { cache: { redis } }).on('query', () => statements++);
});

afterEach(async () => {
  proxy.silent = false;
  await db.close();
  redis.disconnect();
});

afterAll(async () => {
  if (other?.connected) {
    other.disconnect();
    await once(other, 'exit');
  }
  await admin?.close();
  await Promise.all([proxy, daemon, postgres].map((each) => each?.stop()));
});

test('simultaneous misses share one statement, and its result is a hit in both processes', async () => {
  expect(await Promise.all(Array.from({ length: 10 }, cachedName))).toEqual(Array(10).fill('Rock'));
  await renameUnseen('Unseen');
  expect([await cachedName(), await askOther()]).toEqual(['Rock', 'Rock']);
  expect(statements).toBe(1);
});

test('an entry ends with its ttl', async () => {
  const brief = async () => (await Genre.select().cached({ ttl: 50 }).pluck('name'))[0];
  expect(await brief()).toBe('Rock');
  await renameUnseen('Unseen');
  await until(async () => (await brief()) === 'Unseen');
});

test('a write in the other process invalidates here', async () => {
  expect(await cachedName()).toBe('Rock');
  await askOther({ name: 'Jazz' });
  expect(await cachedName()).toBe('Jazz');
});

test.each<[string, () => PromiseLike<unknown>]>([
  ['a model', () => rename('Jazz')],
  ['a statement by hand', () => db.query(sql`update genres set name = 'Jazz'`)],
  ['knex', () => db.knex('genres').update({ name: 'Jazz' })],
  ["knex's own transaction", () => db.knex.transaction((knex) => knex('genres').update({ name: 'Jazz' }))],
])('a write through %s invalidates in the other process', async (_, write) => {
  expect(await askOther()).toBe('Rock');
  await write();
  expect(await askOther()).toBe('Jazz');
});

test('a transaction invalidates when it commits, and not when it rolls back', async () => {
  await db.transaction(async () => {
    await rename('Jazz');
    expect([await cachedName(), await askOther()]).toEqual(['Jazz', 'Rock']);
  });
  expect(await askOther()).toBe('Jazz');
  await rolledBack(db, () => rename('Pop'));
  expect(await isHit()).toBe(true);
});

test('with Redis down, reads go to the database and writes succeed; once it is back, no old entry is read', async () => {
  expect(await cachedName()).toBe('Rock');
  // So that it comes back with the old entry.
  await redis.save();
  await daemon.stop();
  try {
    await renameUnseen('Unseen');
    expect([await cachedName(), await askOther()]).toEqual(['Unseen', 'Unseen']);
    await rename('Jazz');
    await db.transaction(() => rename('Blues'));
    expect(await cachedName()).toBe('Blues');
  } finally {
    await startRedis();
  }
  await until(async () => {
    expect(await cachedName()).toBe('Blues');
    return await isHit();
  });
  await renameUnseen('Unseen');
  await until(async () => (await askOther()) === 'Blues');
});

describe('an invalidation that did not reach Redis', () => {
  beforeEach(async () => {
    expect(await askOther()).toBe('Rock');
    proxy.silent = true;
    await rename('Jazz');
    // The limit of the cache: the other process cannot know yet.
    expect([await cachedName(), await askOther()]).toEqual(['Jazz', 'Rock']);
    // Or the client itself would send the lost command again.
    redis.disconnect();
    await once(redis, 'end');
    proxy.silent = false;
    redis.options.autoResendUnfulfilledCommands = false;
    await redis.connect();
    expect(await askOther()).toBe('Rock');
  });

  test('is sent later, though this process does nothing more', async () => {
    await until(async () => (await askOther()) === 'Jazz');
  });

  test('is sent by close(), which leaves the client open', async () => {
    await db.close();
    expect([await askOther(), await redis.ping()]).toEqual(['Jazz', 'PONG']);
  });
});

describe('on a Redis of its own', () => {
  const endings: (() => unknown)[] = [];
  let names = 0;

  afterEach(async () => {
    for (const end of endings.splice(0).reverse()) await end();
  });

  async function ownRedis(...flags: string[]) {
    const port = await freePort();
    const files = ['--dir', folder, '--dbfilename', `${port}.rdb`, '--save', '', '--repl-diskless-sync-delay', '0'];
    const settings = ['--bind', '127.0.0.1', '--port', String(port), ...files, ...flags];
    const start = () => startDaemon('redis-server', settings, /Ready to accept connections/);
    let running = await start();
    endings.push(() => running.stop());
    const client = (options: RedisOptions = {}) => {
      const made = new Redis(port, '127.0.0.1', {
        retryStrategy: () => 20,
        maxRetriesPerRequest: null,
        enableReadyCheck: false,
        ...options,
      });
      endings.push(() => made.disconnect());
      return made.on('error', () => {});
    };
    const crash = async () => {
      await running.stop();
      running = await start();
    };
    return { port, client, crash, admin: client() };
  }

  /** Shares nothing with the others but the two servers, as another process would. */
  function app(client: Redis | Cluster) {
    const own = connect(postgres.url, { name: `app ${names++}`, cache: { redis: client } });
    endings.push(() => own.close());
    const genre = own.table(Genre).select().where({ id: 1 });
    return {
      read: async (ttl = 600_000) => (await genre.cached({ ttl }).pluck('name'))[0],
      rename: (name: string) => genre.updateAll({ name }),
    };
  }

  async function expectHit({ read }: ReturnType<typeof app>) {
    const name = await read();
    await renameUnseen('Unseen');
    expect(await read()).toBe(name);
    await renameUnseen(name);
  }

  test('a write invalidates while Redis is full, and entries from before are still hits', async () => {
    const server = await ownRedis();
    const [reader, writer] = [app(server.client()), app(server.client())];
    await reader.read();
    await server.admin.config('SET', 'maxmemory', '1');
    await writer.read(1000);
    await expectHit(writer);
    await writer.rename('Jazz');
    expect(await reader.read()).toBe('Jazz');
  });

  test('a write invalidates just after a read has timed out', async () => {
    const server = await ownRedis();
    const [reader, writer] = [app(server.client()), app(server.client())];
    await Promise.all([reader.read(), writer.read()]);
    await server.admin.call('client', 'pause', 700);
    await writer.read();
    await server.admin.ping();
    await writer.rename('Jazz');
    expect(await reader.read()).toBe('Jazz');
  });

  test('nothing is read from a Redis that refuses to delete', async () => {
    const server = await ownRedis();
    const [reader, writer] = [app(server.client()), app(server.client())];
    await reader.read();
    await server.admin.config('SET', 'min-replicas-to-write', '1');
    await writer.rename('Jazz');
    expect(await reader.read()).toBe('Jazz');
  });

  test.each<[string, string[], RedisOptions]>([
    ['by default', [], {}],
    ['with a keyPrefix', [], { keyPrefix: 'shop:' }],
    ['without scripts', ['-@scripting'], {}],
    ['without INFO', ['-info'], {}],
    ['without either', ['-info', '-@scripting'], {}],
  ])('a snapshot brings no invalidated entry back, %s', async (_, denied, options) => {
    const server = await ownRedis('--user', 'default', 'on', 'nopass', '~*', '+@all', ...denied);
    const client = () => server.client(options);
    const running = app(client());
    for (const [name, reader] of [
      ['Jazz', () => running],
      ['Blues', () => app(client())],
    ] as const) {
      await expectHit(running);
      await server.admin.save();
      await running.rename(name);
      await server.crash();
      expect(await server.admin.dbsize()).toBeGreaterThan(0);
      expect(await reader().read()).toBe(name);
    }
  });

  test('nor does a replica that takes over without the invalidation', async () => {
    const [primary, replica] = await Promise.all([ownRedis(), ownRedis()]);
    await replica.admin.replicaof('127.0.0.1', primary.port);
    await until(async () => (await replica.admin.info()).includes('master_link_status:up'));
    const before = app(primary.client());
    await before.read();
    await until(async () => (await replica.admin.dbsize()) === 3);
    await replica.admin.replicaof('NO', 'ONE');
    await before.rename('Jazz');
    expect(await app(replica.client()).read()).toBe('Jazz');
  });

  test.each([[[]], [['-@scripting']]])('nor does a node of a cluster, with %j denied', async (denied) => {
    const bus = String(await freePort());
    const server = await ownRedis(
      ...['--cluster-enabled', 'yes', '--cluster-port', bus, '--cluster-config-file', `${bus}.conf`],
      ...['--cluster-announce-ip', '127.0.0.1', '--user', 'default', 'on', 'nopass', '~*', '+@all', ...denied],
    );
    const up = () => until(async () => (await server.admin.cluster('INFO')).includes('cluster_state:ok'));
    await server.admin.call('cluster', 'addslotsrange', 0, 16383);
    await up();
    const cluster = new Cluster([{ host: '127.0.0.1', port: server.port }], { keyPrefix: 'shop:' });
    endings.push(() => cluster.disconnect());
    const running = app(cluster.on('error', () => {}));
    await expectHit(running);
    await server.admin.save();
    await running.rename('Jazz');
    await server.crash();
    await up();
    await cluster.ping();
    expect(await running.read()).toBe('Jazz');
    await expectHit(running);
  });

  test('a process of the first release, which deletes tokens and makes them as UUIDs, shares invalidations', async () => {
    const server = await ownRedis();
    const [running, token] = [app(server.client()), '{scopeline}:table:genres'];
    await running.read();
    await renameUnseen('Jazz');
    expect(await server.admin.del(token)).toBe(1);
    await server.admin.set(token, crypto.randomUUID());
    expect(await running.read()).toBe('Jazz');
    await expectHit(running);
    await running.rename('Blues');
    expect(await server.admin.exists(token)).toBe(0);
  });
});
