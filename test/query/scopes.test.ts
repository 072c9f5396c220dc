import { Column, DefinitionError, gt, lt, Model, PrimaryKey, type Select, sql, Table, UsageError } from 'scopeline';
import { Absent } from '../support/absent';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { createSample, Post, User } from '../support/sample';

const db = useDatabase();

@Table('files')
class File extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') owner!: number;
  @Column('text') name!: string;

  static readonly LOW = 5;

  static ownedBy(owner: number) {
    return this.where({ owner });
  }
  static aOrB() {
    return this.where({ name: 'a' }).orWhere({ name: 'b' });
  }
  static aOrBInSql() {
    return this.where(sql`name = 'a' or name = 'b'`);
  }
  static above(id: number) {
    return this.where({ id: gt(id) });
  }
  static below(id: number) {
    return this.where({ id: lt(id) });
  }
  static middling() {
    return this.above(this.LOW).below(50);
  }
  static byName() {
    return this.orderBy('name');
  }
  static highestOnly() {
    return this.reorder('id', 'desc').limit(1);
  }
  static take(count: number) {
    return this.limit(count);
  }
  static everything() {
    return this.select();
  }
  static widening() {
    return this.select().reset('where');
  }
  static startingWithOr() {
    return this.select().orWhere({ owner: 2 });
  }
  static label() {
    return 'files';
  }
}

const ids = (select: Select<typeof File>) => select.orderBy('id').pluck('id');

beforeAll(async () => {
  await createSample(db);
  await db.schema.createTable('files', (table) => {
    table.integer('id').primary();
    table.integer('owner');
    table.string('name');
  });
  await db.knex('files').insert([
    { id: 3, owner: 1, name: 'a' },
    { id: 20, owner: 2, name: 'b' },
    { id: 70, owner: 2, name: 'a' },
  ]);
});

test('scopes chain from the class and from any Select', async () => {
  expect(await User.active().male().orderBy('id').pluck('name')).toEqual(['Bob', 'Eric']);
  expect(await User.where({ age: 28 }).active().pluck('name')).toEqual(['Eric']);
  expect(await db.table(User).select().male().aged(30).pluck('name')).toEqual(['Carl']);
});

test('a scope may call other scopes and read static fields', async () => {
  expect(await ids(File.middling())).toEqual([20]);
  expect(await ids(File.ownedBy(2).middling())).toEqual([20]);
});

test('an OR inside a scope cannot widen the chain', async () => {
  expect(await ids(File.ownedBy(1).aOrB())).toEqual([3]);
  expect(await ids(File.aOrB().ownedBy(1))).toEqual([3]);
});

test('an OR inside a fragment cannot widen the chain', async () => {
  expect(await ids(File.ownedBy(1).aOrBInSql())).toEqual([3]);
  expect(await ids(File.aOrBInSql().ownedBy(1))).toEqual([3]);
});

test('an orWhere later in the chain cannot widen a scope', async () => {
  expect(await ids(File.ownedBy(1).where({ name: 'a' }).orWhere({ name: 'b' }))).toEqual([3]);
});

test('orWhere right after a scope throws and points to whereAny', async () => {
  await expectFailure(() => File.select().ownedBy(1).orWhere({ name: 'b' }), UsageError, 'whereAny');
});

test('orWhere right after a scope at the head of a chain throws too', async () => {
  await expectFailure(() => File.ownedBy(1).orWhere({ name: 'b' }), UsageError, 'whereAny');
});

test('a scope cannot reach the conditions before it', async () => {
  await expectFailure(() => File.ownedBy(1).startingWithOr(), UsageError, 'whereAny');
  await expectFailure(() => File.ownedBy(1).widening(), UsageError, 'reset');
});

test('two scopes on one column both apply, in either order', async () => {
  expect(await ids(File.above(5).below(50))).toEqual([20]);
  expect(await ids(File.below(50).above(5))).toEqual([20]);
  expect(await ids(File.ownedBy(1).ownedBy(2))).toEqual([]);
});

test('a scope without clauses changes nothing', async () => {
  expect(await ids(File.ownedBy(2).everything())).toEqual([20, 70]);
});

test("a scope's orders are appended", async () => {
  expect(await File.orderBy('owner', 'desc').byName().pluck('id')).toEqual([70, 20, 3]);
});

test("a scope's limit replaces an earlier one", async () => {
  expect(await ids(File.take(1).take(2))).toEqual([3, 20]);
});

test("a scope's reorder acts on the whole chain", async () => {
  expect(await File.orderBy('id').highestOnly().pluck('id')).toEqual([70]);
});

test('two limits derived from one Select are each their own', async () => {
  const base = File.orderBy('id');
  const [one, two] = [base.limit(1), base.take(2)];
  expect(await two.pluck('id')).toEqual([3, 20]);
  expect(await one.pluck('id')).toEqual([3]);
  expect(await base.pluck('id')).toEqual([3, 20, 70]);
});

test('an async function can return a Select, and no SQL runs', async () => {
  const select = Absent.where({ id: 1 });
  expect(await (async () => select)()).toBe(select);
});

test('an inherited scope queries the table of the subclass', async () => {
  expect(await User.newest().fetchRow()).toMatchObject({ name: 'Fay' });
  expect(await Post.select().newest().published().fetchRow()).toBeInstanceOf(Post);
  expect(await Post.published().newest().pluck('id')).toEqual([4, 2, 1]);
});

test('a subclass can override a scope and call the original', async () => {
  @Table('users')
  class Adult extends User {
    static override active() {
      return super.active().aged(18);
    }
  }
  expect(await Adult.male().active().pluck('name')).toEqual(['Eric']);
  expect(await User.male().active().count()).toBe(2);
});

test('scopes work inside brackets and whereAny', async () => {
  expect(
    await ids(
      File.whereAny(
        (s) => s.below(5),
        (s) => s.above(50),
      ),
    ),
  ).toEqual([3, 70]);
  expect(await ids(File.whereNot((s) => s.middling()))).toEqual([3, 70]);
});

test('when applies its callback only for a truthy test', async () => {
  expect(await ids(File.select().when(true, (s) => s.ownedBy(1)))).toEqual([3]);
  expect(await ids(File.select().when('', (s) => s.ownedBy(1)))).toEqual([3, 20, 70]);
});

test('a static method that returns no Select is not a scope', async () => {
  // @ts-expect-error not a scope
  await expectFailure(() => File.select().label(), UsageError, 'label');
});

test('a scope named like a built-in method is refused', async () => {
  const define = () => {
    @Table('files')
    class Clash extends Model {
      @PrimaryKey('integer') id!: number;
      static toSQL(): unknown {
        return this.where({ id: 1 });
      }
    }
    return Clash.select();
  };
  await expectFailure(define, DefinitionError, 'toSQL');
});

test.each(['first', 'latest', 'search', 'random', 'filter', 'total', 'sorted'])('"%s" is free for a scope', (name) => {
  expect(name in File.select() || name in Model).toBe(false);
});
