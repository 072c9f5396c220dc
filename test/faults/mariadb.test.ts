import { connect, ConnectionError, type ConnectOptions, type Database, defineModels, sql } from 'scopeline';
import { type MariadbServer, startMariadb } from '../../dev/mariadb';
import { MARIADB_FLAGS, MARIADB_GLOBALS } from '../support/awkward-defaults';
import { type Driver, openDriver, runScript } from '../support/driver';
import { failure } from '../support/failure';
import { until } from './proxy';

const { Note, Draft } = defineModels({
  Note: { table: 'notes', primaryKey: 'id', columns: { id: 'integer', body: 'text' } },
  Draft: { table: 'drafts', primaryKey: 'id', columns: { id: 'integer' } },
});
const NOTES = 'create table notes (id integer primary key auto_increment, body char(10)) engine InnoDB';

let db: Database;
let admin: Driver;
const stored = async () => (await admin.rows('select body from notes order by id')).map(({ body }) => body);
const row = async (text: string) => (await db.query(sql.text(text), { as: 'arrays' })).rows[0];

afterEach(() => db.close());

describe('a server whose defaults are awkward', () => {
  let server: MariadbServer;
  beforeAll(async () => {
    const flags = [
      '--innodb-lock-wait-timeout=0',
      '--default-storage-engine=MyISAM',
      '--init-connect=set names cp1251',
    ];
    server = await startMariadb({ flags: [...MARIADB_FLAGS, ...flags] });
    admin = await openDriver(server.url);
    await admin.script(`${MARIADB_GLOBALS}; ${NOTES};
      create table marks (note_id integer, constraint noted foreign key (note_id) references notes (id)) engine InnoDB`);
  });
  beforeEach(async () => {
    await admin.script('rollback; delete from notes');
    db = connect(server.url, { pool: { max: 1 } });
  });
  afterAll(() => admin.close().finally(server.stop));

  test('stores each write as given, in and after a transaction, and reads all of them', async () => {
    const bodies = ['', 'Łódź 東京', "a\\'b"];
    await db.transaction(() => Note.create({ body: bodies[0] }));
    await Note.create({ body: bodies[1] });
    await db.knex('notes').insert({ body: bodies[2] });
    expect(await row('select count(*) from notes where id is null')).toEqual([0]);
    expect(await stored()).toEqual(bodies);
    expect(await Note.orderBy('id').pluck('body')).toEqual(bodies);
    expect((await failure(() => Note.create({ body: 'more than ten letters' }))).message).toMatch('does not fit');
  });

  test.each([
    ['select not 1 between 2 and 3', 1],
    ['select concat(1 / 8)', '0.1250'],
    ['select concat(from_unixtime(0))', '1970-01-01 00:00:00'],
    ['select group_concat(seq) from seq_1_to_4', '1,2,3,4'],
    ['select seq + 1 from seq_1_to_1 group by seq * 2', 2],
    ["select n from (select 1 as n union select 2) as t order by concat(repeat('a', 100), 3 - n)", 2],
    ['with recursive r (n) as (select 1 union select n + 1 from r where n < 9) select max(n) from r', 9],
  ])('answers %s as any other', async (text, answer) => {
    expect(await row(text)).toEqual([answer]);
  });

  test('keeps the modes that its owner chose, where nothing relies on them', async () => {
    expect(await row(`select "seq" || 'b' from seq_1_to_1`)).toEqual(['1b']);
  });

  test('names the constraint that was violated', async () => {
    const error = await failure(() => db.query(sql`insert into marks values (404)`));
    expect(error).toMatchObject({ table: 'marks', constraint: 'noted', columns: ['note_id'] });
  });

  test('gets tables that can roll back', async () => {
    await db.createTables([Draft]);
    await failure(() => db.transaction(() => Draft.create({ id: 1 }).then(() => Promise.reject(new Error()))));
    expect(await Draft.count()).toBe(0);
  });

  describe('and that rolls a whole transaction back at a lock timeout', () => {
    beforeEach(() =>
      admin.script("insert into notes values (1, 'held'); begin; select * from notes where id = 1 for update"),
    );
    const blocked = () => Note.where({ id: 1 }).updateAll({ body: 'mine' });

    test.each<[string, () => PromiseLike<unknown>]>([
      ['a model', blocked],
      ['a savepoint', () => db.transaction(blocked)],
      ['knex', () => db.knex('notes').where({ id: 1 }).del()],
      ["knex's stream", () => db.knex('notes').where({ id: 1 }).forUpdate().stream().toArray()],
    ])('stores nothing of one that catches it from %s', async (_, wait) => {
      const outcome = db.transaction(async () => {
        await Note.create({ body: 'debit' });
        await failure(wait);
        await Note.create({ body: 'credit' });
      });
      expect((await failure(() => outcome)).code).toBe('TRANSACTION_ABORTED');
      await admin.script('rollback');
      expect(await stored()).toEqual(['held']);
    });

    test('stores nothing of one that knex began', async () => {
      const outcome = db.knex.transaction(async (trx) => {
        await trx('notes').insert({ body: 'debit' });
        await failure(() => trx('notes').where({ id: 1 }).del());
        await trx('notes').insert({ body: 'credit' });
      });
      expect((await failure(() => outcome)).code).toBe('TRANSACTION_ABORTED');
      await admin.script('rollback');
      expect(await stored()).toEqual(['held']);
    });
  });
});

