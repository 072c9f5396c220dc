import { UsageError } from '../errors';
import type { ColumnRef } from '../mapping/table';
import { fetchable } from './computed';
import { type Aggregate, aggregate, columnExpr, type Expr, ONE, typeOf } from './expr';
import { ordersOf } from './clauses/order';
import { blankQuery, NONE, type Output, type Query } from './query';

/** Whether the query's rows hold the columns of its table. */
export function isWhole(query: Query): boolean {
  return !query.plain && query.source?.whole !== false;
}

/** Whether a set operation brings in rows of another table, or values that are not those of the table's rows. */
export function isUnited({ source, table }: Query): boolean {
  if (!source) return false;
  const foreign = ({ query }: { query: Query }): boolean => query.table !== table || !isWhole(query) || isUnited(query);
  return isUnited(source.query) || (source.arms?.some(foreign) ?? false);
}

/** Whether the statement selects `*` from a table without a class. */
export function hasUnknownColumns(query: Query): boolean {
  return query.table.open && isWhole(query) && !query.reads;
}

function outputFor(column: ColumnRef): Output {
  return {
    name: column.name,
    property: column.name.startsWith(INTERNAL) ? undefined : column.property,
    expr: columnExpr(column),
  };
}

/** An output as another clause names it. */
export function referenceTo(query: Query, output: Output): Expr {
  const { property, expr } = output;
  return property !== undefined && query.outputs.includes(output)
    ? { kind: 'alias', name: property, inner: expr }
    : expr;
}

/** What the statement selects, in order. A table without a class has its unknown columns in front of these. */
export function outputsOf(query: Query): readonly Output[] {
  if (query.reads) return query.reads;
  if (query.plain) return query.outputs;
  const columns = [...(isWhole(query) ? query.table.stored : NONE), ...(query.source?.fields ?? NONE)];
  return [...columns.map(outputFor), ...query.outputs];
}

/** The query with these values, as the properties 0, 1 and so on, in place of each row. */
export function reading(query: Query, ...exprs: Expr[]): Query {
  const values = exprs.map((expr, index) => ({ name: `${INTERNAL}${index}`, property: `${index}`, expr }));
  // Where the outputs decide which rows there are, they must stay.
  const kept = query.plain && query.distinct ? query.outputs : query.outputs.filter(({ expr }) => mayFoldRows(expr));
  return {
    ...query,
    reads: kept.length === 0 ? values : [...kept.map((output) => ({ ...output, property: undefined })), ...values],
  };
}

/** A fragment may hold an aggregate, or a function that gives many rows. */
export function mayFoldRows(expr: Expr): boolean {
  if (expr.kind === 'typed' || expr.kind === 'alias' || expr.kind === 'at') return mayFoldRows(expr.inner);
  return expr.kind === 'text' || expr.kind === 'aggregate' || expr.kind === 'computed';
}

export const INTERNAL = '__scopeline_';

/** A value that is read along with the row, and kept off it. */
export function internal(name: string, expr: Expr): Output {
  return { name: INTERNAL + name, property: undefined, expr };
}

export function alsoReading(query: Query, ...outputs: Output[]): Query {
  return { ...query, outputs: [...query.outputs, ...outputs] };
}

/** A Select in the place of a value, or after IN. Without `columns` it stands for its primary key. */
export function asOperand(query: Query): Expr {
  const { table } = query;
  const values = isWhole(query) ? table.key.map(outputFor) : outputsOf(query);
  if (values.length === 0) {
    throw new UsageError(`A Select of ${table.label} inside another must say what it gives. Add columns('…').`);
  }
  return { kind: 'select', query: isWhole(query) ? { ...query, reads: values } : query, type: typeOf(values[0].expr) };
}

export function fieldFor(query: Query, { name, property, expr }: Output): ColumnRef {
  return { owner: query.table.label, property: property ?? name, name, type: typeOf(expr) };
}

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

/** The one-row query for an aggregate over exactly the rows that `query` gives. */
export function aggregated(query: Query, summary: Aggregate): Query {
  // Distinct rows can be sorted only by what they hold, which may be a computed column.
  const rows = unordered(query.distinct && isCut(query) ? fetchable(query) : query);
  if (isScan(rows)) return reading(rows, summary);
  const argument = summary.argument && internal('value', summary.argument);
  // A group need not have one value for each of the model's columns.
  const bare = isGrouped(rows) && !rows.distinct ? alsoReading({ ...rows, plain: true }, internal('one', ONE)) : rows;
  const outer = derive(argument ? alsoReading(bare, argument) : bare);
  return reading(outer, { ...summary, argument: argument && columnExpr(fieldFor(rows, argument)) });
}

export function counted(query: Query): Query {
  return aggregated(query, aggregate('count'));
}

/** A query that gives a row if `query` gives any. */
export function probe(query: Query): Query {
  const rows = unordered(query);
  return reading(rows.distinct && rows.offset ? derive(rows) : rows, ONE);
}

/** mysql2 refuses a result with a column named like `__proto__`. */
export function isDriverName(name: string): boolean {
  return /^__\w+__$/.test(name);
}
