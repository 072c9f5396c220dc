import { UsageError } from '../errors';
import type { ColumnRef, TableInfo } from '../mapping/table';
import type { Expr } from './expr';

export interface Output {
  /** Its name in SQL, unique in any letter case. */
  readonly name: string;
  /** Its name on the row. What is read for the library's own use has none. */
  readonly property: string | undefined;
  readonly expr: Expr;
}

export interface Order {
  readonly expr: Expr;
  readonly descending: boolean;
  readonly nulls: 'first' | 'last' | undefined;
}

/** Where rows come from when that is not the model's table. */
export interface Source {
  readonly kind: 'select';
  readonly query: Query;
  /** The columns it offers besides the model's. */
  readonly fields: readonly ColumnRef[];
  /** Whether the model's own columns are among those it offers. */
  readonly whole: boolean;
}

/** The clauses that `reset` can take away. */
export const PARTS = ['where', 'order', 'limit', 'offset'] as const;
export type Part = (typeof PARTS)[number];

/**
 * A query as plain, immutable data. It knows no database and no alias: columns belong to "the table at hand",
 * so one scope serves wherever its model appears.
 */
export interface Query {
  readonly kind: 'query';
  readonly table: TableInfo;
  readonly source: Source | undefined;
  /** Values asked for by name, on top of the model's columns or, when `plain`, in their place. */
  readonly outputs: readonly Output[];
  readonly plain: boolean;
  /** What a terminal reads in place of the row. The outputs stay defined, as other clauses may name them. */
  readonly reads: readonly Output[] | undefined;
  readonly distinct: boolean;
  /** Joined by AND. Each is bracketed as it needs, so none can widen another. */
  readonly where: readonly Expr[];
  readonly orders: readonly Order[];
  readonly limit: Expr | undefined;
  readonly offset: Expr | undefined;
  /** The clause whose last condition an `or…` may still join. */
  readonly open: 'where' | 'having' | undefined;
  /** What this query takes away from a chain that it is appended to. */
  readonly cleared: readonly Part[];
  /** The names of the scopes that built it. */
  readonly scopes: readonly string[];
  readonly run: RunOptions;
}

/** How a query is run. None of this changes its SQL. */
export interface RunOptions {
  /** Set where it is not the model's own database. */
  readonly engine?: object;
}

export const DEFAULT_RUN: RunOptions = {};

export const NONE: readonly never[] = [];

export function blankQuery(table: TableInfo): Query {
  return {
    kind: 'query',
    table,
    source: undefined,
    outputs: NONE,
    plain: false,
    reads: undefined,
    distinct: false,
    where: NONE,
    orders: NONE,
    limit: undefined,
    offset: undefined,
    open: undefined,
    cleared: NONE,
    scopes: NONE,
    run: DEFAULT_RUN,
  };
}

export function concat<T>(first: readonly T[], second: readonly T[]): readonly T[] {
  return second.length === 0 ? first : first.length === 0 ? second : [...first, ...second];
}

export function restrict(query: Query, condition: Expr): Query {
  return { ...query, where: [...query.where, condition], open: undefined };
}

const EMPTIED: Readonly<Record<Part, Partial<Query>>> = {
  where: { where: NONE, open: undefined },
  order: { orders: NONE },
  limit: { limit: undefined },
  offset: { offset: undefined },
};

export function reset(query: Query, parts: readonly Part[]): Query {
  return Object.assign({ ...query, cleared: concat(query.cleared, parts) }, ...parts.map((part) => EMPTIED[part]));
}

/** Closes what a scope returned, so that nothing after it can reach into its conditions. */
export function sealScope(query: Query, name: string): Query {
  if (query.cleared.includes('where')) {
    throw new UsageError(`The scope ${query.table.label}.${name} resets the conditions. A scope can only add to them.`);
  }
  return { ...query, open: undefined, scopes: query.scopes.length === 0 ? [name] : [name, ...query.scopes] };
}

/** Adds a scope's clauses to a chain. */
export function append(chain: Query, scope: Query): Query {
  const base = scope.cleared.length > 0 ? reset(chain, scope.cleared) : chain;
  return {
    ...base,
    where: concat(base.where, scope.where),
    orders: concat(base.orders, scope.orders),
    outputs: concat(base.outputs, scope.outputs),
    plain: base.plain || scope.plain,
    distinct: base.distinct || scope.distinct,
    limit: scope.limit ?? base.limit,
    offset: scope.offset ?? base.offset,
    open: undefined,
    scopes: concat(base.scopes, scope.scopes),
  };
}

/** The first clause of a query that is not a condition, by the name of the method that adds it. */
export function firstNonCondition(query: Query): string | undefined {
  const present = {
    columns: query.outputs.length > 0,
    distinct: query.distinct,
    orderBy: query.orders.length > 0,
    limit: query.limit,
    offset: query.offset,
    reset: query.cleared.length > 0,
  };
  return Object.entries(present).find(([, found]) => found)?.[0];
}
