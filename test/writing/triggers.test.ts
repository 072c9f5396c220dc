import { col, columnType, defineModels, sql, UsageError } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { expectFailure, failure } from '../support/failure';

const db = useDatabase();
const on = (...dialects: string[]) => (dialects.includes(dialect) ? test : test.skip);
const script = (text: string) => runScript(databaseUrl(), text);
const KEY = { postgres: 'bigserial primary key', sqlite: 'integer primary key', mariadb: 'serial' }[dialect];
const optional = { type: 'text', nullable: true };

// The tables differ from test to test, so their models go untyped.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Untyped = any;

const model = (table: string, columns: object): Untyped =>
  defineModels({ Row: { table, primaryKey: 'id', columns: { id: 'integer', ...columns } } } as Untyped).Row;
const stored = (table: string, column: string) => db.knex(table).orderBy('id').pluck(column);
const trigger = (name: string, when: string, body: string) =>
  dialect === 'sqlite'
    ? `create trigger ${name} ${when} begin ${body}; end;`
    : `create function ${name}() returns trigger language plpgsql as $$ begin ${body}; end $$;
       create trigger ${name} ${when} for each row execute function ${name}();`;
const andReturn = dialect === 'postgres' ? '; return new' : '';

describe('a write that cannot be read back', () => {
  const picky = columnType({
    base: 'text',
    encode: (value: string) => value,
    decode(value: string) {
      if (value === 'bad') throw new Error('Bad.');
      return value;
    },
  });

  test.each([false, true])('stores nothing (inside a transaction that goes on: %p)', async (inside) => {
    const table = `words_${inside}`;
    await script(`create table ${table} (id ${KEY}, word text, size bigint default 9007199254740993)`);
    const [Picky, Sized] = [model(table, { word: picky }), model(table, { size: 'integer' })];
    const work = async () => {
      const { id } = await Picky.create({ word: 'good' });
      await Sized.where({ id }).updateAll({ size: 2 });
      for (const write of [
        () => Picky.create({ word: 'bad' }),
        () => Picky.insertMany([{ word: 'fine' }, { word: 'bad' }], { returning: true }),
        async () => (await Picky.find(id)).update({ word: sql`lower('BAD')` }),
        () => Sized.create({}),
        async () => (await Sized.find(id)).update({ size: sql`${col('size')} + 9007199254740993` }),
      ])
        expect((await failure(write)).code).toBe('UNREADABLE_VALUE');
    };
    await (inside ? db.transaction(work) : work());
    expect([await stored(table, 'word'), await Sized.select().pluck('size')]).toEqual([['good'], [2]]);
  });

  on('postgres', 'mariadb')('stores nothing where the key is counted past the safe integers', async () => {
    const restart = dialect === 'postgres' ? 'sequence far_id_seq restart with' : 'table far auto_increment =';
    await script(`create table far (id ${KEY}); alter ${restart} 9007199254740993`);
    expect((await failure(() => model('far', {}).create({}))).code).toBe('UNREADABLE_VALUE');
    expect(await stored('far', 'id')).toEqual([]);
  });
});

test('a plain insert is one statement, and so is an update where it can return its row', async () => {
  await script(`create table plain (id ${KEY}, name text, size integer default 0)`);
  const Plain = model('plain', { name: 'text', size: 'integer' });
  const seen: string[] = [];
  db.on('query', (event) => seen.push(event.sql.split(' ')[0]));
  const row = await Plain.create({ name: 'a' });
  if (dialect !== 'mariadb') await row.update({ size: 1 });
  expect(seen).toEqual(dialect === 'mariadb' ? ['insert'] : ['insert', 'update']);
});

