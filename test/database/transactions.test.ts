import { AsyncLocalStorage } from 'node:async_hooks';
import { connect, ConnectionError, type ScopelineError, UniqueViolationError, UsageError } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import { Account, add, BOOM, createLedger, Entry, gate, names, rolledBack } from '../support/ledger';

const db = useDatabase({ pool: { max: 5, wait: 4000 } });
const onServers = dialect === 'sqlite' ? describe.skip : describe;
const codeOf = async (action: () => unknown) => (await failure(action)).code;

beforeAll(() => createLedger(db));
beforeEach(() => db.knex('accounts').del());

describe('a transaction', () => {
  test('commits its work and gives its result, or undoes it and rethrows', async () => {
    expect(await db.transaction(async () => (await add('a')).name)).toBe('a');
    await rolledBack(db, () => Promise.all([add('b'), add('c')]));
    expect(await names()).toEqual(['a']);
  });

  test('loads the children that it has just inserted', async () => {
    await db.transaction(async () => {
      const { id } = await add('a');
      await Entry.insertMany([{ accountId: id }, { accountId: id }]);
      expect((await Account.with('entries').findOrFail(id)).entries).toHaveLength(2);
    });
  });

  test('needs one connection, so as many as the pool holds all commit; on SQLite they queue', async () => {
    await Promise.all([...'abcde'].map((name) => db.transaction(async () => [await Account.count(), await add(name)])));
    expect(await names()).toEqual([...'abcde']);
  });

  test('never reports a commit that a caught error turned into a rollback', async () => {
    let caught: unknown;
    const outcome = db.transaction(async () => {
      await add('a');
      caught = await failure(() => add('a'));
    });
    if (dialect === 'postgres') {
      const error = await failure(() => outcome);
      expect(error.code).toBe('TRANSACTION_ABORTED');
      expect(error.cause).toBe(caught);
    } else await outcome;
    expect(caught).toBeInstanceOf(UniqueViolationError);
    expect(await names()).toEqual(dialect === 'postgres' ? [] : ['a']);
  });

  test('refuses writes when read-only, and leaves the connection writable', async () => {
    expect(await codeOf(() => db.transaction(() => add('a'), { readOnly: true }))).toBe('QUERY');
    await add('b');
    expect(await names()).toEqual(['b']);
  });

  test.each([{ isolation: 'serialisable' }, { retry: 1 }, { retries: -1 }])('refuses %j', async (options) => {
    await expectFailure(() => db.transaction(() => add('a'), options as never), UsageError);
    expect(await names()).toEqual([]);
  });

  test('refuses work that outlives it', async () => {
    const { open, opened } = gate();
    const works = [() => add('a'), () => db.knex('accounts').insert({ name: 'b' }), () => db.transaction(() => 1)];
    const late = await db.transaction(() => works.map((work) => codeOf(() => opened.then((): unknown => work()))));
    open();
    expect(await Promise.all(late)).toEqual(works.map(() => 'TRANSACTION_ENDED'));
    expect(await names()).toEqual([]);
  });
});

describe('a nested transaction', () => {
  test('undoes only its own work, and lets the outer one go on after a failed statement', async () => {
    await db.transaction(async () => {
      await add('a');
      await expectFailure(() => db.transaction(async () => [await add('b'), await add('a')]), UniqueViolationError);
      await add('c');
    });
    expect(await names()).toEqual(['a', 'c']);
  });

  test('is undone with the outer one', async () => {
    await rolledBack(db, () => db.transaction(() => add('a')));
    expect(await names()).toEqual([]);
  });

  test('takes turns with its siblings, and with statements of the outer one', async () => {
    const steps: string[] = [];
    const nested = (name: string) =>
      db.transaction(async () => {
        steps.push(name);
        await add(name);
        steps.push(name);
        if (name === 'c') throw BOOM;
      });
    await db.transaction(() => Promise.allSettled([...[...'abcde'].map(nested), add('f')]));
    expect(steps.join('')).toBe('aabbccddee');
    expect(await names()).toEqual([...'abdef']);
  });

  test('that is left open is rolled back, and does not hold up the outer one', async () => {
    const forgotten = await db.transaction(async () => {
      await add('a');
      const inner = await db.begin();
      await inner.run(() => add('b'));
      return inner;
    });
    expect(await codeOf(() => forgotten.commit())).toBe('TRANSACTION_ENDED');
    expect(await names()).toEqual(['a']);
  });

  test.each([{ isolation: 'serializable' }, { readOnly: true }] as const)('cannot change to %j', async (options) => {
    await expectFailure(() => db.transaction(() => db.transaction(names, options)), UsageError, 'outermost');
  });
});

