import fc from 'fast-check';
import { Column, Model, oneOf, PrimaryKey, StaleRecordError, Table, Version } from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { Account, createLedger } from '../support/ledger';

const db = useDatabase({ pool: { max: 5 } });

@Table('accounts')
class Versioned extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') balance!: number;
  @Version() version!: number;
}

const IDS = Array.from({ length: 10 }, (_, index) => index + 1);
const OPENING = 1000;
const TRANSFERS = fc.sample(
  fc.noBias(
    fc.record({
      pair: fc.shuffledSubarray(IDS, { minLength: 2, maxLength: 2 }),
      amount: fc.integer({ min: 1, max: 50 }),
    }),
  ),
  { seed: 1, numRuns: 2000 },
);
type Transfer = (typeof TRANSFERS)[number];

const change = ({ pair, amount }: Transfer, id: number) => (id === pair[0] ? -amount : id === pair[1] ? amount : 0);

/** Rows come in the order of their keys, as PostgreSQL takes a second to find each deadlock. */
async function move(transfer: Transfer, rows: (Account | Versioned)[]) {
  for (const row of rows) {
    row.balance += change(transfer, row.id);
    await row.save();
  }
}

const both = ({ pair }: Transfer) => Account.where({ id: oneOf(pair) }).orderBy('id');

async function underLocks(transfer: Transfer) {
  await db.transaction(async () => move(transfer, await both(transfer).forUpdate().fetchAll()));
}

async function underVersions(transfer: Transfer) {
  const read = () =>
    Versioned.where({ id: oneOf(transfer.pair) })
      .orderBy('id')
      .fetchAll();
  // The first read is outside the transaction, so that rows go stale on SQLite too.
  for (let rows: Versioned[] | undefined = await read(); ; rows = undefined) {
    try {
      return await db.transaction(async () => move(transfer, rows ?? (await read())));
    } catch (error) {
      if (!(error instanceof StaleRecordError)) throw error;
    }
  }
}

async function underSerializable(transfer: Transfer) {
  const work = async () => move(transfer, await both(transfer).fetchAll());
  await db.transaction(work, { isolation: 'serializable', retries: 100 });
}

// Thousands of conflicts are thrown here, and jest maps the stack of each to its source.
const { stackTraceLimit } = Error;
afterAll(() => void (Error.stackTraceLimit = stackTraceLimit));

beforeAll(async () => {
  Error.stackTraceLimit = 0;
  // Waiting for the disk would take most of the time. On PostgreSQL the setting reaches connections made after it.
  if (dialect === 'sqlite')
    await db.knex.raw('pragma synchronous = off').then(() => db.knex.raw('pragma journal_mode = memory'));
  if (dialect === 'postgres') {
    const { name } = await db.knex.first(db.knex.raw('current_database() as name'));
    await db.knex.raw('alter database ?? set synchronous_commit = off', [name]);
    // This one is dropped for having changed a setting, so that none is left from before.
    if (!process.env.THROUGH_POOLER) await db.knex.raw('set synchronous_commit = off');
  }
  await createLedger(db);
  await Account.insertMany(IDS.map((id) => ({ id, name: `account ${id}` })));
});

test.each([
  ['row locks', underLocks],
  ['@Version', underVersions],
  ['serializable with retries', underSerializable],
])(
  '2,000 transfers, 20 at a time on a pool of 5, each count once under %s',
  async (_, run) => {
    await db.knex('accounts').update({ balance: OPENING });
    const queue = TRANSFERS.values();
    const worker = async () => {
      for (const transfer of queue) await run(transfer);
    };
    await Promise.all(Array.from({ length: 20 }, worker));

    const balances = IDS.map((id) => TRANSFERS.reduce((sum, transfer) => sum + change(transfer, id), OPENING));
    expect(await Account.orderBy('id').pluck('balance')).toEqual(balances);
    expect(await Account.select().sum('balance')).toBe(IDS.length * OPENING);
  },
  120_000,
);
