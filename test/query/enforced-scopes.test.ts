import {
  BeforeCreate,
  BeforeUpdate,
  BelongsTo,
  between,
  col,
  Column,
  columnType,
  Computed,
  DefaultScope,
  defineModels,
  DefinitionError,
  gt,
  InvalidInputError,
  lte,
  ManyToMany,
  Model,
  noneOf,
  not,
  oneOf,
  PrimaryKey,
  sql,
  startsWith,
  Table,
  UsageError,
} from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import type { Chain } from '../support/tenants';

const db = useDatabase();

@Table('shelves')
class Shelf extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') tenantId!: number;
  @ManyToMany(() => AnyFile, { through: () => Filing, foreignKey: 'shelfId', relatedKey: 'fileId' })
  files!: ManyToMany<typeof AnyFile, typeof Filing>;
}

@Table('filings')
class Filing extends Model {
  @PrimaryKey('integer') shelfId!: number;
  @PrimaryKey('integer') fileId!: number;
  @Column('integer') tenantId!: number;

  @DefaultScope({ enforce: true })
  static ofTenant() {
    return this.where({ tenantId: 1 });
  }
}

@Table('files')
class AnyFile extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer', { nullable: true }) tenantId!: number | null;
  @Column('integer', { nullable: true }) shelfId!: number | null;
  @Column('integer', { nullable: true }) size!: number | null;
  @Column('text', { nullable: true }) name!: string | null;
  @Column('decimal', { nullable: true }) price!: string | null;
  @Column('timestamp', { nullable: true }) dueAt!: Date | null;
  @BelongsTo(() => Shelf, { foreignKey: 'shelfId' }) shelf!: BelongsTo<typeof Shelf> | null;
}

@Table('files')
class OwnFile extends AnyFile {
  @DefaultScope({ enforce: true })
  static ofTenant() {
    return this.where({ tenantId: 1 });
  }
}

/** The files, under any enforced scope. */
function under(scope: (select: Chain) => Chain) {
  @Table('files')
  class Ruled extends AnyFile {
    @DefaultScope({ enforce: true })
    static rule(): unknown {
      return scope(this.select());
    }
  }
  return Ruled;
}

beforeAll(async () => {
  const loose = { postgres: '', sqlite: 'collate nocase', mariadb: 'collate utf8mb4_general_ci' }[dialect];
  await db.knex.raw(`create table files (id integer primary key, tenant_id integer default 2, shelf_id integer,
    size integer default 7, name varchar(40) ${loose}, price decimal(8, 2),
    due_at ${dialect === 'postgres' ? 'timestamptz(0)' : 'datetime'})`);
  await db.knex.raw('create table shelves (id integer primary key, tenant_id integer)');
  await db.knex.raw('create table filings (shelf_id integer, file_id integer, tenant_id integer)');
  await db.knex.raw('insert into shelves values (1, 1), (2, 2)');
});

beforeEach(async () => {
  await db.knex('filings').delete();
  await db.knex('files').delete();
  await db.knex.raw(
    "insert into files (id, tenant_id, shelf_id, size, name) values (1, 1, 1, 5, 'a'), (2, 2, 2, 5, 'b')",
  );
});

const stored = async () => [await db.knex('files').orderBy('id'), await db.knex('filings')];

async function refused(write: () => unknown, type: unknown = InvalidInputError, message?: string) {
  const before = await stored();
  await expectFailure(write, type, message);
  expect(await stored()).toEqual(before);
}

const many = (count: number, last: object) =>
  Array.from({ length: count }, (_, at) => ({ id: at + 10, tenantId: 1, ...(at === count - 1 && last) }));

