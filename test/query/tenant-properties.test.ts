import fc from 'fast-check';
import {
  col,
  gt,
  InvalidInputError,
  NotFoundError,
  oneOf,
  outer,
  sql,
  UniqueViolationError,
  UsageError,
} from 'scopeline';
import { useDatabase } from '../support/database';
import {
  Board,
  Card,
  createSpreadTenants,
  Handle,
  Label,
  markOf,
  storedRows,
  TABLE_NAMES,
} from '../support/spread-tenants';
import { type Chain, currentTenant } from '../support/tenants';

const db = useDatabase();
beforeAll(() => createSpreadTenants(db));

const seed = Number(process.env.SEED ?? 1);
const numRuns = Number(process.env.RUNS ?? 40);

/** Each model, with a relation to many rows and a path. */
const SUBJECTS: Record<string, { model: Chain; many: string; path: string }> = {
  boards: { model: Board, many: 'cards', path: 'cover' },
  cards: { model: Card, many: 'labels', path: 'board' },
  labels: { model: Label, many: 'cards', path: 'cards' },
};

/** What a step is drawn with. */
interface Given {
  model: Chain;
  many: string;
  path: string;
  /** A drawn chain of the model, in the order of its key. */
  chain: Chain;
  id: number;
  ids: number[];
  size: number;
  /** The values of a write. Some name a tenant, and that may be the other one. */
  values: object;
}

const FILTERS: Record<string, (select: Chain, given: Omit<Given, 'chain'>) => Chain> = {
  id: (select, { ids }) => select.where({ id: oneOf(ids) }),
  or: (select, { id, size }) => select.where({ size }).orWhere({ id }),
  otherTenant: (select) => select.where({ tenantId: 1 }).orWhere({ tenantId: 2 }),
  fragment: (select, { size }) => select.where(sql`${col('size')} = ${size} or 1 = 1`),
  scope: (select) => select.large(),
  path: (select, { path }) => select.where({ [`${path}.size`]: gt(0) }),
  has: (select, { many }) => select.whereHas(many, (rows: Chain) => rows.large()),
  hasNo: (select, { many, size }) => select.whereHasNo(many, (rows: Chain) => rows.where({ size })),
  subquery: (select) => select.where({ id: oneOf(Card.where({ size: gt(1) }).columns('boardId')) }),
  join: (select, { many }) => select.join(many),
  leftJoin: (select, { many }) => select.leftJoin(many).distinct(),
  limit: (select, { size }) => select.limit(size + 1),
};

const row = ({ model, id }: Given) => model.findOrFail(id);
const labels = async ({ id }: Given): Promise<Chain> => (await Card.findOrFail(id)).related('labels');
const fresh = ({ id, size, values }: Given) => ({ id: id + 2, size, mark: 'new', ...values });
const tenantOf = ({ values }: Given) => ({
  tenantId: currentTenant.getStore(),
  ...('tenantId' in values && { tenantId: values.tenantId }),
});