describe('afterCommit', () => {
  test('runs in order after the outermost commit, but not for a savepoint that was rolled back', async () => {
    const calls: unknown[] = [];
    await db.transaction(async () => {
      await db.afterCommit(async () => calls.push(await names()));
      await db.transaction(() => db.afterCommit(() => calls.push('kept')));
      await rolledBack(db, () => db.afterCommit(() => calls.push('dropped')));
      await add('a');
      expect(calls).toEqual([]);
    });
    expect(calls).toEqual([['a'], 'kept']);
  });

  test('runs in the async context that registered it, but outside the transaction', async () => {
    const user = new AsyncLocalStorage<string>();
    const register = (name: string) => user.run(name, () => db.afterCommit(() => add(user.getStore()!)));
    await user.run('committer', () =>
      db.transaction(async () => {
        await register('a');
        await db.transaction(() => register('b'));
      }),
    );
    const transaction = await db.begin();
    await transaction.run(() => register('c'));
    await transaction.commit();
    user.disable();
    expect(await names()).toEqual(['a', 'b', 'c']);
  });

  test('never runs after a rollback, and runs at once outside a transaction', async () => {
    const calls: string[] = [];
    await rolledBack(db, () => db.afterCommit(() => calls.push('inside')));
    await db.afterCommit(() => calls.push('outside'));
    expect(calls).toEqual(['outside']);
  });

  test('reports a callback that throws, keeps the commit, and runs the rest', async () => {
    const error = await failure(() =>
      db.transaction(async () => {
        await add('a');
        await db.afterCommit(() => Promise.reject(BOOM));
        await db.afterCommit(() => add('b'));
      }),
    );
    expect([error.code, error.cause]).toEqual(['AFTER_COMMIT_FAILED', BOOM]);
    expect(await names()).toEqual(['a', 'b']);
  });
});

describe('a manual transaction', () => {
  test('commits or rolls back what ran in it, and ends once', async () => {
    for (const end of ['commit', 'rollback'] as const) {
      const transaction = await db.begin();
      await transaction.run(() => add(end));
      await transaction[end]();
      await transaction.rollback();
      expect(await codeOf(() => transaction.commit())).toBe('TRANSACTION_ENDED');
      expect(await codeOf(() => transaction.run(names))).toBe('TRANSACTION_ENDED');
    }
    expect(await names()).toEqual(['commit']);
  });

  test('runs afterCommit callbacks outside itself, also when committed from inside run()', async () => {
    const transaction = await db.begin();
    await transaction.run(async () => {
      await db.afterCommit(() => add('a'));
      await transaction.commit();
    });
    expect(await names()).toEqual(['a']);
  });
});

describe('a row whose write was rolled back', () => {
  test('is inserted by the next save', async () => {
    const account = Object.assign(new Account(), { name: 'a' });
    await rolledBack(db, () => db.transaction(() => account.save()));
    expect(account.id).toBeUndefined();
    await account.save();
    expect(await names()).toEqual(['a']);
  });

  test('is inserted by save() when it came from create()', async () => {
    let account!: Account;
    await rolledBack(db, async () => (account = await add('a')));
    await account.save();
    expect(await names()).toEqual(['a']);
  });

  test('still has its changes to save', async () => {
    const account = await add('a');
    await rolledBack(db, async () => [await account.update({ name: 'b' }), await account.update({ balance: 5 })]);
    await account.save();
    expect(await Account.fetchAll()).toMatchObject([{ name: 'b', balance: 5 }]);
  });

  test('can be saved again when insertMany returned it', async () => {
    let accounts: Account[] = [];
    await rolledBack(db, async () => {
      accounts = await Account.insertMany([{ name: 'a' }, { name: 'b' }], { returning: true });
    });
    expect(await names()).toEqual([]);
    for (const account of accounts) await account.save();
    expect(await names()).toEqual(['a', 'b']);
  });

  test('can be deleted again', async () => {
    const account = await add('a');
    await rolledBack(db, () => account.delete());
    await account.delete();
    expect(await names()).toEqual([]);
  });
});

onServers('beside another transaction', () => {
  const balance = () => Account.select().sum('balance');

  test.each([
    ['read committed', 7],
    ['repeatable read', 0],
  ] as const)('%s reads %d after the other commits', async (isolation, seen) => {
    const account = await add('a');
    const reader = await db.begin({ isolation });
    await reader.run(balance);
    await account.update({ balance: 7 });
    const found = await reader.run(balance);
    await reader.rollback();
    expect(found).toBe(seen);
  });

  /** Two transactions that both read the total, and then both add to it. */
  async function collide(retries: number, write: (balance: number) => PromiseLike<unknown>, nested = false) {
    await add('a');
    const gates = [gate(), gate()];
    const seen = { attempts: 0, commits: 0 };
    const outcomes = await Promise.allSettled(
      gates.map(({ open }) =>
        db.transaction(
          async () => {
            seen.attempts++;
            await db.afterCommit(() => seen.commits++);
            const before = await balance();
            open();
            await Promise.all(gates.map(({ opened }) => opened));
            await (nested ? db.transaction(() => write(before + 1)) : write(before + 1));
          },
          { isolation: 'serializable', retries },
        ),
      ),
    );
    const errors = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
    return { ...seen, codes: errors.map((error: ScopelineError) => error.code), balance: await balance() };
  }
  const byModel = (balance: number) => Account.where({ name: 'a' }).updateAll({ balance });

  test('a conflict fails one of them, unless retries were asked for', async () => {
    const codes = [dialect === 'postgres' ? 'SERIALIZATION_FAILURE' : 'DEADLOCK'];
    expect(await collide(0, byModel)).toEqual({ attempts: 2, commits: 1, codes, balance: 1 });
  });

  test.each([
    ['a model', byModel, false],
    ['a nested transaction', byModel, true],
    ['db.knex', (balance: number) => db.knex('accounts').update({ balance }), false],
  ])('a conflict in %s runs the whole work again', async (_, write, nested) => {
    const { attempts, ...rest } = await collide(8, write, nested);
    expect(rest).toEqual({ commits: 2, codes: [], balance: 2 });
    expect(attempts).toBeGreaterThan(2);
  });

  test('a conflict that the work swallows is not taken for a commit', async () => {
    const result = await collide(0, (balance) => byModel(balance).catch(() => 0));
    expect(result).toMatchObject({ commits: 1, codes: ['TRANSACTION_ABORTED'], balance: 1 });
  });

  test('no other error is retried', async () => {
    const work = jest.fn(async () => [await add('a'), await add('a')]);
    await expectFailure(() => db.transaction(work, { retries: 3 }), UniqueViolationError);
    expect(work).toHaveBeenCalledTimes(1);
  });
});

