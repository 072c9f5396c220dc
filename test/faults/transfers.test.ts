import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { Column, connect, ConnectionError, type Database, Model, oneOf, PrimaryKey, sql, Table } from 'scopeline';
import { type PostgresServer, startPostgres } from '../../dev/postgres';
import { openDriver, runScript } from '../support/driver';
import { failure } from '../support/failure';
import { gate } from '../support/ledger';
import { type Loss, type Proxy, startProxy, until } from './proxy';

@Table('accounts')
class Account extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') balance!: number;
}

/** Nothing in the table keeps a ticket from being stored twice. */
@Table('receipts')
class Receipt extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') ticket!: number;
}

const [POOL, WORKERS, OPENING, READINGS] = [6, 8, 1000, 2500];
const IDS = Array.from({ length: 20 }, (_, index) => index + 1);
const PAIRS = fc.sample(fc.noBias(fc.shuffledSubarray(IDS, { minLength: 2, maxLength: 2 })), { seed: 1, numRuns: 997 });

/** Every fourth ticket is one INSERT outside a transaction. The others are transfers. */
const isTransfer = (ticket: number) => ticket % 4 !== 0;

function change(ticket: number, id: number) {
  const [from, to] = PAIRS[ticket % PAIRS.length];
  const amount = isTransfer(ticket) ? 1 + (ticket % 50) : 0;
  return id === from ? -amount : id === to ? amount : 0;
}

let server: PostgresServer;
let proxy: Proxy;
let db: Database;

async function ask(statement: string) {
  const driver = await openDriver(server.url);
  return await driver.rows(statement).finally(() => driver.close());
}

beforeAll(async () => {
  server = await startPostgres();
  proxy = await startProxy(server.port);
  await runScript(
    server.url,
    `create table accounts (id integer primary key, balance integer not null);
     create table receipts (id serial primary key, ticket integer not null);
     insert into accounts select n, ${OPENING} from generate_series(1, ${IDS.length}) as n`,
  );
  db = connect(`${proxy.url}?application_name=bank`, { pool: { max: POOL } });
});

afterAll(async () => {
  await proxy?.stop();
  await db?.close();
  await server?.stop();
});

async function write(ticket: number) {
  if (!isTransfer(ticket)) return await Receipt.create({ ticket });
  const transfer = async () => {
    const both = Account.where({ id: oneOf(PAIRS[ticket % PAIRS.length]) }).orderBy('id');
    const [first, second] = await both.forUpdate().fetchAll();
    first.balance += change(ticket, first.id);
    second.balance += change(ticket, second.id);
    await first.save();
    await db.transaction(() => second.save());
    await Receipt.create({ ticket });
  };
  // With retries, to show that a broken connection is no reason for one.
  return await db.transaction(transfer, { retries: 3 });
}

async function countStream(underWay?: () => unknown) {
  let rows = 0;
  for await (const n of db.stream(sql`select generate_series(1, ${READINGS})`, { as: 'column' })) {
    if (n !== ++rows) throw new Error(`Row ${rows} of the stream was ${n}.`);
    if (rows === 1) underWay?.();
  }
  return rows;
}

async function cutStream(loss: Loss) {
  const error = await failure(() => countStream(() => proxy.cut(/fetch \d+ from/, loss)));
  expect(error).toMatchObject({ code: 'CONNECTION' });
}

async function killBackend() {
  const victim = "select pid from pg_stat_activity where application_name = 'bank' and xact_start is not null limit 1";
  await until(async () => (await ask(`select pg_terminate_backend(pid) as hit from (${victim}) as busy`))[0]?.hit);
}

const COMMIT = /\0commit\0/;

/** For each kind of fault, how often it strikes, and how. */
const FAULTS: Record<string, [number, (round: number) => Promise<unknown>]> = {
  'killed backend': [25, killBackend],
  'immediate stop': [3, () => server.halt().then(server.restart)],
  'cut in a statement': [15, () => proxy.cut(/update "accounts"/, 'request')],
  'cut in its answer': [15, (round) => proxy.cut(round % 2 ? /savepoint/ : /for update/, 'half the answer')],
  'cut before a commit': [15, () => proxy.cut(COMMIT, 'request')],
  'cut after a commit': [15, () => proxy.cut(COMMIT, 'answer')],
  'cut in a stream': [20, (round) => cutStream(round % 2 ? 'request' : 'half the answer')],
};

