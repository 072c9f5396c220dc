import { Connection } from 'pg';
import { sql } from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { rolledBack } from '../support/ledger';
import { createSample, Tag, User } from '../support/sample';

const db = useDatabase({ pool: { max: 1 } });
beforeAll(() => createSample(db));
afterEach(() => jest.restoreAllMocks());

(dialect === 'postgres' ? describe : describe.skip)('a transaction on PostgreSQL', () => {
  test('sends BEGIN with its first statement', async () => {
    const work = (name: string) =>
      db.transaction(async () => {
        await User.select().forUpdate().find(1);
        await User.where({ id: 1 }).updateAll({ name });
        await Tag.create({ name });
      });
    await work('warm');
    const sends = jest.spyOn(Connection.prototype, 'sync');
    await work('counted');
    expect(sends).toHaveBeenCalledTimes(4);
  });

  test.each([
    ['knex', () => db.knex('tags').insert({ name: 'gone' })],
    ['a statement by hand', () => db.query(sql`insert into tags (name) values ('gone')`)],
    ['a savepoint', () => db.transaction(() => Tag.create({ name: 'gone' }))],
    ['a bulk load', () => Tag.insertMany(Array.from({ length: 200 }, (_, n) => ({ name: n ? `gone ${n}` : 'gone' })))],
  ])('holds a first write through %s', async (_, write) => {
    await rolledBack(db, write);
    expect(await Tag.where({ name: 'gone' }).count()).toBe(0);
  });

  test('has its isolation level from the first statement on', async () => {
    const level = () => db.query(sql`select current_setting('transaction_isolation')`, { as: 'column' });
    expect((await db.transaction(level, { isolation: 'serializable' })).rows).toEqual(['serializable']);
  });

  test('keeps a statement that repeats prepared, and survives changes of schema before it and in it', async () => {
    const lookUp = async () => {
      for (let times = 0; times < 4; times++) expect((await Tag.find(1))?.id).toBe(1);
    };
    await lookUp();
    await db.query(sql`alter table tags alter name type text`);
    await db.transaction(async () => {
      await lookUp();
      await db.query(sql`alter table tags alter name type varchar(300)`);
      await lookUp();
      await db.knex.raw('deallocate all');
      await lookUp();
      const parses = jest.spyOn(Connection.prototype, 'parse');
      await lookUp();
      // Behind a pooler nothing is kept prepared.
      expect(parses).toHaveBeenCalledTimes(process.env.THROUGH_POOLER ? 4 : 0);
    });
  });
});
