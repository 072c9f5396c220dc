import fc from 'fast-check';
import { gte, lte, ne } from 'scopeline';
import {
  type Chain,
  type ModelName,
  relatedRows,
  type Row,
  TABLES,
  TENANTS,
  type Tie,
  TIES,
  visibleTo,
} from './tenants';

// Random chains over the models of tenants.ts, each with its meaning stated apart from any SQL.

/** SQL's three truth values: `null` is unknown. */
type Truth = boolean | null;

interface Piece {
  text: string;
  apply(select: Chain): Chain;
}

export interface Filter extends Piece {
  holds(row: Row, tenant: number): Truth;
}

/** Conditions, an order, a limit and an offset. `pick` takes its candidates in the order of their keys. */
export interface Selection extends Piece {
  lifted: boolean;
  /** With `one`, only the first row in the order is a candidate, unless there is a limit or an offset. */
  pick(rows: Row[], tenant: number, one?: boolean): Row[];
}

/** Loads and aggregates, and the properties that they add to a row. */
export interface Extra extends Piece {
  adds(row: Row, tenant: number): object;
}

const and = (all: Truth[]) => (all.includes(false) ? false : all.includes(null) ? null : true);
const or = (all: Truth[]) => (all.includes(true) ? true : all.includes(null) ? null : false);
const shown = <T extends Piece>(piece: T): T => ({ ...piece, [fc.toStringMethod]: () => piece.text });
const filter = (text: string, apply: Filter['apply'], holds: Filter['holds']) => shown<Filter>({ text, apply, holds });
const extra = (text: string, apply: Extra['apply'], adds: Extra['adds']) => shown<Extra>({ text, apply, adds });
const sequence = (pieces: Piece[]): Piece => ({
  text: `[${pieces.map((each) => each.text).join('; ')}]`,
  apply: (start) => pieces.reduce((s, each) => each.apply(s), start),
});

/** A value for `where`, and what it says of a number. */
export const comparison = fc.tuple(fc.constantFrom('is', 'ne', 'gte', 'lte', 'null'), fc.nat(3)).map(([name, n]) => ({
  text: `${name} ${n}`,
  value: { is: n, ne: ne(n), gte: gte(n), lte: lte(n), null: null }[name],
  test: (v: number | null): Truth =>
    name === 'null' ? v === null : v === null ? null : { is: v === n, ne: v !== n, gte: v >= n, lte: v <= n }[name],
  [fc.toStringMethod]: () => `${name} ${n}`,
}));

function paths(model: ModelName, length: number): Tie[][] {
  if (length === 0) return [[]];
  return TIES[model].flatMap((tie) => paths(tie.target, length - 1).map((rest) => [tie, ...rest]));
}

const pathTo = (ties: Tie[], column: string) => [...ties.map((tie) => tie.name), column].join('.');

/** The rows at the end of a path. A to-one step that finds none goes on with `undefined`, as a left join does. */
function follow([tie, ...rest]: Tie[], row: Row | undefined, tenant: number): (Row | undefined)[] {
  if (!tie) return [row];
  const rows = row ? relatedRows(tie, row, tenant) : [];
  return (tie.many ? rows : [rows[0]]).flatMap((next) => follow(rest, next, tenant));
}

function pathFilter(model: ModelName) {
  const path = fc.oneof(...[0, 1, 2, 3].map((length) => fc.constantFrom(...paths(model, length))));
  return fc
    .tuple(path, fc.constantFrom('size', 'size', 'tenant'), comparison)
    .map(([ties, column, { text, value, test }]) =>
      filter(
        `${pathTo(ties, column)} ${text}`,
        (s) => s.where({ [pathTo(ties, column)]: value }),
        (row, tenant) => {
          const truths = follow(ties, row, tenant).map((end) => test(end?.[column] ?? null));
          return ties.some((tie) => tie.many) ? truths.includes(true) : truths[0];
        },
      ),
    );
}

