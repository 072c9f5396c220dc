import {
  col,
  Column,
  type Decimal,
  gt,
  InvalidInputError,
  Model,
  NotFoundError,
  PrimaryKey,
  sql,
  Table,
  UniqueViolationError,
  UsageError,
} from 'scopeline';
import { dialect, useDatabase } from './support/database';
import { expectFailure } from './support/failure';
import { createSample, Post, PostTag, User } from './support/sample';
import { measured } from './support/statements';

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