describe('an enforced default scope', () => {
  const writes: Record<string, (tenantId: Chain) => Promise<unknown>> = {
    create: (tenantId) => OwnFile.create({ id: 3, tenantId }),
    'save of a new row': (tenantId) => Object.assign(new OwnFile(), { id: 3, tenantId }).save(),
    update: async (tenantId) => (await OwnFile.findOrFail(1)).update({ tenantId, size: 6 }),
    updateAll: (tenantId) => OwnFile.where({ id: 1 }).updateAll({ tenantId, size: 6 }),
    'updateAll through a path': (tenantId) => OwnFile.where({ 'shelf.id': 1 }).updateAll({ tenantId, size: 6 }),
    insertMany: (tenantId) => OwnFile.insertMany(many(2, { tenantId })),
    'insertMany of a long list': (tenantId) => OwnFile.insertMany(many(1001, { tenantId })),
    'upsert of a new row': (tenantId) => OwnFile.upsert([{ id: 3, tenantId }]),
    'upsert of a present row': (tenantId) => OwnFile.upsert([{ id: 1, tenantId, size: 6 }]),
    attach: async (tenantId) => (await Shelf.findOrFail(1)).related('files').attach([1], { tenantId }),
    sync: async (tenantId) => (await Shelf.findOrFail(1)).related('files').sync([1], { tenantId }),
  };

  test.each(Object.entries(writes))('holds for %s', async (_, write) => {
    await refused(() => write(2));
    await refused(() => write(null));
    await refused(() => write(sql`1 + 1`), UsageError, 'Give a plain value');
    const before = await stored();
    await write(1);
    expect(await stored()).not.toEqual(before);
  });

  test('names the field of a body that is at fault, and no value', async () => {
    const error = await failure(() => OwnFile.from({ id: '3', tenantId: '2' }, ['id', 'tenantId']).save());
    const message =
      'OwnFile: a row with this tenantId would be outside the default scope ofTenant, so it cannot be stored.';
    expect(error).toMatchObject({ status: 400, issues: [{ field: 'tenantId', message }] });
  });

  test('holds for values from the chain, an initializer and a hook', async () => {
    @Table('files')
    class Initialized extends OwnFile {
      override tenantId: number | null = 2;
    }
    @Table('files')
    class Hooked extends OwnFile {
      @BeforeCreate()
      @BeforeUpdate()
      move() {
        this.tenantId = 2;
      }
    }
    await refused(() => OwnFile.where({ tenantId: 2 }).create({ id: 3 }));
    await refused(() => Object.assign(new Initialized(), { id: 3 }).save());
    await refused(() => Hooked.create({ id: 3 }));
    await refused(async () => (await Hooked.findOrFail(1)).update({ size: 6 }));
  });

  test('fills in what it holds equal or null, and refuses to leave any other column to its default', async () => {
    expect(await OwnFile.create({ id: 3 })).toMatchObject({ tenantId: 1, size: 7 });
    expect(await under((files) => files.where({ size: null })).create({ id: 4 })).toMatchObject({ size: null });
    const Listed = under((files) => files.where({ tenantId: oneOf([1, 3]) }));
    await refused(() => Listed.create({ id: 5 }), UsageError, 'it tests tenantId');
    await refused(() => Listed.insertMany([{ id: 5, tenantId: 1 }, { id: 6 }]), UsageError, 'it tests tenantId');
  });

  test('is lifted by its name, also for the rows fetched that way', async () => {
    await OwnFile.unscoped('ofTenant').create({ id: 3, tenantId: 2 });
    await OwnFile.unscoped('ofTenant').insertMany(many(100, { tenantId: 2 }));
    await (await OwnFile.unscoped('ofTenant').findOrFail(1)).update({ tenantId: 2 });
    expect(await AnyFile.where({ tenantId: 2 }).orderBy('id').pluck('id')).toEqual([1, 2, 3, 109]);
  });

  test('stays enforced in a subclass that declares it again, unless that says otherwise', async () => {
    @Table('files')
    class Again extends OwnFile {
      @DefaultScope()
      static override ofTenant() {
        return this.where({ tenantId: 3 });
      }
    }
    @Table('files')
    class Lax extends OwnFile {
      @DefaultScope({ enforce: false })
      static override ofTenant() {
        return this.where({ tenantId: 3 });
      }
    }
    await refused(() => Again.create({ id: 3, tenantId: 1 }));
    expect((await Lax.create({ id: 3, tenantId: 1 })).tenantId).toBe(1);
  });

  test('can be declared in defineModels, and a wrong option is refused', async () => {
    const define = (options: object) =>
      defineModels({
        Doc: {
          table: 'files',
          columns: { id: 'integer', tenantId: 'integer' },
          scopes: { own: { tenantId: 1 } },
          defaultScopes: [{ name: 'own', ...options }],
        },
      }).Doc;
    await refused(() => define({ enforce: true }).create({ id: 3, tenantId: 2 }));
    await expectFailure(() => define({ enforced: true }), DefinitionError, 'Did you mean "enforce"');
    await expectFailure(() => define({ enforce: 'yes' }), DefinitionError);
  });

  test('checks a value of a type with writeSql, and a computed column is no way round it', async () => {
    const upper = columnType({ base: 'text', writeSql: (value) => sql`upper(${value})` });
    @Table('files')
    class Named extends Model {
      @PrimaryKey('integer') id!: number;
      @Column(upper) name!: string;
      @DefaultScope({ enforce: true })
      static own() {
        return this.where({ name: 'x' });
      }
    }
    @Table('files')
    class Doubled extends AnyFile {
      @Computed('integer', () => sql`${col('size')} * 2`) twice!: number;
      @DefaultScope({ enforce: true })
      static small() {
        return this.where({ twice: 10 });
      }
    }
    await refused(() => Doubled.where({ id: 1 }).updateAll({ size: 9 }), UsageError);
    expect(await Doubled.where({ id: 1 }).updateAll({ name: 'c' })).toBe(1);
    await refused(() => Named.create({ id: 3, name: 'y' }));
    expect((await Named.create({ id: 3 })).name).toBe('X');
  });
});

