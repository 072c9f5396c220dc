import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { knex } from 'knex';
import { connect, ConnectionError, type Database, defineModels, sql, UsageError } from 'scopeline';
import { dialect, extraDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { expectFailure, failure } from '../support/failure';
import { useFolder } from '../support/processes';

const url = extraDatabase();
const folder = useFolder();
const pooled = Boolean(process.env.THROUGH_POOLER);
const { Item } = defineModels({
  Item: {
    table: 'items',
    primaryKey: 'id',
    columns: { id: 'integer', name: 'text', price: 'decimal', made: 'timestamp' },
  },
});

const opened: Database[] = [];
function open(...settings: Parameters<typeof connect>) {
  opened.push(connect(...settings));
  return opened.at(-1)!;
}
afterEach(() => Promise.all(opened.splice(0).map((db) => db.close())));

const one = async (db: Database, statement: ReturnType<typeof sql>) =>
  (await db.query(statement, { as: 'column' })).rows[0];

beforeAll(() =>
  runScript(url, 'create table items (id integer primary key, name text, price decimal(30, 2), made timestamp null)'),
);

test('an unknown parameter, or a value that cannot be obeyed, is refused by name', async () => {
  await expectFailure(() => open(`${url}?conection_limit=1`), UsageError, /"conection_limit".*"connection_limit"/);
  await expectFailure(() => open(`${url}?connection_limit=many`), UsageError, '"connection_limit" takes');
  await expectFailure(() => open(`${url}?constructor=1`), UsageError, '"constructor" is unknown');
});

if (dialect !== 'sqlite') {
  const scheme = url.slice(0, url.indexOf(':'));

  test('the URL sizes the pool, unless the options do', async () => {
    const limited = `${url}?connection_limit=1&pool_timeout=7`;
    const [own, other] = [open(limited), open(limited, { pool: { max: 3, wait: 50 } })].map(
      (db) => db.knex.client.pool,
    );
    expect([own.max, own.acquireTimeoutMillis, other.max, other.acquireTimeoutMillis]).toEqual([1, 7000, 3, 50]);
  });

  test.each(['127.0.0.1,127.0.0.1', '127.0.0.1:1,127.0.0.1:2'])('several hosts are refused: %s', (hosts) =>
    expectFailure(() => open(`${scheme}://ann:secret@${hosts}/shop`), UsageError, 'several hosts'),
  );

  test.each(['12?secret=x', 'a?secret', 'a,b?secret=x&y'])(
    'a refusal does not show the password %s',
    async (password) => {
      const error = await failure(() => open(`${scheme}://ann:${password}@127.0.0.1:1/shop`));
      expect(error.message).toContain('Percent-encode');
      expect(error.message).not.toContain('secret');
    },
  );

  test('a URL that both asks for TLS and turns it off is refused', () =>
    expectFailure(() => open(`${url}?ssl=false&sslmode=require`), UsageError, 'sslmode='));

  test.each(['ssl=false', 'ssl=0', 'sslmode=disable', 'sslmode=&connect_timeout=5&reconnect=true'])(
    '%s connects',
    async (query) => {
      expect(await one(open(`${url}?${query}`), sql`select 1`)).toBe(1);
    },
  );
}

if (dialect === 'postgres') {
  const odd = 'My "odd\\ shop';
  beforeAll(() => runScript(url, 'create schema "My ""odd\\ shop"; create table "My ""odd\\ shop".items (like items)'));
  const inSchema = `${url}?schema=${encodeURIComponent(odd)}`;

  test('schema chooses the tables, or is refused behind a pooler', async () => {
    const [plain, shop] = [open(`${url}?schema=public&pgbouncer=true`), open(inSchema)];
    const write = () => shop.table(Item).create({ id: 1, name: 'a', price: '1', made: new Date() });
    if (pooled) await expectFailure(write, ConnectionError, '"schema" does not hold');
    else {
      await shop.transaction(async () => {
        await write();
        // Another schema is another database, whose transactions models do not join.
        expect(await one(shop, sql`select current_schema()`)).toBe(odd);
        expect(await Item.count()).toBe(0);
      });
    }
    expect(await plain.table(Item).select().count()).toBe(0);
  });

  test('schema is obeyed from a function, and refused from a knex instance', async () => {
    const db = open({ client: 'pg', connection: () => ({ connectionString: inSchema }) });
    if (!pooled) expect(await one(db, sql`select current_schema()`)).toBe(odd);
    await expectFailure(() => open(knex({ client: 'pg', connection: inSchema })), UsageError, '"schema"');
  });

  test('target_session_attrs is checked', async () => {
    for (const target of ['any', 'read-write', 'primary', 'prefer-standby'])
      expect(await one(open(`${url}?target_session_attrs=${target}`), sql`select 1`)).toBe(1);
    for (const target of ['read-only', 'standby'].map((each) => `target_session_attrs=${each}`))
      await expectFailure(() => open(`${url}?${target}`).query(sql`select 1`), ConnectionError, target);
  });

  test('the address may be given as parameters', async () => {
    const { hostname, port, username, password, pathname } = new URL(url);
    const address = `host=${hostname}&port=${port}&user=${username}&password=${password}&dbname=${pathname.slice(1)}`;
    const db = open(`postgres://?${address}&application_name=a+b`);
    expect(await one(db, sql`select current_database() || current_setting('application_name')`)).toBe(
      `${pathname.slice(1)}a b`,
    );
  });

  if (!pooled) {
    test('pgbouncer=true keeps no statement prepared', async () => {
      const prepared = async (query: string) => {
        const db = open(`${url}?connection_limit=1${query}`);
        for (let round = 0; round < 3; round++) await db.table(Item).find(1);
        return one(db, sql`select count(*) > 0 from pg_prepared_statements`);
      };
      expect([await prepared(''), await prepared('&pgbouncer=true')]).toEqual([true, false]);
    });
  }
}

if (dialect !== 'sqlite') {
  const client = dialect === 'postgres' ? 'pg' : 'mysql2';
  const hostile = {
    pg: [
      {
        connectionString: url,
        pipeline: true,
        client_encoding: 'latin1',
        binary: true,
        types: { getTypeParser: () => (text: string) => text },
      },
    ],
    mysql2: [
      { uri: url, charset: 'latin1', flags: '-FOUND_ROWS', timezone: '+05:00', decimalNumbers: true, nestTables: true },
      {
        uri: url,
        typeCast: () => 'cast',
        queryFormat: (text: string) => text.replace('Łódź', 'lost'),
        rowsAsArray: true,
      },
      { uri: `${url}?typeCast=false&charsetNumber=8&namedPlaceholders=true` },
    ],
  }[client];
  const ways = {
    settings: (connection: object) => ({ client, connection }),
    'a function': (connection: object) => ({ client, connection: async () => connection }),
    'an instance': (connection: object) => knex({ client, connection, log: { warn() {} } }),
  };

  test.each(Object.entries(ways))("the driver's options in %s change no value", async (_, target) => {
    const row = {
      id: 2,
      name: 'Łódź 東京 🙂 :a',
      price: '12345678901234567890.12',
      made: new Date('2020-01-02T03:04:05Z'),
    };
    for (const connection of hostile) {
      const items = open(target({ ...connection })).table(Item);
      await items.create(row);
      expect(await items.select().where({ id: 2 }).updateAll({ name: row.name })).toBe(1);
      expect(await items.find(2)).toMatchObject(row);
      expect(await open(url).table(Item).find(2)).toMatchObject(row);
      await items.select().where({ id: 2 }).deleteAll();
    }
  });
}

if (dialect === 'sqlite') {
  test('mode is obeyed', async () => {
    const items = open(`${url}?mode=ro&connection_limit=1`).table(Item);
    expect(await items.select().count()).toBe(0);
    expect((await failure(() => items.create({ id: 1, name: 'a', price: '1', made: new Date() }))).message).toMatch(
      /readonly/,
    );
    const file = join(folder, 'absent.db');
    await expectFailure(() => open(`sqlite:${file}?mode=rw`), UsageError, '"mode" is rw');
    await open(`sqlite:${file}?mode=memory`).createTables([Item]);
    expect(existsSync(file)).toBe(false);
  });

  test('a file with a question mark in its name opens', async () => {
    const file = join(folder, 'shop.db?mode=ro');
    writeFileSync(file, '');
    expect(await one(open(`sqlite:${file}`), sql`select file from pragma_database_list`)).toMatch(/shop\.db\?mode=ro$/);
  });
}
