import fc from 'fast-check';
import {
  between,
  col,
  Column,
  contains,
  distinctFrom,
  empty,
  endsWith,
  gt,
  lte,
  Model,
  ne,
  noneOf,
  not,
  oneOf,
  PrimaryKey,
  type Select,
  sql,
  startsWith,
  Table,
} from 'scopeline';
import { useDatabase } from '../support/database';

const db = useDatabase();

@Table('things')
class Thing extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer', { nullable: true }) size!: number | null;
  @Column('text', { nullable: true }) label!: string | null;
  @Column('boolean', { nullable: true }) flag!: boolean | null;

  static flagged() {
    return this.where({ flag: true });
  }
  static over(size: number) {
    return this.where({ size: gt(size) });
  }
  static smallOrBlank() {
    return this.where({ size: lte(1) }).orWhere({ label: null });
  }
  static flaggedOver(size: number) {
    return this.flagged().over(size);
  }
  static through(steps: Step) {
    return steps.apply(this.select());
  }
}

type Things = Select<typeof Thing>;
type Row = Pick<Thing, 'id' | 'size' | 'label' | 'flag'>;
/** SQL's three truth values: `null` is unknown. */
type Truth = boolean | null;

/** A piece of a chain, with its meaning stated apart from any SQL. */
interface Step {
  text: string;
  apply(select: Things): Things;
  holds(row: Row): Truth;
}

const and = (all: Truth[]) => (all.includes(false) ? false : all.includes(null) ? null : true);
const or = (all: Truth[]) => (all.includes(true) ? true : all.includes(null) ? null : false);
const negate = (truth: Truth) => (truth === null ? null : !truth);
const known = <T>(value: T | null, test: (value: T) => boolean) => (value === null ? null : test(value));
const step = (text: string, apply: Step['apply'], holds: Step['holds']) => ({
  text,
  apply,
  holds,
  [fc.toStringMethod]: () => text,
});

const ROWS: Row[] = [null, 0, 1, 2, 3]
  .flatMap((size) =>
    [null, '', 'a', 'A', 'ab', 'b%', 'a_b'].flatMap((label) =>
      [null, true, false].map((flag) => ({ size, label, flag })),
    ),
  )
  .map((row, i, all) => ({ id: ((i * 38) % all.length) + 1, ...row }));

beforeAll(async () => {
  await db.schema.createTable('things', (table) => {
    table.integer('id').primary();
    table.integer('size');
    table.string('label');
    table.boolean('flag');
  });
  await db.knex('things').insert(ROWS);
});

const size = fc.integer({ min: -1, max: 4 });
const sizes = fc.array(fc.option(size), { maxLength: 3 });
const text = fc.constantFrom('', 'a', 'A', 'b', '%', '_', 'ab');
const member = (list: (number | null)[], row: Row) =>
  or(list.map((n) => (n === null ? row.size === null : known(row.size, (v) => v === n))));

