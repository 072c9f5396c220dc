import { AsyncLocalStorage } from 'node:async_hooks';
import {
  Column,
  columnType,
  connect,
  DefaultScope,
  HasMany,
  Model,
  PrimaryKey,
  QueryError,
  sql,
  Table,
  UsageError,
} from 'scopeline';
import { Pool } from '../../src/database/connections/pool';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import { createSample, Post, Tag, User } from '../support/sample';
import { measured } from '../support/statements';

const db = useDatabase();
const users = User.orderBy('id');
const numbers = Array.from({ length: 2500 }, (_, index) => index + 1);

beforeAll(async () => {
  await createSample(db);
  await db.schema.createTable('numbers', (table) => table.integer('n'));
  await db.table('numbers').insertMany(numbers.map((n) => ({ n })));
});
afterEach(() => jest.restoreAllMocks());

async function all<T>(stream: AsyncIterable<T>) {
  const items: T[] = [];
  for await (const item of stream) items.push(item);
  return items;
}

describe('rows', () => {
  test('a stream gives the models of its chain, in order', async () => {
    const rows = await all(User.active().orderBy('id', 'desc').offset(1).limit(2).stream());
    expect(rows.map(({ name }) => name)).toEqual(['Dana', 'Bob']);
    expect(rows[0]).toBeInstanceOf(User);
    expect(rows[0].createdAt).toEqual(new Date('2024-01-04T09:00:00Z'));
    expect(rows[0].changes()).toEqual({});
  });

  test.each([
    [1, [1, 1, 1, 1, 1, 1]],
    [3, [3, 3]],
    [4, [4, 2]],
    [6, [6]],
    [2 ** 40, [6]],
  ])('batches of %d are full but for the last, and never empty', async (size, lengths) => {
    expect((await all(users.batches(size))).map(({ length }) => length)).toEqual(lengths);
  });

  test('no rows make no batch', async () => {
    expect(await all(User.aged(100).batches(2))).toEqual([]);
  });

  test.each([0, -1, 1.5, NaN, undefined])('a size of %p is refused', async (size) => {
    expect((await failure(() => users.batches(size as number))).message).toMatch('batches');
  });

  test('a statement by hand streams in each form', async () => {
    const after = sql`select n from numbers where n > ${0} order by n`;
    expect(await all(db.stream(after, { as: 'column' }))).toEqual(numbers);
    const first = sql`select * from tags where id = ${1}`;
    expect(await all(db.stream(first))).toEqual([{ id: 1, name: 'news' }]);
    expect(await all(db.stream(first, { as: 'arrays' }))).toEqual([[1, 'news']]);
    expect((await all(db.stream(first, { as: Tag })))[0]).toBeInstanceOf(Tag);
  });

  test('bytes, large integers and nulls come through whole', async () => {
    await db.schema.createTable('blobs', (table) => {
      table.binary('data');
      table.bigInteger('big');
    });
    const rows = [
      { data: Buffer.from([0, 255]), big: 2n ** 62n + 1n },
      { data: null, big: 2n ** 62n + 3n },
    ];
    await db.table('blobs').insertMany(rows);
    const read = (await all(db.table('blobs').select().orderBy('big').batches(1))).flat();
    expect(read.map(({ big }) => String(big))).toEqual(['4611686018427387905', '4611686018427387907']);
    expect(read.map(({ data }) => data && (data as Buffer).toString('hex'))).toEqual(['00ff', null]);
  });

  test('a union and a grouping stream', async () => {
    const names = User.where({ id: 1 })
      .columns('name')
      .union(Tag.where({ id: 1 }).columns('name'));
    expect(await all(names.orderBy('name').stream())).toEqual([{ name: 'Ann' }, { name: 'news' }]);
    const counts = Post.select().columns('userId', { posts: sql.count() }).groupBy('userId').orderBy('userId');
    expect((await all(counts.stream())).map(({ posts }) => posts)).toEqual([3, 1, 1]);
  });
});