onServers('when the server ends the connection', () => {
  /** Ends the connection of the current transaction, and no other. */
  async function endOwnConnection() {
    const postgres = dialect === 'postgres';
    const { id } = await db.knex.first(db.knex.raw(postgres ? 'pg_backend_pid() as id' : 'connection_id() as id'));
    const other = connect(databaseUrl(), { name: 'other' });
    try {
      await other.knex.raw(postgres ? 'select pg_terminate_backend(?, 4000)' : 'kill connection ?', [Number(id)]);
    } finally {
      await other.close();
    }
  }

  test.each([
    ['between two statements', () => add('b')],
    ['before the commit', () => undefined],
  ])('%s, the transaction rejects and the next query works', async (_, next) => {
    const work = async () => [await add('a'), await endOwnConnection(), await next()];
    await expectFailure(() => db.transaction(work), ConnectionError);
    expect(await names()).toEqual([]);
  });
});

describe('knex', () => {
  test('joins the transaction', async () => {
    await rolledBack(db, async () => {
      await db.knex('accounts').insert({ name: 'a' });
      await add('b');
      expect(await db.knex('accounts').orderBy('name').pluck('name')).toEqual(['a', 'b']);
    });
    expect(await names()).toEqual([]);
  });

  test('makes a savepoint of its own transaction', async () => {
    await rolledBack(db, async () => {
      await db.knex.transaction((trx) => trx('accounts').insert({ name: 'a' }));
      await failure(() => db.knex.transaction((trx) => trx('accounts').insert([{ name: 'b' }, { name: 'a' }])));
      expect(await names()).toEqual(['a']);
    });
    expect(await names()).toEqual([]);
  });

  const createTable = (knex: typeof db.knex) => knex.schema.createTable('extra', (table) => table.integer('id'));

  test.each([
    ['db.schema', () => createTable(db.knex)],
    ['its own transaction', () => db.knex.transaction(createTable)],
  ])('has a schema change through %s rolled back, or refused where it would commit', async (_, change) => {
    await rolledBack(db, async () => {
      await add('a');
      if (dialect === 'mariadb') return expect(await codeOf(change)).toBe('UNSUPPORTED');
      await change();
      expect(await db.schema.hasTable('extra')).toBe(true);
    });
    expect([await db.schema.hasTable('extra'), await names()]).toEqual([false, []]);
  });
});

(dialect === 'sqlite' ? describe : describe.skip)('an alterTable that SQLite does by copying the table', () => {
  const widen = (knex = db.knex) =>
    knex.schema.alterTable('accounts', (table) => table.string('name', 300).notNullable().alter());

  beforeEach(async () => Entry.create({ accountId: (await add('a')).id }));

  test.each([
    ['alter()', () => widen()],
    ['setNullable()', () => db.schema.alterTable('accounts', (table) => table.setNullable('version'))],
    ['dropColumn()', () => db.schema.alterTable('accounts', (table) => table.dropColumn('version'))],
    ["knex's own transaction", () => db.knex.transaction(widen)],
  ])('loses no child rows inside a transaction: %s is refused', async (_, change) => {
    const error = await db.transaction(async () => void (await change())).catch((error: unknown) => error);
    expect(await Entry.count()).toBe(1);
    expect(error).toMatchObject({ code: 'UNSUPPORTED' });
  });

  test('works outside a transaction, and inside one for a table that nothing points at', async () => {
    await widen();
    await db.transaction(() => db.schema.alterTable('entries', (table) => table.setNullable('account_id')));
    expect(await db.knex('entries').columnInfo('account_id')).toMatchObject({ nullable: true });
    expect(await Entry.count()).toBe(1);
    expect(await codeOf(() => Entry.create({ accountId: -1 }))).toBe('FOREIGN_KEY_VIOLATION');
  });
});
