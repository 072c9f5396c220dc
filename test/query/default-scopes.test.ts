import {
  BelongsTo,
  Column,
  DefaultScope,
  DefinitionError,
  HasMany,
  HasOne,
  ManyToMany,
  Model,
  oneOf,
  PrimaryKey,
  type Select,
  Table,
  UsageError,
} from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { measured } from '../support/statements';

const db = useDatabase();

class NoTenant extends Error {}
let tenant: number | undefined;

abstract class Kept extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') tenantId!: number;
  @Column('timestamp', { nullable: true }) deletedAt!: Date | null;

  @DefaultScope()
  static live() {
    return this.where({ deletedAt: null });
  }

  @DefaultScope()
  static ofTenant() {
    if (tenant === undefined) throw new NoTenant();
    return this.where({ tenantId: tenant });
  }
}

@Table('authors')
class Author extends Kept {
  @Column('integer', { nullable: true }) mentorId!: number | null;
  @BelongsTo(() => Author, { foreignKey: 'mentorId' }) mentor!: BelongsTo<typeof Author> | null;
  @HasMany(() => Book, { foreignKey: 'authorId' }) books!: HasMany<typeof Book>;
  @HasOne(() => Book, { foreignKey: 'authorId' }) debut!: HasOne<typeof Book> | null;
  @ManyToMany(() => Book, { through: () => Loan, foreignKey: 'authorId', relatedKey: 'bookId' })
  borrowed!: ManyToMany<typeof Book, typeof Loan>;

  static withRemoved() {
    return this.unscoped('live');
  }
}

@Table('books')
class Book extends Kept {
  @Column('integer') authorId!: number;
  @BelongsTo(() => Author, { foreignKey: 'authorId' }) author!: BelongsTo<typeof Author> | null;
}

@Table('loans')
class Loan extends Kept {
  @Column('integer') authorId!: number;
  @Column('integer') bookId!: number;
}

beforeAll(async () => {
  const gone = "'2024-01-01 00:00:00'";
  const tables = {
    authors: [
      ['mentor_id'],
      `(1, 1, null, null), (2, 1, null, 1), (3, 1, ${gone}, 1), (4, 2, null, 1), (5, 1, null, 3)`,
    ],
    books: [['author_id'], `(1, 1, ${gone}, 1), (2, 1, null, 1), (3, 2, null, 1), (4, 1, ${gone}, 2), (5, 1, null, 3)`],
    loans: [
      ['author_id', 'book_id'],
      `(1, 1, null, 1, 1), (2, 1, null, 1, 2), (3, 1, ${gone}, 1, 5), (4, 2, null, 2, 2)`,
    ],
  } as const;
  for (const [name, [keys, rows]] of Object.entries(tables)) {
    await db.schema.createTable(name, (table) => {
      table.integer('id').primary();
      table.integer('tenant_id');
      table.datetime('deleted_at');
      for (const key of keys) table.integer(key);
    });
    await db.knex.raw(`insert into ${name} values ${rows}`);
  }
});

beforeEach(() => {
  tenant = 1;
});

const authors = () => Author.orderBy('id');
const ids = (rows: readonly { id: number }[]) => rows.map(({ id }) => id);

describe('a default scope', () => {
  test('holds for every terminal', async () => {
    expect(ids(await authors().fetchAll())).toEqual([1, 2, 5]);
    expect([await Author.find(3), await Author.count(), await authors().sum('id')]).toEqual([null, 3, 8]);
    expect(ids(await authors().findMany([2, 3, 4]))).toEqual([2]);
    expect(await Author.where({ id: 4 }).exists()).toBe(false);
    expect(await authors().paginate({ perPage: 2, page: 2 })).toMatchObject({ total: 3, items: [{ id: 5 }] });
  });

  test('cannot be widened by an OR', async () => {
    expect(await Author.where({ id: 1 }).orWhere({ id: 4 }).pluck('id')).toEqual([1]);
  });

  test('holds in a subquery', async () => {
    expect(await Author.where({ id: oneOf(Book.select().columns('authorId')) }).pluck('id')).toEqual([1]);
  });

  test('is evaluated at each execution, in relations too', async () => {
    const own = Book.orderBy('id');
    const lent = Author.unscoped().where({ id: 1 }).with('books').withSum('books', 'id');
    expect([await own.pluck('id'), await lent.fetchRow()]).toMatchObject([
      [2, 5],
      { books: [{ id: 2 }], booksIdSum: 2 },
    ]);
    tenant = 2;
    expect([await own.pluck('id'), await lent.fetchRow()]).toMatchObject([[3], { books: [{ id: 3 }], booksIdSum: 3 }]);
  });

  test('that throws stops the statement, wherever its model appears', async () => {
    const open = Author.unscoped();
    const selects = [
      authors(),
      open.whereHas('books'),
      open.withCount('books'),
      open.join('books'),
      open.orderBy('mentor.id'),
    ];
    tenant = undefined;
    for (const select of selects) {
      expect((await measured(() => expectFailure(() => select.fetchAll(), NoTenant))).statements).toBe(0);
    }
    await expectFailure(() => open.with('books').fetchAll(), NoTenant);
    expect(await Author.unscoped('ofTenant').count()).toBe(4);
  });
});

