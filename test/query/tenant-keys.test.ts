import { BelongsTo, Column, DefaultScope, HasMany, HasOne, Model, PrimaryKey, type Select, Table } from 'scopeline';
import { useDatabase } from '../support/database';

// The table's key is (tenant, id), and the models declare only the id.

@Table('jobs')
class AnyJob extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') tenant!: number;
  @Column('integer') queueId!: number;
  @Column('integer') runs!: number;
  @BelongsTo(() => Queue, { foreignKey: 'queueId' }) queue!: BelongsTo<typeof Queue>;
  @HasMany(() => AnyJob, { foreignKey: 'tenant', references: 'tenant' }) peers!: HasMany<typeof AnyJob>;
}

@Table('jobs')
class Job extends AnyJob {
  @DefaultScope() static own() {
    return this.where({ tenant: 1 });
  }
}

@Table('jobs')
class JobByPath extends AnyJob {
  @DefaultScope() static own() {
    return this.where({ 'queue.tenant': 1 });
  }
}

@Table('jobs')
class JobByPeer extends AnyJob {
  @DefaultScope() static own() {
    return this.whereHas('peers', (peers) => peers.where({ queueId: 1 }));
  }
}

@Table('queues')
class Queue extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') tenant!: number;
  @HasOne(() => Job, { foreignKey: 'queueId' }) head!: HasOne<typeof Job> | null;
}

const db = useDatabase();

beforeAll(async () => {
  await db.schema.createTable('jobs', (table) => {
    for (const name of ['tenant', 'id', 'queue_id', 'runs']) table.integer(name).notNullable();
    table.primary(['tenant', 'id']);
  });
  await db.createTables([Queue]);
  await Queue.insertMany([1, 2].map((id) => ({ id, tenant: id })));
});

beforeEach(async () => {
  await db.knex('jobs').delete();
  await AnyJob.insertMany([1, 2].flatMap((tenant) => [1, 2].map((id) => ({ tenant, id, queueId: tenant, runs: 0 }))));
});

describe.each([
  ['a default scope', () => Job.select()],
  ['a default scope with a path', () => JobByPath.select()],
  ['a default scope with a subquery of its own table', () => JobByPeer.select()],
  ['a condition', () => AnyJob.where({ tenant: 1 })],
] as [string, () => Select<typeof AnyJob>][])('under %s', (_, own) => {
  const chains = {
    path: () => own().where({ 'queue.id': 1, id: 1 }),
    join: () => own().join('queue').where({ id: 1 }),
    limit: () => own().everyRow().orderBy('id').limit(1),
  };

  test.each(['path', 'join', 'limit'] as const)('a write with a %s reaches only its own rows', async (name) => {
    expect(await chains[name]().updateAll({ runs: 1 })).toBe(1);
    expect(await AnyJob.where({ runs: 1 }).pluck('tenant')).toEqual([1]);
    expect(await chains[name]().deleteAll()).toBe(1);
    expect(await AnyJob.where({ id: 1 }).pluck('tenant')).toEqual([2]);
  });
});

test('whereHas on a has-one tests the row that would be loaded', async () => {
  expect((await Queue.with('head').findOrFail(1)).head?.id).toBe(1);
  expect(await Queue.whereHas('head', (job) => job.where({ id: 1 })).pluck('id')).toEqual([1]);
  expect(await Queue.whereHas('head', (job) => job.where({ id: 2 })).pluck('id')).toEqual([]);
  expect(await Queue.whereHasNo('head', (job) => job.where({ id: 2 })).count()).toBe(2);
  expect(await Queue.whereHas('head', (job) => job.orderBy('id', 'desc').where({ id: 2 })).pluck('id')).toEqual([1]);
  expect(await Queue.whereHas('head', (job) => job.unscoped()).count()).toBe(2);
  expect(
    await Queue.select()
      .withExists('head', (job) => job.where({ id: 2 }))
      .pluck('headExists'),
  ).toEqual([false, false]);
});
