import {
  AfterUpdate,
  col,
  Column,
  Computed,
  connect,
  type Decimal,
  DefaultScope,
  DeletedAt,
  gt,
  InvalidInputError,
  Model,
  NotFoundError,
  PrimaryKey,
  type Select,
  sql,
  Table,
  UniqueViolationError,
  UsageError,
} from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { createSample, Post, PostTag, User } from '../support/sample';
import { measured } from '../support/statements';

const db = useDatabase();

@Table('notes')
class Note extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') title!: string;
  @Column('integer') views!: number;
  @Column('json', { nullable: true }) data!: { tags: string[]; size?: number } | null;
  @Column('timestamp', { nullable: true }) dueAt!: Date | null;
  @Column('binary', { nullable: true }) bytes!: Buffer | null;
  @Column('decimal', { nullable: true }) price!: Decimal | null;
  @Column('text', { readonly: true }) origin!: string;
}

const DUE = '2024-05-06T07:08:09.123Z';
const fullNote = () => Note.create({ data: { tags: ['a'] }, dueAt: new Date(DUE), bytes: Buffer.from([1, 2]) });
const stored = (note: Note) => Note.findOrFail(note.id);
const statementsOf = async (action: () => Promise<unknown>) => (await measured(action)).statements;
const oneMore = sql<number>`${col('views')} + 1`;

beforeAll(async () => {
  await createSample(db);
  await db.schema.createTable('notes', (table) => {
    table.increments('id');
    table.string('title').notNullable().defaultTo('untitled');
    table.integer('views').notNullable().defaultTo(0);
    table.jsonb('data');
    table.datetime('due_at', { precision: 6 });
    table.binary('bytes');
    table.decimal('price', 8, 2);
    table.string('origin').notNullable().defaultTo('server');
  });
});

describe('creating', () => {
  test('the generated key and the defaults come back, in one statement', async () => {
    const { result: note, statements } = await measured(() => Note.create({}));
    expect(statements).toBe(1);
    expect(note).toBeInstanceOf(Note);
    expect(note).toMatchObject({ id: expect.any(Number), title: 'untitled', views: 0, data: null, origin: 'server' });
    expect(note).toEqual(await stored(note));
    expect(note.changes()).toEqual({});
  });

  test('a new model is inserted by its first save and updated by the next', async () => {
    const note = new Note();
    note.title = 'new';
    expect(note.changes()).toEqual({ title: { from: undefined, to: 'new' } });
    expect(await note.save()).toBe(note);
    expect(note.views).toBe(0);
    await note.update({ views: 2 });
    expect(await Note.where({ title: 'new' }).pluck('views')).toEqual([2]);
  });

  test('two saves at once insert one row', async () => {
    const note = Object.assign(new Note(), { title: 'once' });
    await Promise.all([note.save(), note.save()]);
    expect(await Note.where({ title: 'once' }).count()).toBe(1);
  });

  test('a model whose insert failed can be mended and saved', async () => {
    const note = Object.assign(new Note(), { id: (await Note.create({})).id, title: 'mended' });
    await expectFailure(() => note.save(), UniqueViolationError);
    await note.update({ id: 1000 });
    expect((await Note.findOrFail(1000)).title).toBe('mended');
  });

  test('field initializers yield to the chain, and the chain to the values given', async () => {
    @Table('notes')
    class Preset extends Model {
      @PrimaryKey('integer') id!: number;
      @Column('integer') views: number = 7;
    }
    expect((await Preset.create({})).views).toBe(7);
    expect((await Preset.where({ views: 8 }).create({})).views).toBe(8);
    expect((await Preset.where({ views: 8 }).create({ views: 9 })).views).toBe(9);
    expect((await Preset.where({ views: gt(8) }).create({})).views).toBe(7);
  });

  test.each([
    [{ titel: 'x' }, /Did you mean "title"/],
    [{ origin: 'x' }, /origin is read-only/],
    [{ title: undefined }, /title/],
    [{ title: { a: 1 } }, /title/],
    [[{ title: 'x' }], /object of values/],
    [null, /object of values/],
  ])('%j is refused before any SQL', async (values, message) => {
    expect(await statementsOf(() => expectFailure(() => Note.create(values as never), Error, message))).toBe(0);
  });
});

