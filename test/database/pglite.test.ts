import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, sql } from 'scopeline';
import { databaseUrl, onPglite, useDatabase } from '../support/database';
import { useFolder } from '../support/processes';

(onPglite ? describe : describe.skip)('PGlite', () => {
  const db = useDatabase();
  const folder = useFolder();
  beforeAll(() => db.query(sql`create table notes (id integer primary key)`));

  test('is PostgreSQL, and refuses by name what needs a server', async () => {
    expect(db.dialect).toBe('postgres');
    expect(() => connect('pglite::memory:', { timeout: 5 })).toThrow('A timeout is not supported on PGlite');
    expect(() => connect('pglite::memory:', { ssl: true })).toThrow('ssl is not supported on PGlite');
    expect(() => connect('pglite:')).toThrow('pglite::memory:');
    await expect(db.knex.raw('select 1; copy notes from stdin')).rejects.toThrow(/COPY .* PGlite/);
  });

  test('undoes a setting of the session, and keeps the data', async () => {
    await db.knex('notes').insert({ id: 1 });
    await db.knex.raw("set timezone = 'Asia/Tokyo'");
    const { rows } = await db.knex.raw("select current_setting('timezone') as zone, id from notes");
    expect(rows).toEqual([{ zone: 'UTC', id: 1 }]);
  });

  test('keeps a second connect() to the directory out of an open transaction', async () => {
    const other = connect(databaseUrl(), { name: 'other' });
    await other.knex('notes');
    const transaction = await db.begin();
    await transaction.run(() => db.knex('notes').insert({ id: 2 }));
    await expect(other.query(sql`select 1`)).rejects.toMatchObject({ code: 'LOCK_NOT_AVAILABLE' });
    const waiting = other.knex('notes').where({ id: 2 }).then();
    await transaction.rollback();
    expect(await waiting).toEqual([]);
    await other.close();
  });

  test('leaves a directory of other files alone', async () => {
    writeFileSync(join(folder, 'notes.txt'), '');
    const other = connect(`pglite:${folder}`, { name: 'misplaced' });
    await expect(other.query(sql`select 1`)).rejects.toThrow('holds other files');
    await other.close();
  });

  test('refuses a directory that another process has open', async () => {
    writeFileSync(join(folder, 'PG_VERSION'), '');
    writeFileSync(join(folder, 'scopeline.pid'), String(process.ppid));
    const other = connect(`pglite:${folder}`, { name: 'late' });
    await expect(other.query(sql`select 1`)).rejects.toThrow('Another process');
    await other.close();
  });
});