test('through 108 faults, each acknowledged write is stored once, and no transfer by half', async () => {
  const outcomes: string[] = [];
  const strays: unknown[] = [];
  let [running, acknowledged] = [true, 0];

  async function worker() {
    while (running) {
      const ticket = outcomes.push('pending') - 1;
      try {
        await write(ticket);
        outcomes[ticket] = 'acknowledged';
        acknowledged++;
      } catch (error) {
        if (error instanceof ConnectionError) outcomes[ticket] = error.code;
        else strays.push(error);
        await sleep(10);
      }
    }
  }

  // jest fails the test on a rejection that nothing handles, and its time limit fails it on a hang.
  const workers = Array.from({ length: WORKERS }, worker);
  const struck: Record<string, number> = {};
  try {
    for (let round = 0; round < 25; round++) {
      for (const [kind, [times, strike]] of Object.entries(FAULTS)) {
        if (round >= times) continue;
        const before = acknowledged;
        await until(() => acknowledged >= before + 3);
        await strike(round);
        struck[kind] = (struck[kind] ?? 0) + 1;
      }
    }
  } finally {
    running = false;
    await Promise.all(workers);
  }

  expect(strays).toEqual([]);
  expect(struck).toEqual({
    'killed backend': 25,
    'immediate stop': 3,
    'cut in a statement': 15,
    'cut in its answer': 15,
    'cut before a commit': 15,
    'cut after a commit': 15,
    'cut in a stream': 20,
  });

  const tickets = (await ask('select ticket from receipts')).map(({ ticket }) => ticket as number);
  const stored = new Set(tickets);
  const ended = (outcome: string, isStored: boolean) =>
    [...outcomes.keys()].filter((ticket) => outcomes[ticket] === outcome && stored.has(ticket) === isStored);
  expect(new Set(outcomes)).toEqual(new Set(['acknowledged', 'CONNECTION', 'COMMIT_UNKNOWN']));
  expect(tickets).toHaveLength(stored.size);
  expect(ended('acknowledged', false)).toEqual([]);
  expect(ended('CONNECTION', true)).toEqual([]);
  expect(ended('CONNECTION', false).length).toBeGreaterThanOrEqual(30);
  expect(ended('COMMIT_UNKNOWN', true).length).toBeGreaterThanOrEqual(15);
  expect(ended('COMMIT_UNKNOWN', false).length).toBeGreaterThanOrEqual(15);
  expect(await ask('select id, balance from accounts order by id')).toEqual(
    IDS.map((id) => ({ id, balance: tickets.reduce((sum, ticket) => sum + change(ticket, id), OPENING) })),
  );
});

test('afterwards the pool is full and working, and has left no transaction open', async () => {
  const backends = new Set<unknown>();
  const full = gate();
  const hold = async () => {
    const { rows } = await db.query(sql`select pg_backend_pid()`, { as: 'column' });
    if (backends.add(rows[0]).size === POOL) full.open();
    await full.opened;
  };
  await Promise.all(Array.from({ length: POOL }, () => db.transaction(hold)));

  expect(await countStream()).toBe(READINGS);
  expect(await Account.select().sum('balance')).toBe(IDS.length * OPENING);
  expect(await ask("select state from pg_stat_activity where application_name = 'bank'")).toEqual(
    Array(POOL).fill({ state: 'idle' }),
  );
});

test.each([
  ['request', 0, -1],
  ['answer', 1, -2],
] as const)('a lone write whose %s is lost says so, and is not sent again', async (loss, count, ticket) => {
  void proxy.cut(/insert/, loss);
  const insert = sql`insert into receipts (ticket) values (${ticket})`;
  expect(await failure(() => db.query(insert))).toMatchObject({ code: 'COMMIT_UNKNOWN' });
  expect(await ask(`select from receipts where ticket = ${ticket}`)).toHaveLength(count);
});

test('a stream that is cut at its very end leaves no write in doubt', async () => {
  void proxy.cut(COMMIT, 'answer');
  expect(await failure(countStream)).toMatchObject({ code: 'CONNECTION' });
});

test('a connection that broke is never handed on', async () => {
  for (let round = 0; round < 2 * POOL; round++) {
    const error = await failure(() => db.query(sql`select pg_terminate_backend(pg_backend_pid())`));
    expect(error).toBeInstanceOf(ConnectionError);
    expect(await Account.select().count()).toBe(IDS.length);
  }
});

test('close() ends every connection', async () => {
  await db.close();
  await until(async () => (await ask("select from pg_stat_activity where application_name = 'bank'")).length === 0);
  expect(await failure(() => db.query(sql`select 1`))).toMatchObject({ code: 'CLOSED' });
});
