import { rollBackEachTest, UniqueViolationError, UsageError } from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { Account, add, createLedger, names, rolledBack } from '../support/ledger';

const db = useDatabase();

beforeAll(async () => {
  await createLedger(db);
  await add('seed');
});

describe('under rollBackEachTest', () => {
  rollBackEachTest(db);
  beforeEach(() => add('fixture'));

  test.each(['one', 'another'])("%s test sees the seed, its fixtures and no other test's rows", async (name) => {
    await db.transaction(() => add(name));
    await db.knex('accounts').insert({ name: 'knex' });
    expect(await names()).toEqual([name, 'fixture', 'knex', 'seed'].sort());
  });

  test('a failed statement does not spoil the rest of the test', async () => {
    await expectFailure(() => add('seed'), UniqueViolationError);
    await expect(db.knex('accounts').insert({ name: 'seed' })).rejects.toHaveProperty('code');
    expect(await names()).toEqual(['fixture', 'seed']);
  });

  test('transactions of the code under test commit and roll back, with any isolation', async () => {
    await db.transaction(() => add('kept'), { isolation: 'serializable' });
    await db.knex.transaction((trx) => trx('accounts').insert({ name: 'knex' }));
    await rolledBack(db, () => add('undone'));
    expect(await names()).toEqual(['fixture', 'kept', 'knex', 'seed']);
  });

  test('afterCommit runs when it would in production', async () => {
    await db.afterCommit(() => add('at once'));
    await db.transaction(async () => {
      await db.afterCommit(() => add('later'));
      expect(await names()).not.toContain('later');
    });
    await rolledBack(db, () => db.afterCommit(() => add('never')));
    expect(await names()).toEqual(['at once', 'fixture', 'later', 'seed']);
  });

  test('a lock still needs a transaction of its own', async () => {
    const locked = Account.select().forUpdate();
    await expectFailure(() => locked.fetchAll(), UsageError);
    expect(await db.transaction(() => locked.fetchAll())).toHaveLength(2);
  });
});

describe("with a runner's own hooks", () => {
  const hooks: (() => Promise<void>)[] = [];
  rollBackEachTest(db, { beforeEach: (hook) => hooks.push(hook), afterEach: (hook) => hooks.push(hook) });

  test('what is written between them is undone', async () => {
    const [before, after] = hooks;
    await before();
    await add('a');
    await after();
    expect(await names()).toEqual(['seed']);
  });

  test('a transaction that the test left open is undone too', async () => {
    const [before, after] = hooks;
    await before();
    const forgotten = await db.begin();
    await forgotten.run(() => add('a'));
    await after();
    expect(await names()).toEqual(['seed']);
  });

  test('hooks that are missing are refused', async () => {
    await expectFailure(() => rollBackEachTest(db, {} as never), UsageError, 'no test runner');
  });
});
