import { type Database, sql, UsageError } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { openDriver, runScript } from '../support/driver';
import { expectFailure, failure } from '../support/failure';
import { Account, add, createLedger, names } from '../support/ledger';

const db = useDatabase({ pool: { max: 1 } });
const pooled = Boolean(process.env.THROUGH_POOLER);
const on = (wanted: boolean) => (wanted ? describe : describe.skip);
const run = (text: string) => db.query(sql.text(text), { as: 'column' });
const value = async (text: string) => (await run(text)).rows[0];
const connectionId = () => value(dialect === 'postgres' ? 'select pg_backend_pid()' : 'select connection_id()');

beforeAll(() => createLedger(db));
beforeEach(() => db.knex('accounts').del());

on(dialect !== 'sqlite' && !pooled)('a setting made by hand', () => {
  const [change, read] =
    dialect === 'postgres'
      ? ["set lock_timeout = '77s'", "select current_setting('lock_timeout') = '77s'"]
      : ['set lock_wait_timeout = 77', 'select @@lock_wait_timeout = 77'];
  const isSet = async () => Boolean(await value(read));

  const ways: Record<string, (db: Database) => PromiseLike<unknown>> = {
    query: () => run(`/* first */ ${change}`),
    prepare: () => db.prepare(change).query(),
    knex: () => db.knex.raw(change),
    'a transaction': () => db.transaction(() => run(change)),
    "knex's transaction": () => db.knex.transaction((trx) => trx.raw(change)),
  };
  test.each(Object.keys(ways))('through %s does not reach the next statement', async (way) => {
    await ways[way](db);
    expect(await isSet()).toBe(false);
  });

  test('holds until its transaction ends', async () => {
    expect(await db.transaction(() => run(change).then(isSet))).toBe(true);
  });

  test('is found inside a procedure, and one that sets nothing keeps its connection', async () => {
    const procedure = (name: string, body: string) =>
      `create procedure ${name}() ${dialect === 'postgres' ? `language plpgsql as $$ begin ${body}; end $$` : body};`;
    await runScript(databaseUrl(), procedure('sets', change) + procedure('clears', 'delete from entries'));
    const id = await connectionId();
    await run('call clears()');
    expect(await connectionId()).toBe(id);
    await run('call sets()');
    expect(await isSet()).toBe(false);
  });

  const [harmless, lasting] =
    dialect === 'postgres'
      ? [
          [
            "set local lock_timeout = '1s'",
            "select set_config('app.a', concat('a', 'b'), true), '; set a = 1'",
            'do $$ begin update accounts set balance = 0; end $$',
            'create temporary table scratch (id integer)',
            'select pg_advisory_lock(1)',
          ],
          [
            'reset all',
            'discard all',
            'set session characteristics as transaction read only',
            "select set_config('app.a', 'true', false)",
            "do $$ begin if true then set lock_timeout = '1s'; end if; end $$",
            "do $$ begin perform set_config('app.a', 'b', false); end $$",
          ],
        ]
      : [
          [
            "set @a = concat('a', 'b'), @b = '; set names latin1'",
            'set statement max_statement_time = 9 for select 1',
            'create temporary table scratch (id integer)',
            'select get_lock(database(), 0)',
          ],
          [
            'set @a = 1, autocommit = 0',
            '/*!40101 set names latin1 */',
            'set transaction read only',
            'use information_schema',
            "execute immediate 'set foreign_key_checks = 0'",
            'begin not atomic start transaction; end',
          ],
        ];
  test.each(harmless)('%s keeps its connection', async (statement) => {
    const id = await connectionId();
    await run(statement);
    expect(await connectionId()).toBe(id);
  });
  test.each(lasting)('%s costs its connection', async (statement) => {
    const id = await connectionId();
    await run(statement);
    expect(await connectionId()).not.toBe(id);
  });
});

on(dialect === 'postgres')('set_config', () => {
  test('is for the transaction alone when a bound value says so', async () => {
    const id = await connectionId();
    await db.query(sql`select set_config(${'app.a'}, ${'b'}, ${true})`);
    await db.knex.raw('select set_config(?, ?, ?)', ['app.a', 'b', true]);
    if (!pooled) expect(await connectionId()).toBe(id);
    const lasting = () => db.query(sql`select set_config(${'app.a'}, ${'b'}, ${false})`);
    await (pooled ? expectFailure(lasting, UsageError, 'SET LOCAL') : lasting());
    expect(await value("select current_setting('app.a', true)")).toBeFalsy();
  });
});

on(dialect === 'mariadb')('on MariaDB', () => {
  test('LOCK TABLES ends with its statement', async () => {
    await run('lock tables accounts write');
    const other = await openDriver(databaseUrl());
    await other.script('set lock_wait_timeout = 10');
    expect(await other.rows('select * from accounts').finally(() => other.close())).toEqual([]);
  });

  test('no statement changes where a literal ends', async () => {
    // Cut to one byte, the first letter is a quote.
    const [first, second] = ['ħ 東京', "\\' or 1 -- "];
    await db.transaction(async () => {
      await run('set names latin1');
      await add(first);
      await expectFailure(() => run("set sql_mode = 'NO_BACKSLASH_ESCAPES'"), UsageError, 'NO_BACKSLASH_ESCAPES');
      await db.knex('accounts').insert({ name: second });
    });
    expect(await names()).toEqual([second, first]);
  });
});

on(dialect === 'sqlite')('on SQLite', () => {
  test('a pragma lasts, but for the one that would falsify counts', async () => {
    await run('pragma cache_size = 77');
    expect(await value('pragma cache_size')).toBe(77);
    await expectFailure(() => run('pragma count_changes = on'), UsageError, 'count_changes');
    await expectFailure(() => db.knex.raw('PRAGMA main.count_changes(1)'), UsageError, 'count_changes');
    expect(await Account.where({ id: 1 }).updateAll({ balance: 1 })).toBe(0);
  });
});

describe('a statement that ends its transaction', () => {
  const commits: Record<string, () => PromiseLike<unknown>> = { "knex's raw": () => db.knex.raw('commit') };
  if (dialect === 'mariadb') {
    commits['a hidden change of schema'] = () => run("execute immediate 'drop table if exists absent'");
    commits['one that then fails'] = () => run("execute immediate 'drop table absent'");
  }
  test.each(Object.keys(commits))('by %s is reported, and nothing runs after it', async (way) => {
    const error = await failure(() =>
      db.transaction(async () => {
        await add('before');
        await expectFailure(commits[way], UsageError, 'may be committed');
        await add('after');
      }),
    );
    expect(error.code).toBe('TRANSACTION_ENDED');
    expect(await names()).toEqual(['before']);
  });
});