describe('saving', () => {
  test('only changed columns are written, so two copies do not undo each other', async () => {
    const one = await Note.create({});
    const other = await stored(one);
    await one.update({ title: 'mine' });
    await other.update({ views: 5 });
    expect(await stored(one)).toMatchObject({ title: 'mine', views: 5 });
    expect(other.title).toBe('mine');
  });

  test('changes() gives both values until they are saved or put back', async () => {
    const note = await Note.create({ title: 'a' });
    note.title = 'b';
    note.views = 1;
    note.views = 0;
    expect(note.changes()).toEqual({ title: { from: 'a', to: 'b' } });
    expect((await note.save()).changes()).toEqual({});
  });

  test.each<[string, (note: Note) => unknown, Partial<Note>]>([
    ['a key inside JSON', (note) => (note.data!.size = 3), { data: { tags: ['a'], size: 3 } }],
    ['an array', (note) => note.data!.tags.push('b'), { data: { tags: ['a', 'b'] } }],
    ['a Date', (note) => note.dueAt!.setTime(1e12), { dueAt: new Date(1e12) }],
    ['a Buffer', (note) => note.bytes!.fill(9), { bytes: Buffer.from([9, 9]) }],
  ])('%s changed in place is written', async (_, change, expected) => {
    for (const note of [await fullNote(), await stored(await fullNote())]) {
      change(note);
      expect(Object.keys(note.changes())).toEqual(Object.keys(expected));
      await note.save();
      expect(await stored(note)).toMatchObject(expected);
    }
  });

  test('an object kept across a save still belongs to the row', async () => {
    const note = await fullNote();
    const data = note.data!;
    for (const tag of ['b', 'c']) {
      data.size = 1;
      data.tags.push(tag);
      await note.save();
    }
    expect((await stored(note)).data!.tags).toEqual(['a', 'b', 'c']);
  });

  test('JSON with its keys in another order than the stored one keeps its identity', async () => {
    const data = { tags: ['a'], size: 1 };
    const note = await (await Note.create({})).update({ data });
    expect(note.data).toBe(data);
    expect(note.changes()).toEqual({});
  });

  test('a Buffer changed in place after a save is written too', async () => {
    const note = await (await fullNote()).update({ bytes: Buffer.from([3]) });
    await note.reload();
    note.bytes![0] = 4;
    await note.save();
    expect((await stored(note)).bytes).toEqual(Buffer.from([4]));
  });

  test('a new Date of the same instant, or equal JSON or bytes, runs no UPDATE', async () => {
    const note = await fullNote();
    const same = { data: { tags: ['a'] }, dueAt: new Date(DUE), bytes: Buffer.from([1, 2]) };
    expect(await statementsOf(() => note.update(same))).toBe(0);
  });

  test('an untouched column keeps digits that a Date cannot hold', async () => {
    const { id } = await Note.create({});
    await db.knex('notes').where({ id }).update({ due_at: '2024-05-06 07:08:09.123456' });
    await (await Note.findOrFail(id)).update({ title: 'touched' });
    const text = db.knex.raw(`cast(due_at as ${dialect === 'mariadb' ? 'char' : 'text'}) as due`);
    expect((await db.knex('notes').where({ id }).first(text)).due).toContain('.123456');
  });

  test('a decimal given as a number comes back as a string', async () => {
    const note = await (await Note.create({})).update({ price: 1.25 });
    expect(note.price).toBe('1.25');
  });

  test('fragments are computed by the database and read back', async () => {
    const note = await Note.create({ title: sql<string>`upper(${'a'})` });
    expect(note.title).toBe('A');
    const copies = await Promise.all([stored(note), stored(note), stored(note)]);
    await Promise.all(copies.map((copy) => copy.update({ views: oneMore })));
    expect(copies.map(({ views }) => views).sort()).toEqual([1, 2, 3]);
    expect(await statementsOf(() => copies[0].save())).toBe(0);
  });

  test('a change made while a save runs is left to be saved', async () => {
    const note = await Note.create({});
    const saving = note.update({ title: 'first' });
    note.title = 'second';
    await saving;
    expect(note.title).toBe('second');
    expect((await stored(await note.save())).title).toBe('second');
  });

  test('a changed key moves the row, also a composite one', async () => {
    const note = await Note.create({});
    const { id } = note;
    await note.update({ id: 2000 });
    expect(await Note.find(id)).toBeNull();
    expect(await stored(note)).toEqual(note);
    await (await PostTag.findOrFail([2, 3])).update({ tagId: 1 });
    expect(await PostTag.where({ postId: 2 }).orderBy('tagId').pluck('tagId')).toEqual([1, 2]);
  });

  test('update() sets nothing when one value is wrong', async () => {
    const note = await Note.create({});
    await expectFailure(() => note.update({ title: 'x', views: 'many' as never }), InvalidInputError, 'views');
    await expectFailure(() => note.update({ title: 'x', views: undefined }), Error, 'views');
    await expectFailure(() => note.update({ title: 'x', origin: 'x' }), UsageError, 'read-only');
    expect(note.changes()).toEqual({});
  });

  test('a row whose save was rolled back can be saved again', async () => {
    const [fresh, old] = [Object.assign(new Note(), { title: 'again' }), await Note.create({})];
    const attempt = async () => {
      await fresh.save();
      await old.update({ views: oneMore });
      throw new RangeError();
    };
    await expectFailure(() => db.transaction(attempt), RangeError);
    expect(fresh.id).toBeUndefined();
    expect((await stored(await fresh.save())).title).toBe('again');
    expect((await stored(await old.save())).views).toBe(1);
  });
});