describe('relations', () => {
  test('they are loaded with one statement for each batch', async () => {
    const bare = await measured(() => all(users.batches(4)));
    const loaded = await measured(() => all(users.with('posts').batches(4)));
    expect(loaded.result.flat().map(({ posts }) => posts.length)).toEqual([3, 1, 0, 0, 1, 0]);
    expect(loaded.statements - bare.statements).toBe(2);
  });

  test('plain rows need the key that their relation goes by', async () => {
    const first = users.with('posts').limit(1);
    expect(await all(first.columns('id').stream())).toMatchObject([{ id: 1, posts: { length: 3 } }]);
    await expectFailure(() => all(first.columns('name').stream()), UsageError, "needs the row's id");
  });

  test('a streamed row and its relations work after the stream has ended', async () => {
    const [ann] = await all(users.with('posts').stream());
    expect(await ann.related('posts').count()).toBe(3);
    expect((await ann.posts[0].reload()).userId).toBe(1);
  });
});

describe('the connection', () => {
  const endings: Record<string, () => Promise<unknown>> = {
    'the last row': () => all(users.batches(2)),
    async break() {
      for await (const _ of users.stream()) break;
    },
    async 'a throw'() {
      const error = await failure(async () => {
        for await (const _ of users.batches(2)) throw new Error('mine');
      });
      expect(error.message).toBe('mine');
    },
    'a bad statement': () => expectFailure(() => all(db.stream(sql`select * from nowhere`)), QueryError),
    'rows that do not fit': () => expectFailure(() => all(db.stream(sql`select 1`, { as: Tag })), UsageError),
    async 'two calls of return()'() {
      const stream = users.stream();
      await stream.next();
      await Promise.all([stream.return(), stream.return()]);
    },
  };

  test.each(Object.keys(endings))('is released once after %s', async (ending) => {
    const release = jest.spyOn(Pool.prototype, 'release');
    await endings[ending]();
    expect(release).toHaveBeenCalledTimes(1);
    expect(db.knex.client.pool.numUsed()).toBe(0);
    expect(await User.count()).toBe(6);
  });

  test('is not taken until the first row is asked for', async () => {
    const acquire = jest.spyOn(Pool.prototype, 'acquire');
    await users.stream().return();
    expect(acquire).not.toHaveBeenCalled();
  });

  test('a pool of one serves the stream, its relations and the body of the loop', async () => {
    const single = connect(databaseUrl(), { name: 'single', pool: { max: 1, wait: 2000 } });
    try {
      const seen: number[][] = [];
      for await (const [user] of single.table(User).select().orderBy('id').limit(2).with('posts').batches(1)) {
        seen.push([user.posts.length, await single.transaction(() => user.related('posts').published().count())]);
      }
      expect(seen.flat()).toEqual([3, 2, 1, 1]);
    } finally {
      await single.close();
    }
  });

  if (dialect === 'postgres') {
    test('a stream whose backend is ended fails, and the pool goes on', async () => {
      const error = await failure(async () => {
        const backend = sql<number>`select pg_backend_pid() from numbers`;
        let ended = false;
        for await (const pid of db.stream(backend, { as: 'column' })) {
          if (!ended) await db.query(sql`select pg_terminate_backend(${pid}, 5000)`);
          ended = true;
        }
      });
      expect(error.name).toBe('ConnectionError');
      expect(db.knex.client.pool.numUsed()).toBe(0);
      expect(await User.count()).toBe(6);
    });
  }
});

