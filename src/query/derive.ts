import { columnExpr, type Expr, mayFoldRows } from './expr';
import { alsoReading, fieldFor, internal, isWhole, outputsOf } from './outputs';
import { blankQuery, NONE, type Query } from './query';
import { ordersOf } from './total-order';

/** A blank query over the rows of another. */
export function derive(query: Query): Query {
  const whole = isWhole(query) && !query.reads;
  const fields = outputsOf(query)
    .slice(whole ? query.table.stored.length : 0)
    .map((output) => fieldFor(query, output));
  return {
    ...blankQuery(query.table),
    source: { query, fields, whole },
    scopes: query.scopes,
    notes: query.notes,
  };
}

/** Whether the order decides which rows there are. */
export function isCut(query: Query): boolean {
  return query.limit !== undefined || query.offset !== undefined || query.distinctOn.length > 0;
}

/** The same rows in the same order, from a query whose own order decides nothing more. */
export function unlimited(query: Query): Query {
  return isCut(query) ? deriveInOrder(query) : query;
}

/** A blank query over the rows of another, in the same order. */
export function deriveInOrder(query: Query): Query {
  const all = ordersOf(query);
  const depth = query.source?.fields.length ?? 0;
  const values = all.map(({ expr }, index) => internal(`order${depth + index}`, expr));
  const orders = all.map((order, index) => ({ ...order, expr: columnExpr(fieldFor(query, values[index])) }));
  return { ...derive(alsoReading(query, ...values)), orders };
}

export function isGrouped(query: Query): boolean {
  return query.groups.length > 0 || query.having.length > 0;
}

/** Whether each row of the result is one row of the FROM clause. */
export function isFlat(query: Query): boolean {
  if (query.distinct || query.distinctOn.length > 0 || isGrouped(query)) return false;
  return !query.outputs.some(({ expr }) => mayFoldRows(expr));
}

/** Whether the rows are just those that pass the conditions, so that an aggregate can take the row's place. */
export function isScan(query: Query): boolean {
  return isFlat(query) && !query.limit && !query.offset && !query.lock;
}

/** Without a limit or an offset, an order cannot change which rows there are. */
export function unordered(query: Query): Query {
  return isCut(query) ? query : { ...query, orders: NONE };
}

/** Whether each group is one row of the table. */
export function isGroupedByKey({ table, groups }: Query): boolean {
  const nameOf = (expr: Expr): unknown =>
    expr.kind === 'alias' ? nameOf(expr.inner) : expr.kind === 'column' && expr.column.name;
  const names = groups.map(nameOf);
  return table.key.length > 0 && table.key.every(({ name }) => names.includes(name));
}

/** Whether a join keeps rows that have no row of the query's own table. */
export function keepsUnmatched({ joins }: Query): boolean {
  return joins.some(({ type }) => type === 'right' || type === 'full');
}
