import { isDeepStrictEqual } from 'node:util';
import { quoted, UsageError } from '../../errors';
import { checkedName } from '../../sql/fragment';
import { detachAlias } from './aliases';
import { isPlainObject } from './conditions';
import { type Expr, orZero } from '../expr';
import type { Output, Query } from '../query';
import { resolve } from '../resolve/resolve';
import { INTERNAL, isDriverName, referenceTo } from '../derive';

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
  const known = query.outputs.find((each) => each.property === property);
  // After reset('columns'), too, clauses may still use the name.
  const redefined = known ? !isDeepStrictEqual(known.expr, output.expr) : query.notes.cleared?.includes('columns');
  const base = redefined ? detachAlias(query, property) : query;
  return { ...base, outputs: [...base.outputs.filter((each) => each.property !== property), output] };
}

/** Reads the arguments of `columns` and `withColumns`: names, and objects from alias to name, fragment or Select. */
export function addColumns(query: Query, specs: readonly unknown[]): Query {
  const added = specs
    .flatMap((spec): [string, unknown][] => {
      if (typeof spec === 'string') return [[spec, spec]];
      if (isPlainObject(spec)) return Object.entries(spec);
      throw new UsageError(
        `${query.table.label}.columns() takes names, and objects such as { total: sql\`…\` }, not ${quoted(spec)}.`,
      );
    })
    .reduce((result, [alias, value]) => addOutput(result, checkedName(alias), resolve(query, value)), query);
  if (specs.length === 0 || (added.plain && added.outputs.length === 0))
    throw new UsageError(`${query.table.label}.columns() needs at least one column.`);
  return shareOutputs(added);
}

/** An output holds the expressions of the aliases that it names, since it may replace one of them. */
function inlined(expr: Expr): Expr {
  return expr.kind === 'alias' ? inlined(expr.inner) : mapOperands(expr, detached);
}

function detached(expr: Expr): Expr {
  return expr.kind === 'alias' ? { ...expr, detached: true } : mapOperands(expr, detached);
}

/** The expression with each of its direct operands changed. Those of paths and subqueries belong to other tables. */
export function mapOperands(expr: Expr, change: (operand: Expr) => Expr): Expr {
  switch (expr.kind) {
    case 'typed':
    case 'wrapped':
      return { ...expr, inner: change(expr.inner) };
    case 'aggregate':
      return { ...expr, argument: expr.argument && change(expr.argument) };
    case 'text':
      return { ...expr, parts: expr.parts.map((part) => change(part)) };
    case 'through':
      return { ...expr, condition: change(expr.condition) };
    case 'compare':
      return { ...expr, left: change(expr.left), right: change(expr.right) };
    case 'match':
      return { ...expr, left: change(expr.left) };
    case 'in':
      return { ...expr, left: expr.left.map((item) => change(item)) };
    case 'null':
    case 'empty':
    case 'not':
      return { ...expr, operand: change(expr.operand) };
    case 'and':
    case 'or':
      return { ...expr, items: expr.items.map((item) => change(item)) };
    default:
      return expr;
  }
}

/** Whether it is a column of this table, or of one that a path leads to. */
export function isStored(expr: Expr): boolean {
  return expr.kind === 'at' ? isStored(expr.inner) : expr.kind === 'column';
}

/** Whether it is a reference to a grouped or distinct value that no output holds. */
export function isKey(expr: Expr): boolean {
  return expr.kind === 'alias' && expr.name.startsWith(INTERNAL);
}

/**
 * PostgreSQL wants a grouped or distinct value to be one expression wherever it stands, down to its placeholders. So a
 * fragment that is written twice becomes a reference to the output, or else the key, that it equals.
 */
export function shareOutputs(query: Query): Query {
  if (!query.distinct && query.groups.length + query.distinctOn.length === 0) return query;
  const bare = (expr: Expr): Expr => (expr.kind === 'alias' && (expr.detached || isKey(expr)) ? expr.inner : expr);
  const keys = [...query.groups, ...query.distinctOn].map(bare);
  const shared = (given: Expr): Expr => {
    const expr = bare(given);
    if (expr.kind === 'column' || expr.kind === 'param' || expr.kind === 'alias') return expr;
    const output = query.outputs.find((each) => isDeepStrictEqual(each.expr, expr));
    if (output) return referenceTo(query, output);
    const at = isStored(expr) ? -1 : keys.findIndex((key) => isDeepStrictEqual(key, expr));
    if (at >= 0) return { kind: 'alias', name: `${INTERNAL}key${at}`, inner: expr };
    // MariaDB takes no alias inside an aggregate, and a fragment may be one.
    return expr.kind === 'text' || expr.kind === 'aggregate' ? expr : mapOperands(expr, shared);
  };
  const each = <T>(list: readonly T[], change: (item: T) => T): readonly T[] =>
    list.length > 0 ? list.map(change) : list;
  return {
    ...query,
    reads: query.reads?.map((read) => (read.property === undefined ? read : { ...read, expr: shared(read.expr) })),
    distinctOn: each(query.distinctOn, shared),
    groups: each(query.groups, shared),
    having: each(query.having, shared),
    orders: each(query.orders, (order) => ({ ...order, expr: shared(order.expr) })),
  };
}

/** Whether each group is one row of the table. */
export function isGroupedByKey({ table, groups }: Query): boolean {
  const names = groups.map((expr) => inlined(expr)).map((expr) => expr.kind === 'column' && expr.column.name);
  return table.key.length > 0 && table.key.every(({ name }) => names.includes(name));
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