describe('a primary with a replica', () => {
  let [primary, replica]: MariadbServer[] = [];
  const open = (options?: ConnectOptions) => (db = connect(primary.url, options));
  const bodies = (select = Note.orderBy('id')) => select.pluck('body');

  beforeAll(async () => {
    [primary, replica] = await Promise.all([
      startMariadb({ flags: ['--server-id=1', '--log-bin=log'] }),
      startMariadb({ flags: ['--server-id=2', '--skip-slave-start'] }),
    ]);
    await runScript(primary.url, `reset master; ${NOTES}; insert into notes values (1, 'old')`);
    await runScript(
      replica.url,
      `change master to master_host = '127.0.0.1', master_port = ${primary.port}, master_user = 'root', master_use_gtid = no;
       start slave`,
    );
  });
  afterAll(() => Promise.all([primary.stop(), replica.stop()]));

  test('reads go to the replica, and to the primary where they must see a write', async () => {
    open({ replicas: [replica.url] });
    await until(async () => (await bodies().catch(() => [])).length === 1);
    await runScript(replica.url, 'stop slave');
    await db.consistent(async () => {
      await Note.where({ id: 1 }).updateAll({ body: 'new' });
      expect(await bodies()).toEqual(['new']);
    });
    expect([await bodies(), await db.transaction(() => bodies())]).toEqual([['old'], ['new']]);
    await runScript(replica.url, 'start slave');
    await until(async () => (await bodies())[0] === 'new');
  });

  test('reads go on when the replica is killed', async () => {
    open({ replicas: [replica.url] });
    const before = await bodies();
    await replica.halt();
    expect(await bodies()).toEqual(before);
  });

  test('a killed primary keeps what it acknowledged and nothing of an open transaction, and is used again', async () => {
    // A data file that is this new cannot be recovered until it has been written out once.
    const driver = await openDriver(primary.url);
    await driver.script('set global innodb_max_dirty_pages_pct = 0');
    await until(async () => (await driver.rows("show status like 'Innodb_buffer_pool_pages_dirty'"))[0].Value === '0');
    await driver.close();
    open();
    await Note.create({ id: 2, body: 'kept' });
    const outcome = db.transaction(async () => {
      await Note.create({ id: 3, body: 'lost' });
      await primary.halt();
      await failure(() => Note.create({ id: 4, body: 'lost' }));
    });
    expect(await failure(() => outcome)).toBeInstanceOf(ConnectionError);
    expect(await failure(() => Note.count())).toBeInstanceOf(ConnectionError);
    await primary.restart();
    expect((await bodies()).slice(1)).toEqual(['kept']);
  });
});