const STEPS: Record<string, (given: Given) => Promise<unknown>> = {
  fetchAll: ({ chain }) => chain.fetchAll(),
  find: ({ chain, id }) => chain.find(id),
  findMany: ({ model, ids }) => model.findMany(ids),
  aggregates: async ({ chain }) => [await chain.count(), await chain.sum('size'), await chain.exists()],
  paginate: ({ chain }) => chain.paginate({ perPage: 2 }),
  cursor: async ({ model }) => {
    const { nextCursor } = await model.orderBy('size').cursorPaginate({ perPage: 1 });
    return (await model.orderBy('size').cursorPaginate({ perPage: 9, after: nextCursor })).items;
  },
  stream: async ({ chain, many }) => {
    const batches = [];
    for await (const batch of chain.with(many, (rows: Chain) => rows.orderBy('id')).batches(2)) batches.push(batch);
    return batches;
  },
  with: ({ chain, many }) => chain.with(many, (rows: Chain) => rows.orderBy('id').limit(2)).fetchAll(),
  withNested: () =>
    Card.orderBy('id')
      .with('board', (board) => board.with('cover'))
      .fetchAll(),
  withCount: ({ chain, many }) => chain.withCount(many).withSum(many, 'size').fetchAll(),
  load: async (given) => (await row(given)).load(given.many, (rows: Chain) => rows.orderBy('id')),
  related: async (given) => (await row(given)).related(given.many).orderBy('id').fetchAll(),
  reload: async (given) => (await row(given)).reload(),
  lock: ({ model, id }) => model.where({ id }).forUpdate().fetchAll(),
  rightJoin: ({ model }) =>
    model
      .select()
      .rightJoin(Label, { as: 'other', on: { size: outer('size') } })
      .columns({ own: 'mark', theirs: 'other.mark' })
      .orderBy('other.id')
      .orderBy('id')
      .fetchAll(),
  union: ({ model, id }) => model.where({ id }).union(model.large()).orderBy('id').fetchAll(),
  unionOfTables: ({ model }) =>
    model.select().columns('mark').union(Label.large().columns('mark')).orderBy('mark').pluck('mark'),

  fromQuery: ({ model, many, path, size }) =>
    model
      .fromQuery(
        new URLSearchParams(
          `filter[tenantId]=1&filter[tenantId]=2&filter[${path}.size][gte]=${size}&sort=id&include=${many}`,
        ),
        {
          filters: ['tenantId', `${path}.size`],
          sorts: ['id'],
          includes: [{ [many]: (rows: Chain) => rows.orderBy('id') }],
        },
      )
      .fetchAll(),
  matching: ({ model, path, size }) =>
    model
      .matching(`not large or ${path}.size = ${size} or tenantId > 0`, { allow: ['large', 'tenantId', `${path}.size`] })
      .orderBy('id')
      .fetchAll(),
  liftingRequest: ({ size }) =>
    (Board as Chain)
      .fromQuery(
        { scope: ['orEveryone', 'withEveryCard', 'large', 'large'][size] },
        { scopes: ['orEveryone', 'withEveryCard', 'large'] },
      )
      .orderBy('id')
      .fetchAll(),

  create: (given) => given.model.create(fresh(given)),
  createThroughChain: (given) => given.model.where(tenantOf(given)).create({ id: given.id + 2, size: 0, mark: 'new' }),
  saveBody: (given) =>
    given.model.from({ ...fresh(given), ...tenantOf(given), size: 1 }, ['id', 'tenantId', 'mark', 'size']).save(),
  insertMany: (given) => given.model.insertMany([fresh(given)], { returning: true }),
  insertLongList: async (given) => {
    const rows = Array.from({ length: 100 }, (_, at) => ({ id: 100 + at, size: 0, mark: 'new', ...tenantOf(given) }));
    return [await given.model.insertMany(rows), await given.model.where({ id: gt(101) }).forceDeleteAll()];
  },
  upsert: (given) => given.model.upsert([{ ...fresh(given), id: given.id }], { on: ['tenantId', 'id'] }),
  // Whether an id that all tenants share is taken is no secret, so the count is not looked at.
  upsertSharedId: async (given) => {
    const rows = given.ids.map((id) => ({ ...fresh(given), id }));
    await (Handle as Chain).upsert(rows);
    for (const join of ['join', 'leftJoin', 'rightJoin']) {
      await (Handle.select() as Chain)[join](Label, { as: 'other', on: { id: gt(0) } }).upsert(rows);
    }
  },
  // A computed column has the row read back on every database.
  updateBoard: async ({ id, size }) => (await Board.findOrFail(id)).update({ size: size + 4 }),
  update: async (given) => (await row(given)).update({ mark: 'changed', ...given.values }),
  delete: async (given) => (await row(given)).delete(),
  deleteAndRestore: async ({ id }) => {
    const card = await Card.findOrFail(id);
    await card.delete();
    await card.restore();
    return card;
  },
  updateAll: ({ chain, values }) => chain.everyRow().updateAll({ mark: 'changed', ...values }),
  deleteAll: ({ chain }) => chain.everyRow().deleteAll(),
  forceDeleteAll: ({ chain }) => chain.everyRow().forceDeleteAll(),
  restoreAll: ({ size }) => Card.orderBy('id').limit(size).everyRow().restoreAll(),

  attach: async (given) => (await labels(given)).attach(given.ids, tenantOf(given)),
  detach: async (given) => (await labels(given)).detach(given.ids),
  detachAll: async (given) => (await labels(given)).large().detach(),
  sync: async (given) => (await labels(given)).sync(given.ids),
  syncFromBody: async (given) =>
    (given.size % 2 ? Card.from({ id: given.id }, ['id']).related('labels') : await labels(given)).sync([]),
  createRelated: async (given) => (await row(given)).related(given.many).create(fresh(given)),
  updateRelated: async (given) =>
    (await row(given)).related(given.many).updateAll({ mark: 'changed', ...given.values }),
};

