import {
  BeforeCreate,
  BeforeDelete,
  BeforeUpdate,
  BelongsTo,
  col,
  Column,
  Computed,
  DefaultScope,
  DeletedAt,
  gt,
  HasMany,
  InvalidInputError,
  Model,
  oneOf,
  outer,
  PrimaryKey,
  sql,
  Table,
  UniqueViolationError,
  UpdatedAt,
  UsageError,
  Version,
} from 'scopeline';
import { Engine } from '../../src/database/engine';
import { dialect, useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { measured } from '../support/statements';

const db = useDatabase();
const OLD = new Date('2020-01-01T00:00:00Z');
const range = (length: number, from = 1) => Array.from({ length }, (_, index) => from + index);

@Table('queues')
class Queue extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
  @HasMany(() => Job, { foreignKey: 'queueId' }) jobs!: HasMany<typeof Job>;
}

@Table('jobs')
class Job extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text', { nullable: true }) code!: string | null;
  @Column('text') state!: string;
  @Column('integer') tries!: number;
  @Column('integer', { nullable: true }) queueId!: number | null;
  @BelongsTo(() => Queue, { foreignKey: 'queueId' }) queue!: BelongsTo<typeof Queue> | null;
}

@Table('jobs')
class MailJob extends Job {
  @DefaultScope()
  static mail() {
    return this.where({ 'queue.name': 'mail' });
  }
}

@Table('notes')
class Note extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') tenant!: number;
  @Column('text') body!: string;
  @Version() version!: number;
  @UpdatedAt() updatedAt!: Date;
  @DeletedAt() deletedAt!: Date | null;

  @DefaultScope()
  static own() {
    return this.where({ tenant: 1 });
  }

  @BeforeCreate()
  @BeforeUpdate()
  @BeforeDelete()
  refuse() {
    throw new Error('A hook ran.');
  }
}

beforeAll(async () => {
  await db.schema
    .createTable('queues', (table) => {
      table.integer('id').primary();
      table.string('name');
    })
    .createTable('jobs', (table) => {
      table.increments('id');
      table.string('code').unique();
      table.string('state').notNullable().defaultTo('pending');
      table.integer('tries').notNullable().defaultTo(0);
      table.integer('queue_id');
    })
    .createTable('notes', (table) => {
      table.integer('id').primary();
      table.integer('tenant');
      table.string('body');
      table.integer('version');
      table.datetime('updated_at', { precision: 3 });
      table.datetime('deleted_at', { precision: 3 });
    });
  await Queue.insertMany([
    { id: 1, name: 'mail' },
    { id: 2, name: 'print' },
  ]);
});
beforeEach(() => Promise.all([db.knex('jobs').delete(), db.knex('notes').delete()]));

/** Odd keys are in the mail queue. */
const fill = (count: number) => Job.insertMany(range(count).map((id) => ({ id, queueId: 2 - (id % 2) })));
const ids = () => Job.orderBy('id').pluck('id');
const states = () => Job.orderBy('id').pluck('state');
const notes = () => Note.unscoped().orderBy('id').fetchAll();

async function copies(action: () => Promise<unknown>) {
  const run = jest.spyOn(Engine.prototype, 'run');
  try {
    await action();
    return run.mock.calls.some(([statement]) => statement.sql.startsWith('copy '));
  } finally {
    run.mockRestore();
  }
}