const leaf: fc.Arbitrary<Step> = fc.oneof(
  fc.option(size).map((n) =>
    step(
      `size is ${n}`,
      (s) => s.where({ size: n }),
      (r) => member([n], r),
    ),
  ),
  size.map((n) =>
    step(
      `size ne ${n}`,
      (s) => s.where({ size: ne(n) }),
      (r) => known(r.size, (v) => v !== n),
    ),
  ),
  size.map((n) =>
    step(
      `size < ${n}`,
      (s) => s.where('size', '<', n),
      (r) => known(r.size, (v) => v < n),
    ),
  ),
  size.map((n) =>
    step(
      `size not gt ${n}`,
      (s) => s.where({ size: not(gt(n)) }),
      (r) => known(r.size, (v) => v <= n),
    ),
  ),
  fc.option(size).map((n) =>
    step(
      `size distinctFrom ${n}`,
      (s) => s.where({ size: distinctFrom(n) }),
      (r) => r.size !== n,
    ),
  ),
  fc.tuple(size, size).map(([a, b]) =>
    step(
      `size between ${a} ${b}`,
      (s) => s.where({ size: between(a, b) }),
      (r) => known(r.size, (v) => a <= v && v <= b),
    ),
  ),
  sizes.map((list) =>
    step(
      `size oneOf ${JSON.stringify(list)}`,
      (s) => s.where({ size: oneOf(list) }),
      (r) => member(list, r),
    ),
  ),
  sizes.map((list) =>
    step(
      `size noneOf ${JSON.stringify(list)}`,
      (s) => s.where({ size: noneOf(list) }),
      (r) => negate(member(list, r)),
    ),
  ),
  text.map((t) =>
    step(
      `label contains "${t}"`,
      (s) => s.where({ label: contains(t) }),
      (r) => known(r.label, (v) => v.includes(t)),
    ),
  ),
  text.map((t) =>
    step(
      `label endsWith "${t}"`,
      (s) => s.where({ label: endsWith(t) }),
      (r) => known(r.label, (v) => v.endsWith(t)),
    ),
  ),
  text.map((t) =>
    step(
      `label startsWith "${t}" in any case`,
      (s) => s.where({ label: startsWith(t, { ignoreCase: true }) }),
      (r) => known(r.label, (v) => v.toLowerCase().startsWith(t.toLowerCase())),
    ),
  ),
  fc.tuple(text, fc.boolean()).map(([label, flag]) =>
    step(
      `label "${label}", flag ${flag}`,
      (s) => s.where({ label, flag }),
      (r) => and([known(r.label, (v) => v === label), known(r.flag, (v) => v === flag)]),
    ),
  ),
  size.map((n) =>
    step(
      `sql size = ${n} or flag`,
      (s) => s.where(sql`${col('size')} = ${n} or ${col('flag')}`),
      (r) => or([member([n], r), r.flag]),
    ),
  ),
  size.map((n) =>
    step(
      `flaggedOver(${n})`,
      (s) => s.flaggedOver(n),
      (r) => and([r.flag, known(r.size, (v) => v > n)]),
    ),
  ),
  fc.constantFrom(
    step(
      'label empty',
      (s) => s.where({ label: empty() }),
      (r) => !r.label,
    ),
    step(
      'flag not null',
      (s) => s.where({ flag: not(null) }),
      (r) => r.flag !== null,
    ),
    step(
      'smallOrBlank()',
      (s) => s.smallOrBlank(),
      (r) => or([known(r.size, (v) => v <= 1), r.label === null]),
    ),
  ),
);

const chainOf = (steps: Step[]) =>
  step(
    `[${steps.map((each) => each.text).join('; ')}]`,
    (start) => steps.reduce((s, each) => each.apply(s), start),
    (r) => and(steps.map((each) => each.holds(r))),
  );
const scopeOf = (inner: Step) => step(`scope(${inner.text})`, (s) => s.through(inner), inner.holds);

const condition = fc.memo((depth): fc.Arbitrary<Step> => {
  if (depth <= 1) return leaf;
  const inner = fc.array(condition(depth - 1), { minLength: 1, maxLength: 2 }).map(chainOf);
  return fc.oneof(
    leaf,
    inner.map(scopeOf),
    inner.map((a) =>
      step(
        `not${a.text}`,
        (s) => s.whereNot(a.apply),
        (r) => negate(a.holds(r)),
      ),
    ),
    fc.tuple(inner, inner).map(([a, b]) =>
      step(
        `any(${a.text}, ${b.text})`,
        (s) => s.whereAny(a.apply, b.apply),
        (r) => or([a.holds(r), b.holds(r)]),
      ),
    ),
    fc.tuple(inner, inner).map(([a, b]) =>
      step(
        `${a.text} orWhere ${b.text}`,
        (s) => s.where(a.apply).orWhere(b.apply),
        (r) => or([a.holds(r), b.holds(r)]),
      ),
    ),
  );
});