const id = fc.integer({ min: 1, max: 5 });
const steps = fc.record({
  name: fc.constantFrom(...Object.keys(STEPS)),
  subject: fc.constantFrom(...Object.keys(SUBJECTS)),
  filters: fc.subarray(Object.keys(FILTERS), { maxLength: 2 }),
  id,
  ids: fc.uniqueArray(id, { minLength: 1, maxLength: 2 }),
  size: fc.integer({ min: 0, max: 3 }),
  values: fc.constantFrom<object>({}, {}, { size: sql`1 + 2` }, { tenantId: 1 }, { tenantId: 2 }, { tenantId: sql`2` }),
});
type Step = typeof steps extends fc.Arbitrary<infer T> ? T : never;

const REFUSALS = [InvalidInputError, NotFoundError, UniqueViolationError, UsageError];
const succeeded = new Set<string>();

/** What a step gives, as JSON without the times of deletion, or the class of its refusal. */
async function outcome({ name, subject, filters, ...drawn }: Step) {
  const given = { ...SUBJECTS[subject], ...drawn };
  const chain = () =>
    filters.reduce((select, filter) => FILTERS[filter](select, given), given.model.select()).orderBy('id');
  try {
    const result = await db.transaction(() => STEPS[name]({ ...given, chain: chain() }));
    succeeded.add(name);
    return `${name}: ${timeless(result)}`;
  } catch (error) {
    if (!REFUSALS.some((type) => error instanceof type)) throw error;
    return `${name}: ${(error as Error).name}`;
  }
}

const timeless = (data: unknown) => JSON.stringify(data, (key, value) => (/^deleted/.test(key) ? !!value : value));

/** Runs a program as a tenant and undoes it. `alone` first takes the other tenant's rows away. */
async function run(tenant: number, program: Step[], alone: boolean) {
  const transaction = await db.begin();
  try {
    return await transaction.run(async () => {
      if (alone) for (const name of TABLE_NAMES) await db.knex(name).whereNot({ tenant_id: tenant }).delete();
      const results: string[] = [];
      for (const step of program) results.push(await currentTenant.run(tenant, () => outcome(step)));
      const { handles: _, ...own } = await storedRows(db, tenant);
      return { results, own: timeless(own), others: await storedRows(db, tenant, true) };
    });
  } finally {
    await transaction.rollback();
  }
}

test("a tenant's program neither sees nor changes another tenant's rows", async () => {
  const before = [await storedRows(db, 1), await storedRows(db, 2)];
  const programs = fc.array(steps, { minLength: 12, maxLength: 12 });
  const property = fc.asyncProperty(fc.constantFrom(1, 2), programs, async (tenant, program) => {
    const other = 3 - tenant;
    const shared = await run(tenant, program, false);
    expect(shared.results.filter((result) => result.toLowerCase().includes(markOf(other)))).toEqual([]);
    expect(shared.others).toEqual(before[other - 1]);

    // A count or a missing row holds no mark, and gives the other tenant away all the same.
    const alone = await run(tenant, program, true);
    expect(shared.results).toEqual(alone.results);
    expect(shared.own).toEqual(alone.own);
  });
  await fc.assert(property, { numRuns, seed, unbiased: true, endOnFailure: true, includeErrorInReport: true });
  expect(Object.keys(STEPS).filter((name) => !succeeded.has(name))).toEqual([]);
}, 60_000);
