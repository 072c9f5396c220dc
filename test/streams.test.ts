import { gt, sql, UsageError } from 'scopeline';
import { useDatabase } from './support/database';
import { expectFailure } from './support/failure';
import { Account, BOOM, createLedger, Entry, rolledBack } from './support/ledger';
import { measured } from './support/statements';

const db = useDatabase({ pool: { max: 2, wait: 5000 } });
const IDS = Array.from({ length: 2500 }, (_, index) => index + 1);

beforeAll(async () => {
  await createLedger(db);
  await Account.insertMany(IDS.map((id) => ({ name: `a${id}` })));
  await Entry.insertMany([1, 1, 2500].map((accountId) => ({ accountId })));
});

async function all<T>(items: AsyncIterable<T>) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

test('a stream gives what fetchAll does', async () => {
  const select = Account.where({ id: gt(10) })
    .orderBy('id', 'desc')
    .offset(5);
  const rows = await all(select.stream());
  expect(rows).toEqual(await select.fetchAll());
  expect(rows[0]).toBeInstanceOf(Account);
  expect(await all(Account.where({ id: 0 }).batches(10))).toEqual([]);
  expect(await all(db.stream(sql`select id from accounts order by id`, { as: 'column' }))).toEqual(IDS);
});

test('batches have their size, and relations are loaded once for each', async () => {
  const bare = await measured(() => all(Account.orderBy('id').batches(1000)));
  const { result, statements } = await measured(() => all(Account.orderBy('id').with('entries').batches(1000)));
  expect(result.map((batch) => [batch.length, batch.flatMap(({ entries }) => entries).length])).toEqual([
    [1000, 2],
    [1000, 0],
    [500, 1],
  ]);
  expect(statements - bare.statements).toBe(3);
  await expectFailure(() => Account.select().cached({ ttl: 1 }).stream().next(), UsageError, 'never cached');
});

test('a loop that breaks or throws gives its connection back', async () => {
  for (let turn = 0; turn < 3; turn++) {
    for await (const account of Account.select().stream()) if (account) break;
    const thrown = (async () => {
      for await (const account of Account.select().stream()) if (account) throw BOOM;
    })();
    await expect(thrown).rejects.toBe(BOOM);
    await expect(all(db.stream(sql`select nothing from accounts`))).rejects.toThrow('nothing');
  }
  expect(await Promise.all([Account.count(), db.transaction(() => Account.count())])).toEqual([2500, 2500]);
});

test('what the loop writes is kept when it then breaks, and does not come round again', async () => {
  for await (const account of Account.orderBy('id').stream()) {
    await account.update({ balance: 1 });
    if (account.id === 3) break;
  }
  expect(await Account.select().sum('balance')).toBe(3);
  await rolledBack(db, async () => {
    let seen = 0;
    for await (const batch of Account.orderBy('id').batches(500))
      await Account.create({ name: `new${(seen += batch.length)}` });
    expect([seen, await Account.count()]).toEqual([2500, 2505]);
  });
});

test('in a transaction it sees its writes, and leaves it usable', () =>
  rolledBack(db, async () => {
    await Account.create({ name: 'zz' });
    for await (const { name } of Account.orderBy('name', 'desc').stream()) {
      expect(name).toBe('zz');
      break;
    }
    expect(await Account.count()).toBe(2501);
  }));