describe('what an enforced scope may test', () => {
  const noon = Date.parse('2030-01-01T12:00:00Z');
  const at = (milliseconds: number) => new Date(noon + milliseconds);
  // The column, its test, values that pass, values that fail, and values that some column would hide.
  const cases: [string, unknown, unknown[], unknown[], unknown[]][] = [
    ['size', oneOf([1, 2, null]), [1, 2, null], [3], []],
    ['size', noneOf([1, 2]), [3], [1, null], []],
    ['size', between(2, 10), [2, 9, 10], [1, 11, null], []],
    ['size', not(gt(2)), [2, -1], [3, null], []],
    ['size', not(null), [0], [null], []],
    ['name', 'acme', ['acme'], ['other', 'ACME', null], []],
    ['name', noneOf(['gone', '']), ['here', 'Zoë', 'Жук'], ['gone', ''], ['GONE', 'gone ', 'göne', ' ']],
    ['name', startsWith('a_/'), ['a_/', 'a_/b'], [null], ['ab/', 'A_/b']],
    ['name', gt('m'), [], ['m'], ['Z']],
    ['price', gt('0'), ['1', '9.99', '100.5'], ['0', '-0.5', '0.00'], ['0.001']],
    ['dueAt', lte(at(500)), [at(0), at(-1)], [at(1000)], [at(500)]],
  ];

  test.each(cases)('%s against test %#', async (column, test, passing, failing, doubtful) => {
    const Ruled = under((files) => files.where({ [column]: test }));
    for (const value of failing) await refused(() => Ruled.create({ id: 3, [column]: value }));
    for (const value of doubtful) await refused(() => Ruled.create({ id: 3, [column]: value }), UsageError);
    for (const [index, value] of passing.entries()) await Ruled.create({ id: 10 + index, [column]: value });
    expect(await Ruled.where({ id: gt(9) }).count()).toBe(passing.length);
  });

  test('alternatives, where an update is judged with the columns that it leaves alone', async () => {
    const Shared = under((files) => files.where({ tenantId: 1 }).orWhere({ size: 5 }));
    await refused(() => Shared.select().everyRow().updateAll({ size: 6 }));
    await refused(async () => (await Shared.findOrFail(2)).update({ size: 6 }));
    await refused(() => Shared.upsert([{ id: 2, tenantId: 1, size: 6 }], { update: ['size'] }), UsageError);
    await refused(() => Shared.create({ id: 3, tenantId: 2, size: 6 }));
    await (await Shared.findOrFail(1)).update({ size: 6 });
    expect(await Shared.orderBy('id').limit(1).everyRow().updateAll({ size: 8 })).toBe(1);
    await Shared.create({ id: 3, size: 5 });
    expect(await Shared.orderBy('id').pluck('size')).toEqual([8, 5, 5]);
  });

  test.each<[string, (files: Chain) => Chain]>([
    ['a path', (files) => files.where({ 'shelf.tenantId': 1 })],
    ['a relation filter', (files) => files.whereHas('shelf', (shelf: Chain) => shelf.where({ tenantId: 1 }))],
    ['a subquery', (files) => files.where({ shelfId: oneOf(Shelf.where({ tenantId: 1 })) })],
    ['a fragment', (files) => files.where(sql`${col('shelfId')} = 1`)],
    ['SQL text', (files) => files.where(sql`SHELF_ID = 1`)],
  ])('%s refuses the writes that it depends on, and no others', async (_, scope) => {
    const Ruled = under(scope);
    await refused(() => Ruled.create({ id: 3, shelfId: 2 }), UsageError, 'only the database');
    await refused(() => Ruled.where({ id: 1 }).updateAll({ shelfId: 2 }), UsageError, "unscoped('rule')");
    expect(await Ruled.select().everyRow().updateAll({ size: 6, tenantId: 3 })).toBe(1);
  });
});