describe('the body of the loop', () => {
  afterEach(() => Tag.where('id', '>', 3).deleteAll());

  test('its writes stay after a break', async () => {
    for await (const user of users.stream()) {
      await Tag.create({ name: user.name });
      break;
    }
    expect(await Tag.where({ name: 'Ann' }).count()).toBe(1);
  });

  test.each([false, true])('the stream does not meet rows that it adds (in a transaction: %p)', async (inside) => {
    async function copy() {
      for await (const [tag] of Tag.select().batches(1)) await Tag.create({ name: `${tag.name}!` });
    }
    await (inside ? db.transaction(copy) : copy());
    expect(await Tag.count()).toBe(6);
  });

  test.each([false, true])('it can open another stream (in a transaction: %p)', async (inside) => {
    const counts: number[] = [];
    async function count() {
      for await (const [user] of users.batches(1)) counts.push((await all(user.related('posts').stream())).length);
    }
    await (inside ? db.transaction(count) : count());
    expect(counts).toEqual([3, 1, 0, 0, 1, 0]);
  });
});

describe('in a transaction', () => {
  test('a stream sees its writes, and a break does not end it', async () => {
    const error = await failure(() =>
      db.transaction(async () => {
        await Tag.create({ name: 'unsaved' });
        for await (const [tag] of Tag.orderBy('id', 'desc').batches(1)) {
          await tag.update({ name: `${tag.name}!` });
          break;
        }
        throw new Error((await Tag.select().fetchLast())?.name);
      }),
    );
    expect(error.message).toBe('unsaved!');
    expect(await Tag.count()).toBe(3);
  });

  test('a savepoint that fails in the body leaves the stream open', async () => {
    const names: string[] = [];
    await db.transaction(async () => {
      for await (const [tag] of Tag.orderBy('id').batches(1)) {
        await failure(() => db.transaction(() => Tag.create({ name: tag.name })));
        names.push(tag.name);
      }
    });
    expect(names).toEqual(['news', 'sql', 'typescript']);
  });

  test('a failed statement in the body is the error that comes out', async () => {
    const error = await failure(() =>
      db.transaction(async () => {
        for await (const [tag] of Tag.select().batches(1)) await Tag.create({ name: tag.name });
      }),
    );
    expect(error.name).toBe('UniqueViolationError');
  });

  test('a row lock needs one', async () => {
    await expectFailure(() => all(users.forUpdate().stream()), UsageError, 'db.transaction()');
    expect(await db.transaction(() => all(users.forUpdate().stream()))).toHaveLength(6);
  });

  if (dialect === 'postgres') {
    test('a break closes the cursor', () =>
      db.transaction(async () => {
        for await (const _ of users.batches(1)) break;
        expect((await db.query(sql`select name from pg_cursors where name <> ''`)).rows).toEqual([]);
      }));
  }
});

describe('later batches', () => {
  const reader = new AsyncLocalStorage<number>();
  afterAll(() => reader.disable());

  @Table('posts')
  class OwnPost extends Model {
    @PrimaryKey('integer') id!: number;
    @Column('integer') userId!: number;
    @DefaultScope() static own() {
      return this.where({ userId: reader.getStore()! });
    }
  }
  @Table('users')
  class Author extends Model {
    @PrimaryKey('integer') id!: number;
    @Column(columnType({ base: 'text', decode: () => `for ${reader.getStore()}` })) name!: string;
    @HasMany(() => OwnPost, { foreignKey: 'userId' }) posts!: HasMany<typeof OwnPost>;
  }

  test('are read in the async context of the first, whoever asks for them', async () => {
    const batches = Author.orderBy('id').with('posts').batches(1);
    await reader.run(1, () => batches.next());
    const rest = (await reader.run(2, () => all(batches))).flat();
    expect(rest[0]).toMatchObject({ id: 2, name: 'for 1', posts: [] });
  });

  test('of a statement by hand are too', async () => {
    const rows = db.stream(sql`select n as id, 'x' as name from numbers`, { as: Author });
    await reader.run(1, () => rows.next());
    expect((await reader.run(2, () => all(rows))).at(-1)!.name).toBe('for 1');
  });

  test('may be asked for inside a transaction that began later', async () => {
    const batches = users.with('posts').batches(1);
    await batches.next();
    expect((await db.transaction(() => all(batches)))[0][0].posts).toHaveLength(1);
  });
});
