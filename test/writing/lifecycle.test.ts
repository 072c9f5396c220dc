import {
  AfterCreate,
  AfterDelete,
  AfterUpdate,
  BeforeCreate,
  BeforeDelete,
  BeforeUpdate,
  BelongsTo,
  Column,
  CreatedAt,
  DefinitionError,
  DeletedAt,
  HasMany,
  HasOne,
  Model,
  NotFoundError,
  PrimaryKey,
  StaleRecordError,
  Table,
  UpdatedAt,
  UsageError,
  Version,
} from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';

const db = useDatabase();

@Table('authors')
class Author extends Model {
  @PrimaryKey('integer') id!: number;
  @HasMany(() => Book, { foreignKey: 'authorId' }) books!: HasMany<typeof Book>;
  @HasOne(() => Book, { foreignKey: 'authorId' }) debut!: HasOne<typeof Book> | null;
}

@Table('books')
class Book extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') authorId!: number;
  @Column('text') title!: string;
  @CreatedAt() createdAt!: Date;
  @UpdatedAt() updatedAt!: Date;
  @Version() version!: number;
  @DeletedAt() deletedAt!: Date | null;
  @BelongsTo(() => Author, { foreignKey: 'authorId' }) author!: BelongsTo<typeof Author>;
}

const OLD = new Date('2020-01-01T00:00:00Z');
const oldBook = (values: Partial<Pick<Book, 'title' | 'deletedAt'>> = {}) =>
  Book.create({ authorId: 1, title: 'a', createdAt: OLD, updatedAt: OLD, ...values });
const stored = (book: Book) => Book.withDeleted().findOrFail(book.id);

beforeAll(async () => {
  await db.schema
    .createTable('authors', (table) => table.increments('id'))
    .createTable('books', (table) => {
      table.increments('id');
      table.integer('author_id').notNullable().defaultTo(1);
      table.string('title').notNullable();
      table.integer('version');
      for (const name of ['created_at', 'updated_at', 'deleted_at']) table.datetime(name, { precision: 3 });
    });
  await Author.create({ id: 1 });
});

beforeEach(() => db.knex('books').del());

describe('timestamps', () => {
  test('an insert sets both to one instant, unless they are given', async () => {
    const before = Date.now();
    const book = await Object.assign(new Book(), { title: 'a' }).save();
    expect(book.createdAt.getTime()).toBeGreaterThanOrEqual(before);
    expect(book).toMatchObject({ updatedAt: book.createdAt, version: 1, deletedAt: null });
    expect(await oldBook()).toMatchObject({ createdAt: OLD, updatedAt: OLD });
  });

  test('an update moves only updatedAt, and a save without changes moves nothing', async () => {
    const book = await (await oldBook()).save();
    expect(await stored(book)).toMatchObject({ updatedAt: OLD, version: 1 });
    await book.update({ title: 'b' });
    expect(book.createdAt).toEqual(OLD);
    expect(book.updatedAt > OLD).toBe(true);
    expect((await book.update({ title: 'c', updatedAt: OLD })).updatedAt).toEqual(OLD);
  });

  test('bulk calls keep the timestamps and the version too', async () => {
    await Book.insertMany([{ title: 'a', updatedAt: OLD }]);
    await Book.where({ title: 'a' }).updateAll({ title: 'b' });
    const book = await Book.select().fetchRowOrFail();
    expect([book.createdAt > OLD, book.updatedAt > OLD, book.version]).toEqual([true, true, 2]);
  });

  test('a model cannot mark two columns alike', async () => {
    const define = () => {
      @Table('books')
      class Twice extends Model {
        @CreatedAt() one!: Date;
        @CreatedAt() other!: Date;
      }
      return Twice;
    };
    await expectFailure(define, DefinitionError, 'Keep one');
  });
});

