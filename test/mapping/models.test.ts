import { Column, DefinitionError, Model, PrimaryKey, sql, Table, UsageError } from 'scopeline';
import { databaseUrl, useDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { expectFailure } from '../support/failure';
import { createSample, PostTag, Stamped, User } from '../support/sample';

const db = useDatabase();
beforeAll(() => createSample(db));

describe('declaring', () => {
  test('column types are inferred, and names are in snake_case', () => {
    @Table('things')
    class Thing extends Model {
      @PrimaryKey() id!: number;
      @Column() homeURL!: string;
      @Column({ name: 'kg' }) weight!: number;
      @Column() isHTMLPage!: boolean;
      @Column() seenAt!: Date;
    }
    const { primaryKey, columns } = db.table(Thing).describe();
    expect(primaryKey).toEqual(['id']);
    expect(columns.map(({ name, type }) => `${name} ${type}`)).toEqual([
      'id integer',
      'home_url text',
      'kg float',
      'is_html_page boolean',
      'seen_at timestamp',
    ]);
  });

  test('a subclass inherits columns and scopes, and leaves its base alone', async () => {
    @Table('users')
    class Named extends Stamped {
      @Column('text') name!: string;
    }
    @Table('users')
    class Aged extends Named {
      @Column('integer', { nullable: true }) age!: number | null;
    }
    const row = await Aged.select().newest().fetchRowOrFail();
    expect(row).toBeInstanceOf(Aged);
    expect({ ...row }).toEqual({ createdAt: new Date('2024-01-06T09:00Z'), name: 'Fay', age: 28 });
    expect(Object.keys(await Named.select().fetchRowOrFail())).toEqual(['createdAt', 'name']);
    await expectFailure(() => Named.find(1), UsageError, 'needs a primary key');
  });

  test('several primary keys make a composite one', async () => {
    expect(await PostTag.find([2, 3])).toMatchObject({ postId: 2, tagId: 3 });
    expect(await PostTag.find([3, 2])).toBeNull();
  });

  test.each(['order', 'two words', 'a.b', 'x as y', 'what?', 'a[1]', 'q"u`o\'te', 'größe'])(
    'a column may be named %s',
    async (name) => {
      await db.schema.dropTableIfExists('odd');
      const quote = db.dialect === 'mariadb' ? '`' : '"';
      await runScript(databaseUrl(), `create table odd (${quote}${name.replaceAll(quote, quote + quote)}${quote} int)`);
      @Table('odd')
      class Odd extends Model {
        @Column('integer', { name }) value!: number;
      }
      expect(await Odd.create({ value: 7 })).toMatchObject({ value: 7 });
      expect(await Odd.where({ value: 7 }).orderBy('value').pluck('value')).toEqual([7]);
    },
  );
});

describe('a wrong definition', () => {
  const define = (decorate: (prototype: never) => void) => () => {
    class Wrong extends Model {}
    decorate(Wrong.prototype as never);
    Table('wrong')(Wrong);
  };
  const column = Column as (...settings: unknown[]) => (target: object, property: string) => void;

  test.each<[string, (prototype: object) => unknown, string]>([
    ['no columns', () => {}, 'Wrong has no columns'],
    ['no type', (row) => column()(row, 'a'), "Wrong.a needs its column type, as in @Column('text')"],
    ['an unknown type', (row) => column('txet')(row, 'a'), 'Did you mean "text"?'],
    ['an unknown option', (row) => column('text', { nulable: true })(row, 'a'), 'Did you mean "nullable"?'],
    ['a static column', (row) => column('text')(row.constructor, 'a'), 'Wrong.a is static'],
    ['a property named then', (row) => column('text')(row, 'then'), 'cannot have a property "then"'],
    ['a column mapped twice', (row) => ['aB', 'a_b'].map((name) => column('text')(row, name)), 'maps "a_b" again'],
  ])('is refused for %s', (_, decorate, message) => expectFailure(define(decorate), DefinitionError, message));

  test('is refused for a class that is no model', () =>
    expectFailure(() => Table('users')(class Loose {}), DefinitionError, 'extends Model'));

  test('is refused for a subclass without its own table', () =>
    expectFailure(() => class Admin extends User {}.count(), DefinitionError, 'Admin has no table'));
});

describe('a class with state of its own', () => {
  test('has its fields set anew on each fetched row', async () => {
    @Table('users')
    class Noted extends Model {
      @PrimaryKey('integer') id!: number;
      @Column('text') name: string = 'nobody';
      notes: string[] = [];
    }
    const [ann, bob] = await Noted.findMany([1, 2]);
    ann.notes.push('seen');
    expect([ann.name, ann.notes, bob.notes]).toEqual(['Ann', ['seen'], []]);
  });

  test('can use the private members of a base class', async () => {
    abstract class Counting extends Model {
      #visits = 0;
      visit() {
        return ++this.#visits;
      }
    }
    @Table('users')
    class Visitor extends Counting {
      @PrimaryKey('integer') id!: number;
    }
    const [ann, bob] = await Visitor.findMany([1, 2]);
    expect([ann.visit(), ann.visit(), bob.visit()]).toEqual([1, 2, 1]);
  });
});

describe('create', () => {
  test('gives a model with its generated key and defaults', async () => {
    const user = await User.create({ name: 'Gus', sex: 'male', age: sql`20 + ${1}` });
    expect(user).toBeInstanceOf(User);
    expect(user).toMatchObject({ id: 7, status: 'active', age: 21, createdAt: expect.any(Date) });
    expect(await User.find(7)).toEqual(user);
  });

  test('takes no values where every column has a default', async () => {
    await db.schema.createTable('tickets', (table) => table.increments('id'));
    @Table('tickets')
    class Ticket extends Model {
      @PrimaryKey('integer', { readonly: true }) id!: number;
    }
    expect((await Ticket.create({})).id).toBe(1);
    await expectFailure(() => Ticket.create({ id: 5 }), UsageError, 'Ticket.id is read-only');
  });

  test('refuses an unknown column and an undefined value', async () => {
    await expectFailure(() => User.create({ nmae: 'Hal' } as never), UsageError, 'Did you mean "name"?');
    await expectFailure(() => User.create({ name: undefined }), UsageError, 'User.name is undefined');
  });
});
