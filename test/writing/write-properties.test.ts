import fc from 'fast-check';
import { col, sql } from 'scopeline';
import { useDatabase } from '../support/database';
import { generators, scenario } from '../support/random-relations';
import { type Chain, createTenants, currentTenant, MODELS, type Row, TABLES } from '../support/tenants';

const db = useDatabase();
beforeAll(() => createTenants(db));

const seed = Number(process.env.SEED ?? 1);
const numRuns = 100;
const random = generators({ lifting: true });
const cases = scenario((model) => ({
  selection: random.selection(model, 1),
  join: fc.option(fc.tuple(fc.constantFrom('join', 'leftJoin'), random.relation(model, 0)), { freq: 2 }),
}));

/** Holds a write to what `expected` makes of each row that `fetchAll` returns. All other rows must stay as they are. */
async function touchesFetched(write: (select: Chain) => Promise<number>, expected: (row: Row) => Row[]) {
  let telling = 0;
  const property = fc.asyncProperty(cases, ({ model, tenant, selection, join }) =>
    currentTenant.run(tenant, async () => {
      const start = MODELS[model].select().everyRow();
      // The key comes last in the order, so that a limit has only one right answer.
      const select = selection.apply(join ? start[join[0]](join[1].tie.name, join[1].apply) : start).orderBy('id');
      const transaction = await db.begin();
      try {
        await transaction.run(async () => {
          const fetched = new Set((await select.fetchAll()).map(({ id }: Row) => id));
          expect(await write(select)).toBe(fetched.size);
          const rows = TABLES[model].flatMap((row) => (fetched.has(row.id) ? expected(row) : [row]));
          expect(await db.knex(model).orderBy('id')).toEqual(rows);
          if (fetched.size > 0) telling++;
        });
      } finally {
        await transaction.rollback();
      }
    }),
  );
  await fc.assert(property, { numRuns, seed, endOnFailure: true });
  expect(telling).toBeGreaterThan(numRuns / 5);
}

// The chains filter and sort on the column that is written, so a row that is met twice or chosen late shows.
test('updateAll changes exactly the rows that fetchAll returns, once each', () =>
  touchesFetched(
    (select) => select.updateAll({ size: sql`coalesce(${col('size')}, 0) + 1` }),
    (row) => [{ ...row, size: (row.size ?? 0) + 1 }],
  ));

test('deleteAll removes exactly the rows that fetchAll returns', () =>
  touchesFetched(
    (select) => select.deleteAll(),
    () => [],
  ));