describe('insertMany', () => {
  test('rows may give different columns, and come back in order with their defaults', async () => {
    const rows = await Job.insertMany([{ code: 'a' }, { state: 'done', tries: sql`1 + 1` }, {}, {}], {
      returning: true,
    });
    expect(rows.map(({ code, state, tries }) => [code, state, tries])).toEqual([
      ['a', 'pending', 0],
      [null, 'done', 2],
      [null, 'pending', 0],
      [null, 'pending', 0],
    ]);
    expect(await Job.orderBy('id').fetchAll()).toEqual(rows);
  });

  test('no rows run no statement', async () => {
    expect(await measured(() => Job.insertMany([]))).toMatchObject({ result: 0, statements: 0 });
    expect(await measured(() => Job.upsert([]))).toMatchObject({ result: 0, statements: 0 });
  });

  test.each([99, 100])('%i rows keep the text that COPY gives a meaning to', async (count) => {
    const codes = [null, '', '\\N', '\\.', 'a\tb', 'a\r\nb', '\n\\.\n', ...range(count - 7).map(String)];
    const copied = await copies(() => Job.insertMany(codes.map((code) => ({ code }))));
    expect(copied).toBe(dialect === 'postgres' && count === 100);
    expect(await Job.orderBy('id').pluck('code')).toEqual(codes);
  });

  test('many rows with a missing column or a fragment among them still get their values', async () => {
    await Job.insertMany([...range(100).map(() => ({ tries: 1, state: 'done' })), { tries: 1 }]);
    await Job.insertMany([...range(100).map(() => ({ tries: 1 })), { tries: sql`2 + 3` }]);
    expect(await Job.where({ state: 'pending' }).sum('tries')).toBe(106);
  });

  test.each([
    ['plain values', 1],
    ['a fragment', sql<number>`1`],
  ])('66,000 values with %s are stored all or not at all', async (_, tries) => {
    const rows = range(22_000).map((id) => ({ id, state: 'new', tries: id === 1 ? tries : 1 }));
    await expectFailure(() => Job.insertMany([...rows, rows[1]]), UniqueViolationError);
    expect(await Job.count()).toBe(0);
    expect(await Job.insertMany(rows)).toBe(22_000);
    expect(await Job.select().sum('tries')).toBe(22_000);
  });

  test.each([3, 1500])('a misfit in the last of %i rows stores none', async (count) => {
    for (const tries of ['x', undefined]) {
      const rows = [...range(count - 1).map(() => ({ tries: 1 })), { tries: tries as never }];
      await expect(Job.insertMany(rows)).rejects.toThrow('Job.tries');
    }
    expect(await Job.count()).toBe(0);
  });

  test('many rows are undone with their transaction', async () => {
    const work = async () => {
      await fill(200);
      throw new Error(`Undo ${await Job.count()}`);
    };
    await expect(db.transaction(work)).rejects.toThrow('Undo 200');
    expect(await Job.count()).toBe(0);
  });
});

describe('upsert', () => {
  test('inserts new rows, and overwrites only the given columns of present ones', async () => {
    await Job.insertMany([
      { id: 1, state: 'done', tries: 7 },
      { id: 2, state: 'done', tries: 7 },
    ]);
    expect(
      await Job.upsert([
        { id: 1, tries: 8 },
        { id: 2, state: 'done' },
        { id: 3, tries: 1 },
      ]),
    ).toBe(3);
    expect(await Job.orderBy('id').pluck('tries')).toEqual([8, 7, 1]);
    expect(await states()).toEqual(['done', 'done', 'pending']);
  });

  test('"on" chooses the key and "update" the columns', async () => {
    await Job.create({ code: 'a' });
    expect(await Job.upsert([{ code: 'a', state: 'done', tries: 5 }], { on: 'code', update: ['tries'] })).toBe(1);
    expect(
      await Job.upsert(
        [
          { code: 'a', tries: 9 },
          { code: 'b', tries: 9 },
        ],
        { on: 'code', update: [] },
      ),
    ).toBe(1);
    expect(await Job.orderBy('code').fetchAll()).toMatchObject([{ state: 'pending', tries: 5 }, { tries: 9 }]);
  });

  test('of two rows with one key the later wins', async () => {
    expect(
      await Job.upsert([
        { id: 1, state: 'a' },
        { id: 1, state: 'b' },
      ]),
    ).toBe(2);
    expect(await states()).toEqual(['b']);
  });

  test.each([[undefined], [[]]])(
    'a clash on another unique key fails and stores nothing (update: %j)',
    async (update) => {
      await Job.create({ id: 1, code: 'a' });
      const rows = [
        { id: 2, state: 'new' },
        { id: 3, code: 'a', state: 'new' },
      ];
      await expectFailure(() => Job.upsert(rows, { update }), UniqueViolationError);
      expect(await states()).toEqual(['pending']);
    },
  );

  test('a row that a default scope hides is left alone and not counted', async () => {
    await Note.unscoped().insertMany([
      { id: 1, tenant: 1, body: 'old', updatedAt: OLD },
      { id: 2, tenant: 2, body: 'old', updatedAt: OLD },
      { id: 3, tenant: 1, body: 'old', updatedAt: OLD, deletedAt: OLD },
    ]);
    const before = await notes();
    expect(await Note.upsert(range(4).map((id) => ({ id, tenant: 1, body: 'new' })))).toBe(2);
    const after = await notes();
    expect(after).toMatchObject([{ body: 'new', version: 2 }, before[1], before[2], { body: 'new', version: 1 }]);
    expect(after[0].updatedAt).not.toEqual(OLD);
  });

  test('a default scope with a path guards the present row', async () => {
    await fill(2);
    expect(await MailJob.upsert(range(2).map((id) => ({ id, queueId: 1, state: 'done' })))).toBe(1);
    expect(await states()).toEqual(['done', 'pending']);
  });

  test("the chain's conditions see the row as it was, though the write changes their column", async () => {
    await Job.insertMany([{ id: 1 }, { id: 2, state: 'failed' }]);
    const rows = range(2).map((id) => ({ id, state: 'done', tries: 1 }));
    expect(await Job.where({ state: 'pending' }).upsert(rows)).toBe(1);
    expect(await Job.orderBy('id').pluck('tries')).toEqual([1, 0]);
  });

  test('an inner join guards the present row', async () => {
    await fill(2);
    const mail = Job.select().join('queue', (queue) => queue.where({ name: 'mail' }));
    expect(await mail.upsert(range(2).map((id) => ({ id, state: 'done' })))).toBe(1);
    expect(await states()).toEqual(['done', 'pending']);
  });

  test('a column in "on" that is no unique key is refused', async () => {
    await expect(Job.upsert([{ tries: 1, state: 'new' }], { on: 'tries' })).rejects.toThrow(
      /on conflict|no unique key/i,
    );
    await expect(Job.upsert([{ code: 'a', tries: 1 }], { on: ['code', 'tries'] })).rejects.toThrow(
      /on conflict|no unique key/i,
    );
    expect(await Job.count()).toBe(0);
  });
});