/** Generators of chains, in which `unscoped` appears only when `lifting`. `depth` bounds the nesting. */
export function generators({ lifting }: { lifting: boolean }) {
  function memoized<T>(make: (model: ModelName, depth: number) => fc.Arbitrary<T>) {
    const made: Record<string, fc.Arbitrary<T>> = {};
    return (model: ModelName, depth: number) => (made[model + depth] ??= make(model, depth));
  }

  /** One of the model's relations, and a refinement of it. */
  const relation = memoized((model, depth) =>
    fc.oneof(...TIES[model].map((tie) => selection(tie.target, depth).map((refine) => refined(tie, refine)))),
  );

  const condition = memoized((model, depth): fc.Arbitrary<Filter> => {
    if (depth === 0) return pathFilter(model);
    const [related, inner] = [relation(model, depth - 1), condition(model, depth - 1)];
    return fc.oneof(
      pathFilter(model),
      fc.tuple(related, fc.constantFrom('whereHas', 'whereHasNo')).map(([r, method]) =>
        filter(
          `${method}(${r.text})`,
          (s) => s[method](r.tie.name, r.apply),
          (row, tenant) => r.tested(row, tenant).length > 0 === (method === 'whereHas'),
        ),
      ),
      fc
        .tuple(
          related,
          comparison.filter(({ value }) => value !== null),
        )
        .map(([r, count]) =>
          filter(
            `whereHas(${r.text}, count ${count.text})`,
            (s) => s.whereHas(r.tie.name, r.apply, { count: count.value }),
            (row, tenant) => count.test(r.tested(row, tenant).length),
          ),
        ),
      inner.map((a) => filter(`scope(${a.text})`, (s) => s.through(a.apply), a.holds)),
      inner.map((a) =>
        filter(
          `not(${a.text})`,
          (s) => s.whereNot(a.apply),
          (row, tenant) => {
            const truth = a.holds(row, tenant);
            return truth === null ? null : !truth;
          },
        ),
      ),
      fc.tuple(inner, inner).map(([a, b]) =>
        filter(
          `any(${a.text}, ${b.text})`,
          (s) => s.whereAny(a.apply, b.apply),
          (row, tenant) => or([a.holds(row, tenant), b.holds(row, tenant)]),
        ),
      ),
    );
  });

  /** Up to two conditions, and perhaps a bare `orWhere`, which must not reach past the tenant or the parent. */
  const conditions = memoized((model, depth): fc.Arbitrary<Filter> => {
    const one = condition(model, depth);
    return fc.oneof(
      fc.array(one, { maxLength: 1 }).map(allOf),
      fc.array(one, { maxLength: 2 }).map(allOf),
      fc.tuple(one, one).map(([a, b]) =>
        filter(
          `${a.text} orWhere ${b.text}`,
          (s) => s.where(a.apply).orWhere(b.apply),
          (row, tenant) => or([a.holds(row, tenant), b.holds(row, tenant)]),
        ),
      ),
    );
  });

  const selection = memoized((model, depth): fc.Arbitrary<Selection> => {
    const toOne = [0, 1, 2].flatMap((length) => paths(model, length)).filter((ties) => !ties.some((tie) => tie.many));
    const sometimes = <T>(value: fc.Arbitrary<T>) => fc.oneof({ arbitrary: fc.constant(null), weight: 2 }, value);
    return fc
      .record({
        where: conditions(model, depth),
        lifted: lifting ? fc.constantFrom(false, false, true) : fc.constant(false),
        by: sometimes(fc.constantFrom(...toOne)),
        direction: fc.constantFrom('asc', 'desc'),
        limit: sometimes(fc.constantFrom(1, 2, 3, 8, 0)),
        offset: sometimes(fc.constantFrom(1, 0, 2)),
      })
      .map(({ where, lifted, by, direction, limit, offset }) =>
        shown<Selection>({
          text: `${lifted ? 'unscoped ' : ''}${where.text} by ${by && pathTo(by, 'size')} ${direction} limit ${limit} offset ${offset}`,
          lifted,
          apply(start) {
            let s = where.apply(lifted ? start.unscoped('own') : start);
            if (by) s = s.orderBy(pathTo(by, 'size'), direction, { nulls: 'last' });
            s = s.orderBy('id');
            if (limit !== null) s = s.limit(limit);
            return offset === null ? s : s.offset(offset);
          },
          pick(rows, tenant, one) {
            const place = (row: Row) => {
              const size = by && follow(by, row, tenant)[0]?.size;
              return typeof size === 'number' ? size * (direction === 'asc' ? 1 : -1) : Number.MAX_SAFE_INTEGER;
            };
            return [...rows]
              .sort((a, b) => place(a) - place(b))
              .slice(0, one && limit === null && offset === null ? 1 : undefined)
              .filter((row) => where.holds(row, tenant) === true)
              .slice(offset ?? 0)
              .slice(0, limit ?? undefined);
          },
        }),
      );
  });

  const aggregate = memoized((model, depth) =>
    fc
      .tuple(relation(model, depth), fc.constantFrom(...(Object.keys(AGGREGATES) as (keyof typeof AGGREGATES)[])))
      .map(([r, kind]) => {
        const column = kind === 'Count' || kind === 'Exists' ? [] : ['size'];
        const name = `${r.tie.name}${column.length > 0 ? 'Size' : ''}${kind}`;
        const value = (row: Row, tenant: number) => {
          const rows = (kind === 'Exists' ? r.tested : r.rows)(row, tenant);
          return AGGREGATES[kind](
            rows.flatMap(({ size }) => size ?? []),
            rows.length,
          );
        };
        const apply = (s: Chain) => s[`with${kind}`](r.tie.name, ...column, r.apply);
        return {
          ...extra(`with${kind}(${r.text})`, apply, (row, tenant) => ({ [name]: rounded(value(row, tenant)) })),
          name,
          kind,
          value,
        };
      }),
  );

  const load = memoized((model, depth) =>
    fc.oneof(
      ...TIES[model].map((tie) =>
        fc.tuple(selection(tie.target, depth), extras(tie.target, depth)).map(([refine, nested]) => {
          const r = refined(tie, refine);
          const callback = (s: Chain) => nested.apply(r.apply(s));
          const rows = (row: Row, tenant: number) =>
            r.rows(row, tenant).map((each) => ({ ...each, ...nested.adds(each, tenant) }));
          const adds = (row: Row, tenant: number) => ({
            [tie.name]: tie.many ? rows(row, tenant) : (rows(row, tenant)[0] ?? null),
          });
          return {
            ...extra(`with(${r.text} ${nested.text})`, (s) => s.with(tie.name, callback), adds),
            name: tie.name,
            tie,
            callback,
            rows,
          };
        }),
      ),
    ),
  );

  const extras = memoized((model, depth): fc.Arbitrary<Extra> => {
    const one = () =>
      fc.oneof<fc.Arbitrary<Extra & { name: string }>[]>(load(model, depth - 1), aggregate(model, depth - 1));
    const list: fc.Arbitrary<Extra[]> =
      depth === 0 ? fc.constant([]) : fc.uniqueArray(one(), { maxLength: 2, selector: ({ name }) => name });
    return list.map((all) =>
      shown<Extra>({
        ...sequence(all),
        adds: (row, tenant) => Object.assign({}, ...all.map((each) => each.adds(row, tenant))),
      }),
    );
  });

  return { conditions, selection, relation, aggregate, load, extras };
}

