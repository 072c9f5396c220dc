import fc from 'fast-check';
import { useDatabase } from '../support/database';
import { comparison, evaluate, generators, plain, scenario } from '../support/random-relations';
import {
  type Chain,
  createTenants,
  currentTenant,
  fillTenants,
  MODELS,
  type ModelName,
  relatedRows,
  type Row,
  TABLES,
  type Tables,
  TENANTS,
  TIES,
  visibleTo,
} from '../support/tenants';

const db = useDatabase();
beforeAll(() => createTenants(db));

const seed = Number(process.env.SEED ?? 1);
const ownRows = (model: ModelName, tenant: number) => TABLES[model].filter((row) => visibleTo(tenant, row));

/** Runs a check as the drawn tenant. It tells whether it met any row, since empty results agree for the wrong reason. */
async function holds<T extends { tenant: number }>(
  cases: fc.Arbitrary<T>,
  numRuns: number,
  check: (drawn: T) => Promise<boolean>,
) {
  let telling = 0;
  await fc.assert(
    fc.asyncProperty(cases, async (drawn) => {
      if (await currentTenant.run(drawn.tenant, () => check(drawn))) telling++;
    }),
    { numRuns, seed },
  );
  expect(telling).toBeGreaterThan(numRuns / 5);
}

describe('against plain evaluation', () => {
  const random = generators({ lifting: true });

  test('relation filters and paths select and order the same rows', () =>
    holds(
      scenario((model) => ({ selection: random.selection(model, 2) })),
      200,
      async ({ model, tenant, selection }) => {
        const rows = evaluate(model, selection, tenant);
        const select = selection.apply(MODELS[model].select());
        expect(plain(await select.fetchAll())).toEqual(rows);
        expect(await select.count()).toBe(rows.length);
        return rows.length > 0;
      },
    ));

  test('nested loads and aggregates add the same values', () =>
    holds(
      scenario((model) => ({ selection: random.selection(model, 0), extras: random.extras(model, 2) })),
      120,
      async ({ model, tenant, selection, extras }) => {
        const rows = evaluate(model, selection, tenant).map((row) => ({ ...row, ...extras.adds(row, tenant) }));
        expect(plain(await extras.apply(selection.apply(MODELS[model].select())).fetchAll())).toEqual(rows);
        return rows.length > 0 && extras.text !== '[]';
      },
    ));

  test('load and related give the same rows', () =>
    holds(
      scenario((model) => ({ load: random.load(model, 1), index: fc.nat(50) })),
      80,
      async ({ model, tenant, load, index }) => {
        const rows = ownRows(model, tenant);
        const parents = await MODELS[model].select().orderBy('id').fetchAll();
        const loaded = await MODELS[model].load(parents, load.name, load.callback);
        expect(plain(loaded)).toEqual(rows.map((row) => ({ ...row, ...load.adds(row, tenant) })));
        const at = index % rows.length;
        expect(plain(await load.callback(parents[at].related(load.name)).fetchAll())).toEqual(
          load.rows(rows[at], tenant),
        );
        return rows.some((row) => load.rows(row, tenant).length > 0);
      },
    ));

  test('an aggregate filters and orders the same rows', () => {
    const cases = scenario((model) => ({
      aggregate: random.aggregate(model, 1).filter(({ kind }) => kind !== 'Exists'),
      comparison,
    }));
    return holds(cases, 80, async ({ model, tenant, aggregate, comparison }) => {
      const value = (row: Row) => aggregate.value(row, tenant) as number | null;
      const rows = ownRows(model, tenant)
        .filter((row) => comparison.test(value(row)))
        .sort((a, b) => (value(b) ?? 0) - (value(a) ?? 0));
      const select = aggregate.apply(MODELS[model].select()).where({ [aggregate.name]: comparison.value });
      expect(await select.orderBy(aggregate.name, 'desc').orderBy('id').pluck('id')).toEqual(rows.map(({ id }) => id));
      return rows.length > 0;
    });
  });

  test('a join gives the same pairs, and a later path means the joined row', () => {
    const cases = scenario((model) => ({
      before: random.conditions(model, 0),
      method: fc.constantFrom('join', 'leftJoin'),
      relation: random.relation(model, 1),
      after: fc.option(comparison, { freq: 2 }),
    }));
    return holds(cases, 150, async ({ model, tenant, before, method, relation, after }) => {
      const pairs = ownRows(model, tenant)
        .filter((row) => before.holds(row, tenant))
        .flatMap((row) => {
          const matches: (Row | null)[] = relation.rows(row, tenant);
          if (method === 'leftJoin' && matches.length === 0) matches.push(null);
          return matches
            .filter((match) => !after || after.test(match?.size ?? null))
            .map((match) => [row.id, match?.id ?? null]);
        });
      const { name } = relation.tie;
      let select = MODELS[model].select().through(before.apply)[method](name, relation.apply);
      if (after) select = select.where({ [`${name}.size`]: after.value });
      const rows: Row[] = await select.withColumns({ joined: `${name}.id` }).fetchAll();
      expect(rows.map((row) => [row.id, row.joined]).sort()).toEqual([...pairs].sort());
      expect(await select.count()).toBe(pairs.length);
      return pairs.some(([, joined]) => joined !== null);
    });
  });
});

describe('with a tenant default scope', () => {
  const random = generators({ lifting: false });
  afterEach(() => fillTenants(db));

  test("every relation of the fixture points at another tenant's row", () => {
    for (const model of Object.keys(TIES) as ModelName[]) {
      const crossing = TIES[model].filter((tie) =>
        ownRows(model, 1).some((row) => relatedRows(tie, row, 1, true).some(({ tenant }) => tenant !== 1)),
      );
      expect(crossing).toEqual(TIES[model]);
    }
  });

  // Needs no evaluation to compare with, so it also holds where that shares a mistake with the ORM.
  test.each(TENANTS)("no answer to tenant %i changes when the other tenants' rows are deleted", async (tenant) => {
    const cases = fc.sample(
      scenario((model) => ({
        selection: random.selection(model, 1),
        extras: random.extras(model, 2),
        method: fc.constantFrom('join', 'leftJoin'),
        relation: random.relation(model, 1),
      })),
      { numRuns: 20, seed: seed + tenant },
    );
    const answer = async ({ model, selection, extras, method, relation }: (typeof cases)[number]) => {
      const all: Chain = MODELS[model].select();
      const select = selection.apply(all);
      const joined = all[method](relation.tie.name, relation.apply);
      return plain({
        page: await extras.apply(select).paginate({ page: 1, perPage: 10 }),
        exists: await select.exists(),
        sum: await select.sum('size'),
        joined: await joined.count(),
        tenants: (await joined.pluck(`${relation.tie.name}.tenant`)).sort(),
      });
    };

    await currentTenant.run(tenant, async () => {
      const shared = [];
      for (const drawn of cases) shared.push(await answer(drawn));
      expect(new Set(JSON.stringify(shared).match(/"tenant":\d+/g))).toEqual(new Set([`"tenant":${tenant}`]));

      const alone = Object.entries(TABLES).map(([name, rows]) => [name, rows.filter((row) => visibleTo(tenant, row))]);
      await fillTenants(db, Object.fromEntries(alone) as Tables);
      for (const [index, drawn] of cases.entries()) {
        const chain = fc.stringify(drawn);
        expect({ chain, ...shared[index] }).toEqual({ chain, ...(await answer(drawn)) });
      }
    });
  });
});