describe('reloading and deleting', () => {
  test('reload() drops unsaved changes and loaded relations', async () => {
    const user = await User.with('posts').findOrFail(1);
    user.name = 'unsaved';
    await db.knex('users').where({ id: 1 }).update({ age: 35 });
    expect(await user.reload()).toMatchObject({ name: 'Ann', age: 35 });
    expect(user.changes()).toEqual({});
    await expectFailure(() => user.posts.length, UsageError, 'posts');
  });

  test('save() keeps loaded relations and does not write them', async () => {
    const user = await User.with('posts').findOrFail(2);
    user.posts[0].title = 'unsaved';
    await user.update({ age: 18 });
    expect(user.posts[0].title).toBe('unsaved');
    expect((await Post.findOrFail(4)).title).toBe('100% SQL');
  });

  test('delete() goes by the stored key, not by an unsaved one', async () => {
    const [note, other] = [await Note.create({}), await Note.create({})];
    const { id } = note;
    note.id = other.id;
    await note.delete();
    expect((await Note.findMany([id, other.id])).map((row) => row.id)).toEqual([other.id]);
  });

  test('a row that is gone cannot be saved, reloaded or deleted', async () => {
    const note = await Note.create({});
    const copy = await stored(note);
    await note.delete();
    for (const row of [note, copy]) {
      await expectFailure(() => row.update({ views: 1 }), NotFoundError, 'no longer there');
      await expectFailure(() => row.reload(), NotFoundError);
      await expectFailure(() => row.delete(), NotFoundError);
    }
    expect(await Note.find(note.id)).toBeNull();
  });

  test('writing the value that the row already holds is not taken for a missing row', async () => {
    const note = await Note.create({});
    await (await stored(note)).update({ views: 1 });
    expect((await note.update({ views: 1 })).views).toBe(1);
  });

  test('a row that was never saved cannot be reloaded or deleted', async () => {
    await expectFailure(() => new Note().reload(), UsageError, 'Save it first');
    await expectFailure(() => Object.assign(new Note(), { id: 1 }).delete(), UsageError, 'Save it first');
  });
});