describe('versions', () => {
  test('a stale copy cannot be saved or deleted until it is reloaded', async () => {
    const book = await oldBook();
    const stale = await stored(book);
    await book.update({ title: 'b' });
    await expectFailure(() => stale.update({ title: 'c' }), StaleRecordError);
    await expectFailure(() => stale.delete(), StaleRecordError);
    await expectFailure(() => stale.forceDelete(), StaleRecordError);
    expect(await stored(book)).toMatchObject({ title: 'b', version: 2, deletedAt: null });
    expect((await (await stale.reload()).update({ title: 'c' })).version).toBe(3);
  });

  test('of several saves at once, one wins', async () => {
    const book = await oldBook();
    const copies = await Promise.all([stored(book), stored(book), stored(book)]);
    const results = await Promise.allSettled(copies.map((copy, at) => copy.update({ title: `${at}` })));
    expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected', 'rejected']);
  });

  test('a version from a form is the one expected', async () => {
    const book = await (await oldBook()).update({ title: 'b' });
    await expectFailure(() => book.update({ title: 'c', version: 1 }), StaleRecordError);
    expect((await book.update({ title: 'c', version: 2 })).version).toBe(3);
  });

  test('a row that is gone is not found, rather than stale', async () => {
    const book = await oldBook();
    await (await stored(book)).forceDelete();
    await expectFailure(() => book.update({ title: 'b' }), NotFoundError);
  });
});

describe('soft deletion', () => {
  test('delete() hides the row, and restore() brings it back', async () => {
    const book = await oldBook();
    await book.delete();
    expect(book.deletedAt).toBeInstanceOf(Date);
    expect(await Book.find(book.id)).toBeNull();
    expect(await Book.onlyDeleted().fetchAll()).toEqual([book]);
    expect(await book.restore()).toMatchObject({ deletedAt: null, version: 3 });
    expect([await Book.count(), await Book.onlyDeleted().count()]).toEqual([1, 0]);
  });

  test('forceDelete() removes a live row and a hidden one', async () => {
    await (await oldBook()).forceDelete();
    await (await oldBook({ deletedAt: OLD })).forceDelete();
    expect(await Book.withDeleted().count()).toBe(0);
  });

  test('a hidden row can be saved only when it was fetched as one', async () => {
    const book = await oldBook();
    await book.delete();
    await expectFailure(() => book.update({ title: 'b' }), NotFoundError);
    expect((await (await stored(book)).update({ title: 'c' })).title).toBe('c');
  });

  test('unsaved changes stay unsaved through delete() and restore()', async () => {
    const book = await oldBook();
    book.title = 'b';
    await book.delete();
    await book.restore();
    expect(book.changes()).toEqual({ title: { from: 'a', to: 'b' } });
  });

  test('a change made while delete() runs is kept', async () => {
    const book = await oldBook();
    book.title = 'b';
    const deleting = book.delete();
    book.title = 'c';
    await deleting;
    expect(book.title).toBe('c');
  });

  test('a row deleted earlier keeps its stamp and is not counted', async () => {
    const [earlier] = [await oldBook({ deletedAt: OLD }), await oldBook()];
    expect(await Book.withDeleted().where({ title: 'a' }).deleteAll()).toBe(1);
    await expectFailure(async () => (await stored(earlier)).delete(), NotFoundError);
    expect((await stored(earlier)).deletedAt).toEqual(OLD);
  });

  test('restoreAll() and forceDeleteAll() act on the rows of their chain', async () => {
    for (const title of ['a', 'b']) await oldBook({ title, deletedAt: OLD });
    await oldBook();
    expect(await Book.where({ title: 'a' }).restoreAll()).toBe(1);
    expect(await Book.where({ title: 'b' }).forceDeleteAll()).toBe(0);
    expect(await Book.onlyDeleted().where({ title: 'b' }).forceDeleteAll()).toBe(1);
    expect(await Book.withDeleted().pluck('deletedAt')).toEqual([null, null]);
  });

  test('an author whose only book is deleted has none, and a null to-one relation', async () => {
    await oldBook({ deletedAt: OLD });
    expect(await Author.whereHas('books', (books) => books.where({ title: 'a' })).count()).toBe(0);
    expect(await Author.where('books.title', 'a').count()).toBe(0);
    expect((await Author.with('debut').findOrFail(1)).debut).toBeNull();
  });

  test('a load gives the live rows, and withDeleted() acts only where it is called', async () => {
    await oldBook({ deletedAt: OLD });
    await oldBook({ title: 'live' });
    expect((await Author.with('books').findOrFail(1)).books).toMatchObject([{ title: 'live' }]);
    const author = await Author.with('books', (books) => books.withDeleted())
      .withCount('books')
      .findOrFail(1);
    expect([author.books.length, author.booksCount]).toEqual([2, 1]);
  });

  test('a model without @DeletedAt has nothing to restore', async () => {
    await expectFailure(async () => (await Author.findOrFail(1)).restore(), UsageError, '@DeletedAt');
  });
});