const chain = fc.array(condition(3), { maxLength: 3 }).map(chainOf);
const order = fc.record({
  column: fc.constantFrom('size', 'label', 'flag'),
  direction: fc.constantFrom('asc', 'desc'),
  nulls: fc.constantFrom('first', 'last'),
});
const query = fc.record({
  chain,
  orders: fc.array(order, { maxLength: 2 }),
  limit: fc.option(fc.nat(40), { freq: 2 }),
  offset: fc.option(fc.nat(12), { freq: 2 }),
});
type Query = typeof query extends fc.Arbitrary<infer T> ? T : never;

function build({ chain, orders, limit, offset }: Query) {
  let select = orders.reduce(
    (s, o) => s.orderBy(o.column, o.direction, { nulls: o.nulls }),
    chain.apply(Thing.select()),
  );
  if (limit !== null) select = select.limit(limit);
  return offset === null ? select : select.offset(offset);
}

function evaluate({ chain, orders, limit, offset }: Query) {
  const compare = (a: Row, b: Row) => {
    for (const { column, direction, nulls } of orders) {
      const [x, y] = [a[column], b[column]];
      if (x === y) continue;
      if (x === null || y === null) return (x === null) === (nulls === 'first') ? -1 : 1;
      return x < y === (direction === 'asc') ? -1 : 1;
    }
    return a.id - b.id;
  };
  return ROWS.filter((row) => chain.holds(row) === true)
    .sort(compare)
    .slice(offset ?? 0)
    .slice(0, limit ?? undefined);
}

const runs = (numRuns: number) => ({ numRuns, seed: Number(process.env.SEED ?? 1) });

// The second pass meets only plans that the first has left in the cache, where they were made from other values too.
test.each(['cold', 'warm'])('a random chain gives the rows that plain evaluation does, with the cache %s', async () => {
  let partial = 0;
  await fc.assert(
    fc.asyncProperty(query, async (q) => {
      const rows = evaluate(q);
      expect(await build(q).orderBy('id').fetchAll()).toEqual(rows);
      if (rows.length > 0 && q.chain.text !== '[]') partial++;
    }),
    runs(400),
  );
  // Chains that match nothing would agree for the wrong reason.
  expect(partial).toBeGreaterThan(100);
});

test("adding a scope's conditions never adds a row", () =>
  fc.assert(
    fc.asyncProperty(chain, chain, async (base, added) => {
      const select = base.apply(Thing.select());
      const before = new Set(await select.pluck('id'));
      expect((await select.through(added).pluck('id')).filter((id) => !before.has(id))).toEqual([]);
    }),
    runs(100),
  ));

test('count, exists and sum agree with fetchAll', () =>
  fc.assert(
    fc.asyncProperty(query, async (q) => {
      const select = build(q).orderBy('id');
      const rows = await select.fetchAll();
      expect(await select.count()).toBe(rows.length);
      expect(await select.exists()).toBe(rows.length > 0);
      expect(await select.sum('size')).toBe(rows.reduce((sum, row) => sum + (row.size ?? 0), 0));
      expect(await select.fetchLast()).toEqual(rows.at(-1) ?? null);
    }),
    runs(100),
  ));

test('all pages joined are the unpaged result', () =>
  fc.assert(
    fc.asyncProperty(query, fc.integer({ min: 3, max: 30 }), fc.boolean(), async (q, perPage, count) => {
      const rows = evaluate(q);
      const joined: Row[] = [];
      for (let page: number | null = 1; page !== null;) {
        const result: { items: Row[]; total: number | null; next: number | null } = await build(q).paginate({
          page,
          perPage,
          count,
        });
        expect(result.total).toBe(count ? rows.length : null);
        joined.push(...result.items);
        page = result.next;
      }
      expect(joined).toEqual(rows);
    }),
    runs(80),
  ));