describe('triggers', () => {
  on('postgres', 'sqlite')(
    'a row holds what a trigger set afterwards, also one added since the last write',
    async () => {
      await script(`create table pages (id ${KEY}, title text, slug text)`);
      const Page = model('pages', { title: 'text', slug: optional });
      expect((await Page.create({ title: 'Early' })).slug).toBeNull();
      const body = `update pages set slug = lower(new.title) where id = new.id${andReturn}`;
      await db.knex.raw(trigger('slug_new', 'after insert on pages', body));
      await db.knex.raw(trigger('slug_old', 'after update of title on pages', body));
      const page = await Page.create({ title: 'Home' });
      expect(page.slug).toBe('home');
      expect([(await page.update({ title: 'Away' })).slug, page.changes()]).toEqual(['away', {}]);
      const pages = await Page.insertMany([{ title: 'B' }, { title: 'A' }], { returning: true });
      expect(pages).toMatchObject([{ slug: 'b' }, { slug: 'a' }]);
    },
  );

  on('postgres', 'sqlite')('a skipped row is no row, and a skipped update leaves the stored values', async () => {
    const skip = (state: string) =>
      dialect === 'sqlite'
        ? `select raise(ignore) where ${state} = 'no'`
        : `if ${state} = 'no' then return null; end if; return coalesce(new, old)`;
    await script(`create table votes (id ${KEY}, state text); create table tries (id ${KEY}, state text);
      ${trigger('skip_new', 'before insert on votes', `insert into tries (state) values (new.state); ${skip('new.state')}`)}
      ${trigger('skip_old', 'before update on votes', skip('new.state'))}`);
    const Vote = model('votes', { state: 'text' });
    const vote = await Vote.create({ state: 'yes' });
    await expectFailure(() => Vote.create({ state: 'no' }), UsageError, 'trigger');
    expect(await stored('tries', 'id')).toHaveLength(1);
    expect([(await vote.update({ state: 'no' })).state, vote.changes()]).toEqual(['yes', {}]);
    const votes = await Vote.insertMany([{ state: 'no' }, { state: 'maybe' }], { returning: true });
    expect(votes).toMatchObject([{ state: 'maybe' }]);
  });

  on('postgres')('a row that is routed to a child table is given back', async () => {
    await script(`create table logs (id ${KEY}, line text); create table late_logs () inherits (logs)`);
    const Log = model('logs', { line: 'text' });
    await Log.create({ line: 'first' });
    await script(trigger('route', 'before insert on logs', 'insert into late_logs values (new.*); return null'));
    for (const id of [2, 3]) expect(await Log.create({ line: 'again' })).toMatchObject({ id });
    const logs = await Log.insertMany([{ line: 'a' }, { line: 'a' }], { returning: true });
    expect(logs.map(({ id }: Untyped) => id)).toEqual(await Log.where({ line: 'a' }).orderBy('id').pluck('id'));
    expect(await stored('late_logs', 'line')).toEqual(['again', 'again', 'a', 'a']);
  });

  on('postgres', 'sqlite')('a view is written through INSTEAD OF', async () => {
    const andOld = andReturn.replace('new', 'old');
    await script(`create table people (id ${KEY}, name text);
      create view folk as select id, name, upper(name) as loud from people;
      ${trigger('folk_new', 'instead of insert on folk', `insert into people (name) values (new.name)${andReturn}`)}
      ${trigger('folk_old', 'instead of update on folk', `update people set name = new.name where id = old.id${andReturn}`)}
      ${trigger('folk_gone', 'instead of delete on folk', `delete from people where id = old.id${andOld}`)}`);
    const Folk = model('folk', { name: 'text', loud: optional });
    await Folk.create({ name: 'ann' });
    const twin = await Folk.create({ name: 'ann' });
    expect(twin).toMatchObject({ id: 2, loud: 'ANN' });
    expect(await twin.update({ name: 'bob' })).toMatchObject({ loud: 'BOB' });
    await twin.delete();
    expect(await stored('people', 'name')).toEqual(['ann']);
  });
});

on('postgres', 'sqlite')('upsert finds rows by partial unique indexes', async () => {
  await script(`create table members (id ${KEY}, email text, name text, state text);
    create unique index "where" on members (email) where state = 'it''s on?' /* live */;
    create unique index invited on members (email) where state is null;
    insert into members (email, name, state) values ('a', 'Gone', 'off'), ('a', 'Ann', 'it''s on?'), ('b', 'Bo', null)`);
  const Member = model('members', { email: 'text', name: 'text', state: optional });
  const rows = [
    { email: 'a', name: 'Anna', state: "it's on?" },
    { email: 'b', name: 'Bob', state: null },
    { email: 'c', name: 'Cy', state: null },
  ];
  expect(await Member.upsert(rows, { on: 'email' })).toBe(3);
  expect(await stored('members', 'name')).toEqual(['Gone', 'Anna', 'Bob', 'Cy']);
});