describe('hooks', () => {
  let calls: unknown[];
  let failing: string | undefined;

  async function note(name: string, ...details: unknown[]) {
    await Promise.resolve();
    calls.push(name, ...details);
    if (failing !== name) return;
    await Author.create({ id: 2 });
    throw new RangeError(name);
  }

  abstract class Trimmed extends Model {
    @Column('text') title!: string;

    @BeforeCreate()
    @BeforeUpdate()
    trim() {
      this.title = this.title.trim();
    }
  }

  @Table('books')
  class Hooked extends Trimmed {
    @PrimaryKey('integer') id!: number;
    @DeletedAt() deletedAt!: Date | null;

    @BeforeCreate() creating() {
      return note('creating', this.title, this.id);
    }
    @AfterCreate() created() {
      return note('created', this.id);
    }
    @BeforeUpdate() updating(changes: object) {
      return note('updating', changes);
    }
    @AfterUpdate() updated(changes: object) {
      return note('updated', changes);
    }
    @BeforeDelete() deleting() {
      return note('deleting');
    }
    @AfterDelete() deleted() {
      return note('deleted');
    }
  }

  async function hookedRow() {
    const row = await Hooked.create({ title: 'a' });
    calls = [];
    return row;
  }

  beforeEach(() => {
    [calls, failing] = [[], undefined];
  });

  test('create hooks run around the insert, inherited ones first, and may change the row', async () => {
    const { id } = await Hooked.create({ title: ' a ' });
    expect(calls).toEqual(['creating', 'a', undefined, 'created', id]);
    expect(await Hooked.select().pluck('title')).toEqual(['a']);
  });

  test('update hooks get the changes, and do not run without any', async () => {
    const row = await (await hookedRow()).save();
    await row.update({ title: ' b ' });
    expect(calls).toEqual([
      'updating',
      { title: { from: 'a', to: ' b ' } },
      'updated',
      { title: { from: 'a', to: 'b' } },
    ]);
  });

  test('delete hooks run for soft and forced deletion, and none for restore()', async () => {
    const row = await hookedRow();
    await row.delete();
    await row.restore();
    await row.forceDelete();
    expect(calls).toEqual(['deleting', 'deleted', 'deleting', 'deleted']);
  });

  test.each<[string, (row: Hooked) => Promise<unknown>]>([
    ['creating', () => Hooked.create({ title: 'b' })],
    ['created', () => Hooked.create({ title: 'b' })],
    ['updating', (row) => row.update({ title: 'b' })],
    ['updated', (row) => row.update({ title: 'b' })],
    ['deleting', (row) => row.delete()],
    ['deleted', (row) => row.delete()],
    ['deleted', (row) => row.forceDelete()],
  ])('a throw in %s undoes the write and the work of the hook (%#)', async (name, write) => {
    const row = await hookedRow();
    failing = name;
    await expectFailure(() => write(row), RangeError, name);
    expect([await Hooked.select().pluck('title'), await Author.count(), row.deletedAt]).toEqual([['a'], 1, null]);
    failing = undefined;
    await write(row);
    expect(await Hooked.select().pluck('title')).not.toEqual(['a']);
  });

  test('a hook that throws inside a transaction undoes only its own write', async () => {
    await db.transaction(async () => {
      await hookedRow();
      failing = 'created';
      await expectFailure(() => Hooked.create({ title: 'b' }), RangeError);
    });
    expect(await Hooked.select().pluck('title')).toEqual(['a']);
  });

  test('an after-create hook can update its own row', async () => {
    @Table('books')
    class Numbered extends Trimmed {
      @PrimaryKey('integer') id!: number;

      @AfterCreate() async number() {
        this.title = `no. ${this.id}`;
        await this.save();
      }
    }
    const { id } = await Object.assign(new Numbered(), { title: '' }).save();
    expect(await Numbered.select().pluck('title')).toEqual([`no. ${id}`]);
  });

  test('bulk calls run no hooks', async () => {
    await Hooked.insertMany([{ title: ' a ' }]);
    await Hooked.where({ title: ' a ' }).updateAll({ title: 'b' });
    expect(await Hooked.where({ title: 'b' }).deleteAll()).toBe(1);
    expect(calls).toEqual([]);
  });
});
