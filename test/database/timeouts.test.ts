import { getEventListeners } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { connect, ConnectionError, sql, TimeoutError, UsageError } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import { Account, add, createLedger, gate, names } from '../support/ledger';
import { node } from '../support/processes';

const db = useDatabase({ pool: { max: 3 } });
beforeAll(async () => {
  await createLedger(db);
  await add('a');
});

const sleeping = (seconds: number) =>
  sql.text(dialect === 'postgres' ? `pg_sleep(${seconds}) is not null` : `sleep(${seconds}) = 0`);
const forever = sleeping(600);
const open = (options: Parameters<typeof connect>[1]) => connect(databaseUrl(), { name: 'other', ...options });

/** How many statements the server is still sleeping in. */
async function sleepers() {
  const text =
    dialect === 'postgres'
      ? "select count(*) from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'"
      : "select count(*) from information_schema.processlist where db = database() and state = 'User sleep'";
  return (await db.query(sql.text(text), { as: 'column' })).rows[0];
}

test('a signal that has aborted sends nothing, and one that has not is let go', async () => {
  const aborted = await failure(() => Account.select().signal(AbortSignal.abort('why')).create({ name: 'never' }));
  expect(aborted).toMatchObject({ name: 'TimeoutError', code: 'ABORTED', cause: 'why' });
  const { signal } = new AbortController();
  expect(await Account.with('entries').signal(signal).pluck('name')).toEqual(['a']);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('an exhausted pool is an error after the wait, and works again afterwards', async () => {
  const small = open({ pool: { max: 1, wait: 400 } });
  const held = await small.begin();
  const aborter = new AbortController();
  const abandoned = failure(() => small.table(Account).select().signal(aborter.signal).count());
  aborter.abort();
  expect((await abandoned).code).toBe('ABORTED');
  expect(await failure(() => small.table(Account).find(1))).toMatchObject({
    code: 'POOL_TIMEOUT',
    message: expect.stringContaining('pool.max'),
  });
  await held.rollback();
  expect(await small.table(Account).select().count()).toBe(1);
  await small.close();
});

test('close lets loads and transactions finish, and refuses new work', async () => {
  const closing = open({});
  const accounts = closing.table(Account);
  const [begun, closed] = [gate(), gate()];
  const transaction = closing.transaction(async () => {
    begun.open();
    await expectFailure(() => closing.close(), UsageError, 'inside');
    await closed.opened;
    return accounts.select().count();
  });
  await begun.opened;
  const loading = accounts.select().with('entries').fetchAll();
  const done = closing.close();
  const late = failure(() => accounts.find(1));
  closed.open();
  expect([await transaction, await loading]).toMatchObject([1, [{ entries: [] }]]);
  expect(await late).toMatchObject({ code: 'CLOSED' });
  await Promise.all([done, closing.close()]);
});

test('a process ends by itself after close', () => {
  const program = `
    const db = require('./src').connect(process.argv[1], ${dialect === 'sqlite' ? '{}' : '{ timeout: 600000, replicas: [process.argv[1]] }'});
    const accounts = db.table('accounts').select();
    Promise.all([accounts.count(), accounts.cached({ ttl: 600000 }).count()]).then((counts) => console.log(counts.join()));
    db.close();`;
  expect(node(['--require', 'tsx/cjs', '-e', program, databaseUrl()])).toBe('1,1\n');
});

if (dialect === 'sqlite') {
  test('SQLite refuses what needs a server', async () => {
    await expectFailure(() => Account.select().timeout(5).count(), UsageError, 'A timeout is not supported on SQLite');
    for (const options of [{ timeout: 5 }, { ssl: true }, { replicas: [databaseUrl()] }])
      await expectFailure(() => open(options), UsageError, 'SQLite');
  });
} else {
  test('a timeout cancels the statement on the server, and the next one is not hit', async () => {
    for (let turn = 0; turn < 4; turn++) {
      expect(
        await failure(() =>
          Account.where(forever)
            .timeout(1 + 20 * turn)
            .count(),
        ),
      ).toMatchObject({ name: 'TimeoutError', code: 'TIMEOUT', status: 503 });
      expect(await Account.where(sleeping(0.02)).count()).toBe(1);
    }
    expect(await sleepers()).toBe(0);
  });

  test('a signal cancels a write, which then is not stored', async () => {
    const aborter = new AbortController();
    const write = failure(() => Account.where(forever).signal(aborter.signal).updateAll({ name: 'late' }));
    while ((await sleepers()) === 0) await setTimeout(5);
    aborter.abort();
    expect(await write).toMatchObject({ code: 'ABORTED' });
    expect([await sleepers(), await names()]).toEqual([0, ['a']]);
  });

  test('it holds for loads and streams, and rolls a transaction back', async () => {
    await (await Account.findOrFail(1)).related('entries').create({});
    await expectFailure(
      () =>
        Account.with('entries', (entries) => entries.where(forever))
          .timeout(100)
          .fetchAll(),
      TimeoutError,
    );
    await expectFailure(() => Account.where(forever).timeout(50).stream().next(), TimeoutError);
    await expectFailure(
      () => db.transaction(() => add('b').then(() => Account.where(forever).timeout(50).count())),
      TimeoutError,
    );
    expect([await sleepers(), await names()]).toEqual([0, ['a']]);
  });

  test("the database's timeout holds for every statement, unless a Select has its own", async () => {
    const strict = open({ timeout: 300 });
    await expectFailure(() => strict.query(sql`select 1 from accounts where ${forever}`), TimeoutError, '300 ms');
    expect(await strict.table(Account).select().where(sleeping(0.4)).timeout(30_000).count()).toBe(1);
    await strict.close();
  });

  test('the option ssl reaches the driver, and is never given up silently', async () => {
    const secure = open({ ssl: { ca: 'no authority that the server could have' } });
    await expectFailure(() => secure.table(Account).find(1), ConnectionError, /ssl|secure|certificate/i);
    await secure.close();
  });
}
