import { type Transaction, UsageError } from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import { Account, createLedger, Entry } from '../support/ledger';

const db = useDatabase();
const first = Account.where({ id: 1 });

beforeAll(async () => {
  await createLedger(db);
  await Account.insertMany([...'abc'].map((name) => ({ name })));
  await Entry.create({ accountId: 1 });
});

test.each(['forUpdate', 'forShare'] as const)('%s is refused outside a transaction', async (lock) => {
  await expectFailure(() => first[lock]().fetchAll(), UsageError, 'db.transaction()');
  await expectFailure(() => first[lock]().count(), UsageError, 'db.transaction()');
});

test('a lock takes skipLocked or noWait, and nothing else', async () => {
  await expectFailure(() => first.forUpdate({ skipLocked: true, noWait: true }), UsageError, 'not both');
  await expectFailure(() => first.forShare({ nowait: true } as never), UsageError, 'Did you mean "noWait"');
});

test.each(['forUpdate', 'forShare'] as const)('%s changes no result', async (lock) => {
  await db.transaction(async () => {
    const all = Account.orderBy('id')[lock]();
    expect(await all.pluck('name')).toEqual([...'abc']);
    expect([await all.count(), await all.exists(), await all.sum('id')]).toEqual([3, true, 6]);
    expect(await all.paginate({ perPage: 2 })).toMatchObject({ total: 3, items: [{ id: 1 }, { id: 2 }] });
    expect((await all.with('entries').findOrFail(1)).entries).toHaveLength(1);
  });
});

test('workers that skip locked rows never claim the same one', async () => {
  const claim = () =>
    db.transaction(async () => {
      const free = Account.where({ balance: 0 }).orderBy('id').forUpdate({ skipLocked: true });
      return (await (await free.fetchRowOrFail()).update({ balance: 1 })).name;
    });
  expect((await Promise.all([claim(), claim(), claim()])).sort()).toEqual([...'abc']);
});

(dialect === 'sqlite' ? describe.skip : describe)('while another transaction holds a lock', () => {
  let holder: Transaction;
  beforeEach(async () => (holder = await db.begin()));
  afterEach(() => holder.rollback());

  test.each([
    ['forUpdate', 'forUpdate'],
    ['forUpdate', 'forShare'],
    ['forShare', 'forUpdate'],
  ] as const)('%s keeps out %s, which fails under noWait and passes on under skipLocked', async (held, wanted) => {
    await holder.run(() => first[held]().fetchAll());
    const error = await failure(() => db.transaction(() => first[wanted]({ noWait: true }).fetchAll()));
    expect(error.code).toBe('LOCK_NOT_AVAILABLE');
    const rest = Account.orderBy('id')[wanted]({ skipLocked: true });
    expect(await db.transaction(() => rest.pluck('id'))).toEqual([2, 3]);
  });

  test.each([
    ['a path', () => Entry.where({ 'account.name': 'b' })],
    ['a join', () => Entry.join('account', (account) => account.where({ name: 'b' }))],
    ['whereHas', () => Entry.whereHas('account', (account) => account.where({ name: 'b' }))],
  ])('a lock through %s takes only the rows of its model', async (_, entries) => {
    await Entry.insertMany(Array.from({ length: 30 }, () => ({ accountId: 2 })));
    const [one, two] = await entries().orderBy('id').pluck('id');
    const next = entries().orderBy('id').forUpdate({ skipLocked: true });
    expect((await holder.run(() => next.fetchRow()))?.id).toBe(one);
    await db.transaction(async () => {
      expect((await next.fetchRow())?.id).toBe(two);
      expect(await Account.where({ id: 2 }).forUpdate({ noWait: true }).pluck('id')).toEqual([2]);
    });
  });

  test('forShare admits another forShare', async () => {
    await holder.run(() => first.forShare().fetchAll());
    expect(await db.transaction(() => first.forShare({ noWait: true }).pluck('id'))).toEqual([1]);
  });

  test('forUpdate waits, and reads what the holder committed', async () => {
    const account = await holder.run(() => first.forUpdate().fetchRowOrFail());
    const waiting = db.transaction(() => first.forUpdate().fetchValue('balance'));
    await holder.run(() => account.update({ balance: 9 }));
    await holder.commit();
    expect(await waiting).toBe(9);
  });
});