describe('updateAll and deleteAll', () => {
  const all = () => Job.where({ state: 'pending' });

  test.each<[string, () => ReturnType<typeof all>, number[]]>([
    ['a limit', () => all().orderBy('id', 'desc').limit(100), range(100, 901)],
    ['an offset', () => all().orderBy('id').offset(900), range(100, 901)],
    ['a limit and an offset', () => all().orderBy('id').limit(100).offset(50), range(100, 51)],
    ['limit 0', () => all().limit(0), []],
    ['a path', () => Job.where({ 'queue.name': 'print' }), range(500).map((n) => 2 * n)],
    ['an order by a path', () => all().orderBy('queue.name', 'desc').orderBy('id').limit(3), [2, 4, 6]],
    [
      'a join',
      () =>
        Job.select()
          .join('queue', (q) => q.where({ name: 'mail' }))
          .orderBy('id')
          .limit(3),
      [1, 3, 5],
    ],
    ['distinct rows', () => all().distinct().orderBy('id').limit(100).offset(500), range(100, 501)],
    [
      'a subquery on the same table',
      () => Job.where({ id: oneOf(Job.where({ id: gt(998) }).columns('id')) }),
      [999, 1000],
    ],
  ])('of 1,000 rows, touch exactly those chosen by %s', async (_, chain, chosen) => {
    await fill(1000);
    expect(await chain().updateAll({ tries: sql`${col('tries')} + 1` })).toBe(chosen.length);
    expect(await Job.where({ tries: 1 }).orderBy('id').pluck('id')).toEqual(chosen);
    expect(await chain().deleteAll()).toBe(chosen.length);
    expect(await ids()).toEqual(range(1000).filter((id) => !chosen.includes(id)));
  });

  test('a row that already has the value is counted', async () => {
    await fill(3);
    expect(await all().updateAll({ tries: 0 })).toBe(3);
    expect(await all().limit(2).updateAll({ tries: 0 })).toBe(2);
  });

  test('every value is worked out from the row as it was', async () => {
    await Job.insertMany(range(2).map((id) => ({ id, tries: 5, queueId: 1 })));
    const swap = { tries: sql<number>`${col('queueId')}`, queueId: sql<number>`${col('tries')}` };
    await Job.where({ id: 1 }).updateAll(swap);
    await Job.where({ id: 2 }).limit(1).updateAll(swap);
    expect(await Job.fetchAll()).toMatchObject(range(2).map(() => ({ tries: 1, queueId: 5 })));
  });

  test('without a condition they refuse, unless the chain says everyRow', async () => {
    await fill(4);
    for (const chain of [Job.select(), Job.where({}), Job.select().limit(1), MailJob.select()]) {
      await expectFailure(() => chain.deleteAll(), UsageError, 'everyRow() to delete');
      await expectFailure(() => chain.updateAll({ tries: 1 }), UsageError, 'everyRow() to update');
    }
    expect(await MailJob.select().everyRow().deleteAll()).toBe(2);
    expect(await ids()).toEqual([2, 4]);
  });

  test('undefined, a misfit or no value at all changes nothing', async () => {
    await fill(2);
    await expect(async () => Job.where({ state: undefined as never }).deleteAll()).rejects.toThrow('Job.state');
    await expect(all().updateAll({ state: undefined })).rejects.toThrow('Job.state');
    await expectFailure(() => Job.where({ state: { a: 1 } as never }).deleteAll(), InvalidInputError);
    await expectFailure(() => all().updateAll({}), UsageError, 'no value to set');
    expect(await states()).toEqual(['pending', 'pending']);
  });

  test('a soft delete leaves the stamp of a row deleted earlier, and does not count it', async () => {
    await Note.insertMany([
      { id: 1, body: 'a', deletedAt: OLD },
      { id: 2, body: 'a' },
    ]);
    expect(await Note.where({ body: 'a' }).withDeleted().deleteAll()).toBe(1);
    expect(await notes()).toMatchObject([
      { deletedAt: OLD, version: 1 },
      { deletedAt: expect.any(Date), version: 2 },
    ]);
    expect(await Note.where({ id: 1 }).restoreAll()).toBe(1);
    expect(await Note.where({ body: 'a' }).forceDeleteAll()).toBe(1);
    expect(await notes()).toMatchObject([{ id: 2 }]);
  });

  test('they run no hooks, but move the version and the time of update', async () => {
    await expect(Note.create({ id: 1, body: 'a' })).rejects.toThrow('A hook ran.');
    await Note.insertMany([{ id: 1, body: 'a', updatedAt: OLD }]);
    await Note.where({ id: 1 }).updateAll({ body: 'b' });
    const note = await Note.findOrFail(1);
    expect(note).toMatchObject({ body: 'b', version: 2 });
    expect(note.updatedAt).not.toEqual(OLD);
  });

  test.each<[string, () => ReturnType<typeof all>]>([
    ['a condition', all],
    ['a limit', () => all().orderBy('id').limit(5)],
    ['a path', () => all().where({ 'queue.name': oneOf(['mail', 'print']) })],
    ['distinct rows', () => all().distinct().orderBy('id').limit(5)],
  ])('two workers that claim by %s never both win a row', async (_, chain) => {
    await fill(5);
    const first = await db.begin();
    try {
      expect(await first.run(() => chain().updateAll({ state: 'first' }))).toBe(5);
      const second = chain().updateAll({ state: 'second' });
      await someoneWaits();
      await first.commit();
      expect(await second).toBe(0);
    } finally {
      await first.rollback();
    }
    expect(await states()).toEqual(Array(5).fill('first'));
  });
});

