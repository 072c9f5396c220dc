import { checkOptions, invalid, quoted, UsageError } from '../../errors';
import { columnExpr, type Expr, ONE, typeOf } from '../expr';
import { columnBehind, findName, stepsToMany, toManyError } from '../resolve/names';
import { shareOutputs } from './columns';
import { concat, copyOf, limited, type Order, type Query } from '../query';
import { countIn, resolve, rowCount } from '../resolve/resolve';
import { isUnited, isWhole, mayFoldRows, outputsOf, referenceTo } from '../derive';

export interface OrderOptions {
  /** Where NULLs go. Without it each database does as it does by itself. */
  readonly nulls?: 'first' | 'last';
}

export function addOrder(query: Query, column: unknown, direction: unknown = 'asc', options?: OrderOptions): Query {
  const word = typeof direction === 'string' ? direction.toLowerCase() : direction;
  if (word !== 'asc' && word !== 'desc') {
    throw new UsageError(`${query.table.label}.orderBy() has no direction ${quoted(direction)}. Use "asc" or "desc".`);
  }
  const nulls = options?.nulls;
  if (options) checkOptions(`${query.table.label}.orderBy()`, options, ['nulls']);
  if (nulls !== undefined && nulls !== 'first' && nulls !== 'last') {
    throw new UsageError(`${query.table.label}.orderBy() puts nulls "first" or "last", not ${quoted(nulls)}.`);
  }
  const order = { expr: resolve(query, column, 'alias'), descending: word === 'desc', nulls };
  const many = order.expr.kind === 'at' && stepsToMany(order.expr).at(-1);
  if (many) throw toManyError(query, many);
  const copy = copyOf(query);
  copy.orders = concat(query.orders, [order]);
  return shareOutputs(copy);
}

export function ascending(expr: Expr): Order {
  return { expr, descending: false, nulls: undefined };
}

export function reversed(orders: readonly Order[]): Order[] {
  return orders.map(({ expr, descending, nulls }) => ({
    expr,
    descending: !descending,
    nulls: nulls && (nulls === 'first' ? 'last' : 'first'),
  }));
}

/** The query with an order that leaves no two different rows tied, so that pages neither repeat nor skip. */
export function totallyOrdered(query: Query): Query {
  const missing = tieBreakers(query).filter((expr) => !query.orders.some((order) => sameExpr(order.expr, expr)));
  return missing.length === 0 ? query : { ...query, orders: [...query.orders, ...missing.map(ascending)] };
}

function tieBreakers(query: Query): readonly Expr[] {
  const { table, source, distinct, joins } = query;
  if (query.groups.length > 0 && !distinct) return query.groups;
  // Rows of nothing but fragments may be aggregates, which have no key.
  const keyless =
    query.plain && (distinct || query.outputs.every(({ expr }) => mayFoldRows(expr) || expr.kind === 'select'));
  const keyed = table.key.length > 0 && source?.whole !== false && !keyless;
  const key = keyed ? table.key.map(columnExpr) : [];
  // A join can repeat a key, and the rows that share one then differ in what else they hold.
  if (keyed && joins.length === 0 && !source) return key;
  // So can the arms of a union, whose rows may come from several tables.
  const rest = outputsOf(query).slice(keyed && isWhole(query) && !isUnited(query) ? table.stored.length : 0);
  const values = rest.filter(({ property, expr }) => property !== undefined && typeOf(expr)?.base !== 'json');
  return [...key, ...values.map((output) => referenceTo(query, output))];
}

/** The order that the statement has. DISTINCT ON needs its own values first. */
export function ordersOf({ orders, distinctOn }: Query): readonly Order[] {
  if (distinctOn.length === 0) return orders;
  const leading = distinctOn.map((expr) => ({
    ...(orders.find((order) => sameExpr(order.expr, expr)) ?? ascending(expr)),
    expr,
  }));
  const place = ({ expr }: Order): number => orders.findIndex((order) => sameExpr(order.expr, expr)) >>> 0;
  const others = orders.filter((order) => !distinctOn.some((expr) => sameExpr(order.expr, expr)));
  return [...leading.sort((a, b) => place(a) - place(b)), ...others];
}

export function sameExpr(a: Expr, b: Expr): boolean {
  if (a.kind === 'at' && b.kind === 'at')
    return a.step.name === b.step.name && a.step.many === b.step.many && sameExpr(a.inner, b.inner);
  if (a.kind === 'alias' && a.inner.kind === 'column') return sameExpr(a.inner, b);
  if (b.kind === 'alias' && b.inner.kind === 'column') return sameExpr(a, b.inner);
  if (a.kind === 'column' && b.kind === 'column') return a.column.name === b.column.name;
  if (a.kind !== 'alias' || b.kind !== 'alias') return a === b;
  return a.inner === b.inner || (a.name === b.name && !a.detached && !b.detached);
}

export function checkedCount(query: Query, call: string, count: unknown, least = 0): number {
  if (Number.isSafeInteger(count) && (count as number) >= least) return count as number;
  const message = `${query.table.label}.${call}() takes a whole number from ${least} up.`;
  throw count === undefined ? new UsageError(message) : invalid(call, message);
}

/** `take` rows after `skip`, counted within the query's own limit and offset. */
export function slice(query: Query, skip: number, take: number): Query {
  const limit = Math.max(0, Math.min(take, (countIn(query.limit) ?? Infinity) - skip));
  const offset = Math.min(skip + (countIn(query.offset) ?? 0), Number.MAX_SAFE_INTEGER);
  return limited(query, rowCount(limit), offset === 0 ? undefined : rowCount(offset));
}

/** At most the first row. */
export function firstRow(query: Query): Query {
  return countIn(query.limit) === 0 ? query : limited(query, ONE, query.offset);
}

/** Whether a name may go into `orderBy`, also when a request has sent it. */
export function canSortBy(query: Query, name: unknown): boolean {
  const expr = typeof name === 'string' && name.split('.').length <= 6 ? findName(query, name, 'alias') : undefined;
  if (!expr || stepsToMany(expr).length > 0 || columnBehind(expr)?.traits.hidden) return false;
  return typeOf(expr)?.base !== 'json';
}