describe('a hidden row', () => {
  test('does not satisfy a relation filter', async () => {
    expect(await Author.whereHas('books', (books) => books.where({ id: 4 })).pluck('id')).toEqual([]);
    expect(await Author.where({ 'books.id': 4 }).pluck('id')).toEqual([]);
    expect(await authors().whereHasNo('books').pluck('id')).toEqual([2, 5]);
  });

  test('is neither loaded nor counted, and takes no place within a limit', async () => {
    const author = await Author.with('books').withCount('books').findOrFail(1);
    expect([ids(author.books), author.booksCount, await author.related('books').pluck('id')]).toEqual([[2], 1, [2]]);
    expect(ids((await author.load('books', (books) => books.orderBy('id').limit(1))).books)).toEqual([2]);
  });

  test('loads as null, and its parent stays', async () => {
    expect(await authors().with('debut').with('mentor').fetchAll()).toMatchObject([
      { id: 1, debut: { id: 2 }, mentor: null },
      { id: 2, debut: null, mentor: { id: 1 } },
      { id: 5, debut: null, mentor: null },
    ]);
  });

  test('matches no join and no path, also in a join of a table to itself', async () => {
    expect(await authors().join('books').pluck('books.id')).toEqual([2]);
    expect(await authors().leftJoin('books').pluck('books.id')).toEqual([2, null, null]);
    expect(await authors().join('mentor').pluck('id')).toEqual([2]);
    expect(await authors().pluck('mentor.id')).toEqual([null, 1, null]);
    expect(await authors().pluck('debut.id')).toEqual([2, null, null]);
  });

  test('breaks a many-to-many, whether it is the link or the target', async () => {
    const rows = await authors().with('borrowed').withCount('borrowed').fetchAll();
    expect(rows.map((row) => [ids(row.borrowed), row.borrowedCount])).toEqual([
      [[2], 1],
      [[], 0],
      [[], 0],
    ]);
    expect(await authors().leftJoin('borrowed').pluck('borrowed.id')).toEqual([2, null, null]);
  });
});

describe('unscoped', () => {
  test('lifts one scope by name, or all, from any place in the chain', async () => {
    expect(await authors().unscoped('live').pluck('id')).toEqual([1, 2, 3, 5]);
    expect(await authors().withRemoved().pluck('id')).toEqual([1, 2, 3, 5]);
    expect(await Author.unscoped().live().orderBy('id').pluck('id')).toEqual([1, 2, 4, 5]);
    expect(await Author.unscoped().count()).toBe(5);
  });

  test('on one relation lifts only that scope, and only there', async () => {
    const rows = await authors()
      .with('books', (books) => books.unscoped('live').orderBy('id'))
      .withCount('books')
      .fetchAll();
    expect(rows.map((row) => [ids(row.books), row.booksCount])).toEqual([
      [[1, 2], 1],
      [[4], 0],
      [[], 0],
    ]);
    expect(
      await authors()
        .join('mentor', (mentor) => mentor.withRemoved())
        .pluck('id'),
    ).toEqual([2, 5]);
  });

  test('does not reach relations, even those to the same model', async () => {
    expect(await Author.unscoped().with('mentor').find(5)).toMatchObject({ mentor: null });
    expect(await Author.unscoped().orderBy('id').pluck('mentor.id')).toEqual([null, 1, 1, 1, null]);
  });

  test('refuses an unknown name, and undefined', async () => {
    await expectFailure(() => Author.unscoped('lvie' as never), UsageError, 'Did you mean "live"');
    await expectFailure(() => Author.unscoped(undefined as never), UsageError);
  });
});

describe('what a default scope may hold', () => {
  test('a path, whose model brings its own default scopes', async () => {
    @Table('books')
    class Listed extends Model {
      @PrimaryKey('integer') id!: number;
      @Column('integer') authorId!: number;
      @BelongsTo(() => Author, { foreignKey: 'authorId' }) author!: BelongsTo<typeof Author>;

      @DefaultScope()
      static byLaterAuthors() {
        return this.where('author.id', '>', 1);
      }
    }
    expect(await Listed.select().pluck('id')).toEqual([4]);
  });

  test('no clause but conditions', async () => {
    @Table('books')
    class Sorted extends Model {
      @PrimaryKey('integer') id!: number;

      @DefaultScope()
      static byId() {
        return this.orderBy('id');
      }
    }
    await expectFailure(() => Sorted.fetchAll(), DefinitionError, /Sorted\.byId.*orderBy/);
  });

  test('no endless reference to itself', async () => {
    @Table('authors')
    class Pupil extends Model {
      @PrimaryKey('integer') id!: number;
      @Column('integer') mentorId!: number;
      @BelongsTo(() => Pupil, { foreignKey: 'mentorId' }) mentor!: BelongsTo<typeof Pupil>;

      @DefaultScope()
      static taught(): Select<typeof Pupil> {
        return this.whereHas('mentor');
      }
    }
    await expectFailure(() => Pupil.fetchAll(), DefinitionError, 'Pupil');
  });
});