describe("another tenant's row", () => {
  test.each(['join', 'leftJoin', 'rightJoin', 'fullJoin'] as const)(
    'is left alone by an upsert under %s',
    async (join) => {
      await Note.insertMany([1, 2, 3].map((id) => ({ id, tenant: id === 2 ? 2 : 1, body: 'old' })));
      const chain = Note.select()[join as 'join'](Queue, { as: 'queue', on: { id: outer('id') } });
      await chain.upsert([1, 2, 3].map((id) => ({ id, body: 'new' })));
      const unmatched = join === 'leftJoin' || join === 'fullJoin' ? 'new' : 'old';
      expect((await notes()).map(({ body }) => body)).toEqual(['new', 'old', unmatched]);
    },
  );

  test('is not overwritten through a natural join, which is refused', async () => {
    const chain = Note.select().join(Queue, { natural: true });
    await expectFailure(() => chain.upsert([{ id: 1, body: 'new' }]), UsageError, 'natural join');
  });

  test('with the same id does not give a new row its computed columns', async () => {
    @Table('pages')
    class Page extends Model {
      @PrimaryKey('integer') id!: number;
      @Column('integer') tenant!: number;
      @Computed('integer', () => sql`${col('tenant')} * 10`) tenfold!: number;

      @DefaultScope()
      static own() {
        return this.where({ tenant: 2 });
      }
    }
    await db.knex.raw('create table pages (id integer, tenant integer, primary key (tenant, id))');
    await db.knex('pages').insert([1, 9].map((tenant) => ({ id: 1, tenant })));
    expect(await measured(() => Page.create({ id: 1 }))).toMatchObject({ result: { tenfold: 20 }, rows: 2 });
    expect((await Page.create({ id: 1, tenant: 3 })).tenfold).toBe(30);
    expect((await Page.unscoped().create({ id: 1, tenant: 4 })).tenfold).toBe(40);
    const pages = await Page.insertMany(
      [5, 6].map((tenant) => ({ id: 1, tenant })),
      { returning: true },
    );
    expect(pages.map(({ tenfold }) => tenfold)).toEqual([50, 60]);
  });
});

/** Returns once another connection's write is under way. On SQLite it queues in the process. */
async function someoneWaits() {
  if (dialect === 'sqlite') return;
  const waiting = () =>
    dialect === 'postgres'
      ? db.knex('pg_stat_activity').whereRaw("datname = current_database() and wait_event_type = 'Lock'")
      : db.knex('information_schema.processlist').whereRaw("db = database() and info like 'update%'");
  while ((await waiting()).length === 0) await new Promise((resolve) => setTimeout(resolve, 5));
}