describe('overlapping writes of one row', () => {
  @Table('notes')
  class Hooked extends Note {
    @AfterUpdate() async pause() {
      await Note.count();
    }
  }

  describe.each([
    ['without hooks', Note],
    ['with hooks', Hooked],
  ])('%s', (_, Kind) => {
    test('each update is applied once, in order', async () => {
      const note = await Kind.create({ title: 'a' });
      const double = sql<number>`${col('views')} * 2`;
      const steps = [{ views: oneMore }, { title: 'b' }, { views: oneMore }, { views: double }, { title: 'a' }];
      await Promise.all(steps.map((values) => note.update(values)));
      expect(await stored(note)).toMatchObject({ title: 'a', views: 4 });
      expect([note.views, note.changes()]).toEqual([4, {}]);
    });

    test('assignments between saves keep their order among updates', async () => {
      const note = await Kind.create({});
      const calls: Promise<unknown>[] = [note.update({ views: oneMore }), note.update({ title: 'early' })];
      for (const step of [10, 100])
        calls.push(Object.assign(note, { title: `t${step}`, views: sql`${col('views')} + ${step}` }).save());
      await Promise.all(calls);
      expect(await stored(note)).toMatchObject({ title: 't100', views: 111 });
    });

    test('reload() and delete() wait for the calls before them, and a failure stops no later call', async () => {
      const [note, other] = [await Kind.create({}), await Kind.create({})];
      const calls = [
        note.update({ id: other.id }),
        note.reload(),
        note.update({ views: 3 }),
        note.delete(),
        note.update({ views: 4 }),
      ];
      const ends = (await Promise.allSettled(calls)).map(({ status }) => status === 'fulfilled');
      expect(ends).toEqual([false, true, true, true, false]);
      expect(await Note.find(note.id)).toBeNull();
    });

    test.each([1, 4])('a transaction does not wait for a write that waits for it, in a pool of %i', async (max) => {
      const own = connect(databaseUrl(), { pool: { max } });
      try {
        const note = await own.table(Kind).create({});
        let [start, outside] = [() => {}, Promise.resolve<unknown>(undefined)];
        outside = new Promise<void>((resolve) => (start = resolve)).then(() => note.update({ views: oneMore }));
        await own.transaction(async () => {
          await note.update({ title: 'locked' });
          start();
          await new Promise((resolve) => setImmediate(resolve));
          await note.update({ title: 'inside', views: sql<number>`${col('views')} + 10` });
        });
        await outside;
        expect(await stored(note)).toMatchObject({ title: 'inside', views: 11 });
        expect(note.changes()).toEqual({});
      } finally {
        await own.close();
      }
    });
  });

  test('an assignment that follows a waiting update is left to be saved', async () => {
    const note = await Note.create({});
    const [first, ...rest] = ['a', 'b', 'c'].map((title) => note.update({ title }));
    await first;
    note.title = 'unsaved';
    await Promise.all(rest);
    expect(note.changes()).toEqual({ title: { from: 'c', to: 'unsaved' } });
  });

  test("a model's own save() sees the values of an update that had to wait", async () => {
    @Table('notes')
    class Checked extends Note {
      override async save() {
        await Note.count();
        if (this.title === 'bad') throw new RangeError();
        return await super.save();
      }
    }
    const note = await Checked.create({ title: 'a' });
    const calls = [note.reload(), note.update({ views: oneMore }), note.update({ title: 'bad' })];
    expect((await Promise.allSettled(calls)).map(({ status }) => status === 'fulfilled')).toEqual([true, true, false]);
    expect(await stored(note)).toMatchObject({ title: 'a', views: 1 });
  });

  test('a hook, and its afterCommit callback, can save the row while another call waits', async () => {
    @Table('notes')
    class Counting extends Note {
      @AfterUpdate() async count(changes: object) {
        if (!('title' in changes)) return;
        await Promise.all([1, 2].map(() => (this as Note).update({ views: oneMore })));
        await db.afterCommit(() => (this as Note).update({ views: oneMore }));
      }
    }
    const note = await Counting.create({});
    await Promise.all([note.update({ title: 'a' }), note.update({ title: 'b' })]);
    expect(await stored(note)).toMatchObject({ title: 'b', views: 6 });
  });
});

