import { isDeepStrictEqual } from 'node:util';
import { quoted, UsageError } from '../errors';
import { checkedName } from '../sql/fragment';
import { isPlainObject } from './conditions';
import { type Expr, orZero } from './expr';
import type { Output, Query } from './query';
import { resolve } from './resolve';
import { isDriverName, referenceTo } from './rows';

/** Adds a value to the row, in place of an earlier one of that name. */
export function addOutput(query: Query, property: string, expr: Expr): Query {
  if (
    !query.plain &&
    (query.table.columns.has(property) ||
      query.table.relations.has(property) ||
      (!query.table.open && property in query.table.model.prototype))
  ) {
    throw new UsageError(
      `${query.table.label} already has a property ${quoted(property)}. Give the value another name.`,
    );
  }
  const others = query.outputs.filter((output) => output.property !== property);
  const taken = [...query.table.stored, ...(query.source?.fields ?? []), ...others].map(({ name }) =>
    name.toLowerCase(),
  );
  const own =
    expr.kind === 'column' && query.plain && !others.some(({ name }) => name.toLowerCase() === property.toLowerCase());
  // PostgreSQL cuts names at 63 bytes, and MariaDB refuses a subquery with one name twice, in any letter case.
  const stem = Buffer.byteLength(property) > 58 || isDriverName(property) ? 'value' : property;
  let name = stem;
  for (let count = 2; !own && taken.includes(name.toLowerCase()); count++) name = `${stem}_${count}`;
  const sum = expr.kind === 'aggregate' && expr.name === 'sum';
  const output: Output = { name, property, expr: sum ? orZero(inlined(expr)) : inlined(expr) };
  return { ...query, outputs: [...others, output] };
}

/** Reads the arguments of `columns` and `withColumns`: names, and objects from alias to name, fragment or Select. */
export function addColumns(query: Query, specs: readonly unknown[]): Query {
  if (specs.length === 0) throw new UsageError(`${query.table.label}.columns() needs at least one column.`);
  const added = specs
    .flatMap((spec): [string, unknown][] => {
      if (typeof spec === 'string') return [[spec, spec]];
      if (isPlainObject(spec)) return Object.entries(spec);
      throw new UsageError(
        `${query.table.label}.columns() takes names, and objects such as { total: sql\`…\` }, not ${quoted(spec)}.`,
      );
    })
    .reduce((result, [alias, value]) => addOutput(result, checkedName(alias), resolve(query, value)), query);
  return shareOutputs(added);
}

/** An output holds the expressions of the aliases that it names, since it may replace one of them. */
function inlined(expr: Expr): Expr {
  if (expr.kind === 'alias') return inlined(expr.inner);
  if (expr.kind === 'typed') return { ...expr, inner: inlined(expr.inner) };
  if (expr.kind === 'aggregate') return { ...expr, argument: expr.argument && inlined(expr.argument) };
  if (expr.kind !== 'text') return expr;
  return { ...expr, parts: expr.parts.map((part) => inlined(part)) };
}

/**
 * PostgreSQL wants a grouped or distinct value to be one expression wherever it stands, down to its placeholders. So a
 * fragment that is written twice becomes a reference to the output that it equals.
 */
export function shareOutputs(query: Query): Query {
  if (query.outputs.length === 0 || (!query.distinct && query.groups.length + query.distinctOn.length === 0))
    return query;
  const shared = (expr: Expr): Expr => {
    const output = expr.kind !== 'column' && query.outputs.find((each) => isDeepStrictEqual(each.expr, expr));
    if (output) return referenceTo(query, output);
    if (expr.kind === 'compare') return { ...expr, left: shared(expr.left) };
    return expr.kind === 'and' || expr.kind === 'or' ? { ...expr, items: expr.items.map(shared) } : expr;
  };
  const each = <T>(list: readonly T[], change: (item: T) => T): readonly T[] =>
    list.length > 0 ? list.map(change) : list;
  return {
    ...query,
    distinctOn: each(query.distinctOn, shared),
    groups: each(query.groups, shared),
    having: each(query.having, shared),
    orders: each(query.orders, (order) => ({ ...order, expr: shared(order.expr) })),
  };
}

/** Adds to the values that rows are grouped by, or distinct on. */
export function addKeys(query: Query, clause: 'groups' | 'distinctOn', columns: readonly unknown[]): Query {
  if (columns.length === 0) {
    throw new UsageError(
      `${query.table.label}.${clause === 'groups' ? 'groupBy' : clause}() needs at least one column.`,
    );
  }
  const added = columns.map((column) => resolve(query, column, 'alias'));
  return shareOutputs({ ...query, [clause]: [...query[clause], ...added] });
}
