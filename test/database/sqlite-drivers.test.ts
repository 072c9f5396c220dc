import { sql } from 'scopeline';
import { dialect, useDatabase } from '../support/database';

// What node:sqlite does otherwise than better-sqlite3, and its adapter must hide.
(dialect === 'sqlite' ? describe : describe.skip)('each driver of SQLite', () => {
  const db = useDatabase();
  beforeAll(() => db.knex.raw('create table notes (id integer primary key, body text unique, bytes blob)'));
  beforeEach(() => db.knex('notes').delete());

  test('refuses two statements in one, and runs neither', async () => {
    await expect(db.knex.raw('insert into notes (id) values (1); select 2')).rejects.toThrow('more than one statement');
    expect(await db.knex('notes')).toEqual([]);
  });

  test('takes semicolons in strings, comments and triggers', async () => {
    expect(await db.knex.raw("select ';?' as [a;b]; -- one; two")).toEqual([{ 'a;b': ';?' }]);
    await db.knex.raw(
      'create trigger idle after update on notes begin select case 1 when 1 then 2 end; select 3; end;',
    );
  });

  test('refuses a placeholder that has no value', async () => {
    await expect(db.knex.raw('select ?')).rejects.toThrow('Too few parameter values');
    await expect(db.knex.raw('select :name')).rejects.toThrow('Missing named parameters');
  });

  test('counts no rows for a change of schema', async () => {
    await db.knex('notes').insert([{ id: 1 }, { id: 2 }]);
    expect(await db.knex.raw('create index by_bytes on notes (bytes)')).toMatchObject({ changes: 0 });
  });

  test('gives knex numbers, Buffers and the names of errors', async () => {
    expect(await db.knex('notes').insert({ id: 7, body: 'a', bytes: Buffer.from('xy') })).toEqual([7]);
    const [row] = await db.knex('notes');
    expect(row).toEqual({ id: 7, body: 'a', bytes: Buffer.from('xy') });
    await expect(db.knex('notes').insert({ body: 'a' })).rejects.toMatchObject({ code: 'SQLITE_CONSTRAINT_UNIQUE' });
    await expect(db.query(sql`insert into notes (id) values (7)`)).rejects.toMatchObject({ columns: ['id'] });
  });
});