describe('where a row came from', () => {
  let tenant = 1;

  @Table('sheets')
  class Sheet extends Model {
    @PrimaryKey('integer') id!: number;
    @Column('integer') tenant!: number;
    @Column('text') title!: string;
    @Column('boolean') draft!: boolean;
    @DeletedAt() deletedAt!: Date | null;
    @Computed('text', () => sql`upper(${col('title')})`) loud!: string;
    @DefaultScope() static own() {
      return this.where({ tenant });
    }
  }
  @Table('old_sheets')
  class OldSheet extends Sheet {}

  const titles = () => db.knex('sheets').orderBy(['tenant', 'id']).pluck('title');

  beforeAll(async () => {
    for (const name of ['sheets', 'old_sheets']) {
      await db.schema.createTable(name, (table) => {
        for (const column of ['id', 'tenant']) table.integer(column);
        table.string('title');
        table.boolean('draft').defaultTo(true);
        table.datetime('deleted_at', { precision: 3 });
        table.primary(['tenant', 'id']);
      });
    }
    await OldSheet.insertMany([{ id: 1, title: 'old' }]);
  });

  beforeEach(async () => {
    tenant = 1;
    await db.knex('sheets').del();
    await db.knex('sheets').insert([
      { id: 1, tenant: 0, title: 'theirs' },
      { id: 1, tenant: 1, title: 'a' },
      { id: 2, tenant: 1, title: 'b' },
    ]);
  });

  test.each<[string, () => Select<typeof Sheet>]>([
    ['a union', () => Sheet.select().union(OldSheet.select())],
    ['a subquery of one', () => Sheet.select().unionAll(OldSheet.select()).fromSelf().asCte()],
    ['an arm of an arm', () => Sheet.select().union(Sheet.select().union(OldSheet.select()))],
    [
      'a recursion',
      () => Sheet.select().recursive((found) => OldSheet.select().join(found, { as: 'found', on: { id: 2 } }) as never),
    ],
  ])('a row of %s with another table is neither written, reloaded nor taken for a key', async (_, rows) => {
    const old = await rows().where({ title: 'old' }).fetchRowOrFail();
    const calls = [
      () => old.update({ title: 'x' }),
      () => old.delete(),
      () => old.restore(),
      () => old.reload(),
      () => Sheet.find(old as never),
    ];
    for (const call of calls) await expectFailure(call, UsageError, 'union');
    expect(await titles()).toEqual(['theirs', 'a', 'b']);
  });

  test('rows of one table stay writable after a union or a difference', async () => {
    await (
      await Sheet.where({ id: 1 })
        .union(Sheet.where({ id: 2 }))
        .findOrFail(2)
    ).update({ title: 'c' });
    await (await Sheet.select().except(OldSheet.select()).findOrFail(1)).update({ title: 'd' });
    expect(await titles()).toEqual(['theirs', 'd', 'c']);
  });

  test('a scope that one arm lifts is lifted only for the rows that it hides', async () => {
    await Sheet.where({ id: 2 }).deleteAll();
    const rows = Sheet.unscoped('own').where({ id: 9 }).union(Sheet.withDeleted());
    for (const row of await rows.fetchAll()) await row.update({ title: `${row.title}!` });
    expect(await titles()).toEqual(['theirs', 'a!', 'b!']);
  });

  test("under an enforced scope a row is never taken for another tenant's row of that key", async () => {
    @Table('sheets')
    class Own extends Sheet {
      @DefaultScope({ enforce: true }) static override own() {
        return this.where({ tenant });
      }
    }
    const mine = await Own.findOrFail(1);
    await (await Own.unscoped().where({ tenant: 0 }).findOrFail(1)).update({ title: 'lifted' });
    tenant = 0;
    for (const call of [() => mine.update({ title: 'x' }), () => mine.reload(), () => mine.forceDelete()])
      await expectFailure(call, NotFoundError);
    expect(await titles()).toEqual(['lifted', 'a', 'b']);
    const moved = await (await Own.unscoped().where({ tenant: 1 }).findOrFail(1)).update({ tenant: 5 });
    expect(moved).toMatchObject({ tenant: 5, title: 'a' });
  });

  test('a row of another model is no key', async () => {
    const old = (await OldSheet.findOrFail(1)) as never;
    await expectFailure(() => Sheet.find(old), UsageError, 'not a key of Sheet');
    await expectFailure(() => Sheet.findMany([old]), UsageError, 'not a key of Sheet');
  });

  test("a write never reads back another tenant's row of that key", async () => {
    const sheet = await Sheet.findOrFail(1);
    expect(await sheet.update({ title: 'c' })).toMatchObject({ tenant: 1, loud: 'C' });
    await sheet.delete();
    expect(sheet).toMatchObject({ tenant: 1, title: 'c', deletedAt: expect.any(Date) });
    expect(await sheet.restore()).toMatchObject({ tenant: 1, deletedAt: null });
    expect(await sheet.update({ tenant: 2 })).toMatchObject({ tenant: 2, title: 'c' });
  });

  test.each([
    ['a column', { draft: true }],
    ['a fragment', sql`draft`],
  ])('a row that leaves a scope on %s is read back within its tenant', async (_, condition) => {
    @Table('sheets')
    class Draft extends Sheet {
      @DefaultScope() static drafts() {
        return this.where(condition as never);
      }
    }
    await db.knex('sheets').where({ tenant: 0 }).update({ draft: false });
    expect(await (await Draft.findOrFail(1)).update({ draft: false })).toMatchObject({
      tenant: 1,
      title: 'a',
      draft: false,
    });
  });

  test.each<[string, (post: Post) => unknown]>([
    ['update()', (post) => post.update({ userId: 2 })],
    ['a fragment', (post) => post.update({ userId: sql<number>`${col('userId')} + 1` })],
    ['save()', (post) => Object.assign(post, { userId: 2 }).save()],
    ['fill()', (post) => post.fill({ userId: '2' }, ['userId'])],
    ['an assignment', (post) => expect(JSON.stringify(Object.assign(post, { userId: 2 }))).not.toContain('Ann')],
  ])('a foreign key changed by %s takes the old parent off the row', async (_, change) => {
    const { id } = await Post.create({ userId: 1, title: 'moving' });
    const post = await Post.with('author').with('tags').findOrFail(id);
    await change(post as never);
    await expectFailure(() => post.author, UsageError, 'not loaded');
    expect(post.toJSON()).not.toHaveProperty('author');
    expect(post.tags).toEqual([]);
  });

  test('a parent that was loaded by the new key stays', async () => {
    const post = await Post.create({ userId: 1, title: 'moving' });
    post.userId = 2;
    const loaded = await post.load('author');
    expect((await loaded.save()).author.id).toBe(2);
  });

  test('reload() drops counts and added columns, also after a save', async () => {
    const user = await User.withCount('posts').withColumns({ again: 'name' }).findOrFail(3);
    await (await user.update({ age: 50 })).reload();
    expect(user).toEqual(await User.findOrFail(3));
  });

  test('a reload() that is rolled back leaves no undone value looking stored', async () => {
    const note = await Note.create({ title: 'kept' });
    const attempt = async () => {
      await Note.where({ id: note.id }).updateAll({ title: 'undone' });
      throw new RangeError((await note.reload()).title);
    };
    await expectFailure(() => db.transaction(attempt), RangeError, 'undone');
    expect([note.title, note.changes()]).toEqual(['kept', {}]);
    expect((await stored(await note.update({ title: 'undone' }))).title).toBe('undone');
  });
});
