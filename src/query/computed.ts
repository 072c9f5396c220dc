import { DefinitionError } from '../errors';
import { nameOf } from '../mapping/types/codec';
import type { ColumnInfo, TableInfo } from '../mapping/table';
import { Sql } from '../sql/fragment';
import type { Deferred, Expr } from './expr';
import { isGroupedByKey, mapOperands, shareOutputs } from './clauses/columns';
import { blankQuery, concat, NONE, type Query } from './query';
import { resolve } from './resolve/resolve';
import { internal, isWhole } from './derive';

/** A computed column as a clause holds it. Within another one it is worked out at once, which finds circles. */
export function computedRef(table: TableInfo, column: ColumnInfo): Expr {
  return resolving.size > 0 ? computedExpr(table, column) : { kind: 'computed', table, type: column.type, column };
}

/** What the callback behind a deferred expression gives at this moment. */
export function expanded(expr: Deferred): Expr {
  const { table, type } = expr;
  if (expr.kind === 'computed') return computedExpr(table, expr.column);
  const given = type.custom?.[expr.wrapper]?.(new Sql({ kind: 'resolved', expr: expr.inner }));
  return { kind: 'typed', inner: resolve(blankQuery(table), given), type };
}

/** The expression behind a computed column, as it is at this moment. */
export function computedExpr(table: TableInfo, column: ColumnInfo): Expr {
  if (resolving.has(column)) {
    throw new DefinitionError(`The computed column ${nameOf(column)} leads back to itself. Break the circle.`);
  }
  resolving.add(column);
  try {
    const inner = resolve(blankQuery(table), column.traits.computed?.());
    return { kind: 'typed', inner, type: column.type, computed: column };
  } finally {
    resolving.delete(column);
  }
}

const resolving = new Set<ColumnInfo>();

/** The query as it is run for its models, which alone carry the computed columns. */
export function fetchable(query: Query): Query {
  const { table } = query;
  if (table.computed.length === 0 || query.reads || !isWhole(query)) return query;
  const values = table.computed.map((column, index) => ({
    ...internal(`computed${index}`, computedRef(table, column)),
    property: column.property,
  }));
  // PostgreSQL knows that a key decides the columns of its own table, but not those that a path leads to.
  const reached = isGroupedByKey(query) ? values.map(({ expr }) => expr).filter(holdsPath) : NONE;
  return shareOutputs({ ...query, outputs: [...values, ...query.outputs], groups: concat(query.groups, reached) });
}

function holdsPath(expr: Expr): boolean {
  if (expr.kind === 'computed') return holdsPath(expanded(expr));
  let found = expr.kind === 'at' || expr.kind === 'through';
  mapOperands(expr, (operand) => {
    found ||= holdsPath(operand);
    return operand;
  });
  return found;
}