function allOf(all: Filter[]) {
  return shown<Filter>({ ...sequence(all), holds: (row, tenant) => and(all.map((each) => each.holds(row, tenant))) });
}

function refined(tie: Tie, refine: Selection) {
  const rows = (row: Row, tenant: number) => refine.pick(relatedRows(tie, row, tenant, refine.lifted), tenant);
  const tested = (row: Row, tenant: number) =>
    refine.pick(relatedRows(tie, row, tenant, refine.lifted), tenant, !tie.many);
  return shown({ text: `${tie.name}: ${refine.text}`, apply: refine.apply, tie, rows, tested });
}

const sum = (sizes: number[]) => sizes.reduce((a, b) => a + b, 0);
const AGGREGATES = {
  Count: (_: number[], count: number) => count,
  Exists: (_: number[], count: number) => count > 0,
  Sum: sum,
  Avg: (sizes: number[]) => (sizes.length > 0 ? sum(sizes) / sizes.length : null),
  Min: (sizes: number[]) => (sizes.length > 0 ? Math.min(...sizes) : null),
  Max: (sizes: number[]) => (sizes.length > 0 ? Math.max(...sizes) : null),
};

// The databases give an average to different numbers of digits.
const rounded = (value: unknown) => (typeof value === 'number' ? Math.round(value * 100) / 100 : value);

/** Fetched models as plain data. */
export const plain = (result: unknown) => JSON.parse(JSON.stringify(result, (_, value) => rounded(value)));

/** The rows that a selection gives at the head of a chain. */
export function evaluate(model: ModelName, selection: Selection, tenant: number) {
  return selection.pick(
    TABLES[model].filter((row) => selection.lifted || visibleTo(tenant, row)),
    tenant,
  );
}

/** A model and a tenant, with the parts drawn for that model. */
export function scenario<T>(parts: (model: ModelName) => { [K in keyof T]: fc.Arbitrary<T[K]> }) {
  const models: ModelName[] = ['members', 'members', 'teams', 'skills'];
  return fc.oneof(
    ...models.map((model) =>
      fc
        .tuple(fc.constantFrom(1, ...TENANTS), fc.record<T>(parts(model)))
        .map(([tenant, drawn]) => ({ model, tenant, ...(drawn as T) })),
    ),
  );
}
