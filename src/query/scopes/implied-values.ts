import type { ColumnRef } from '../../mapping/table';
import { enforcedScopes, guardsOf } from './default-scopes';
import type { Expr, Param } from '../expr';
import type { Query } from '../query';

/** The parameter that an expression is, bare or inside its type's `writeSql`. */
export function writtenParam(expr: Expr): Param | undefined {
  const inner = expr.kind === 'wrapped' && expr.wrapper === 'writeSql' ? expr.inner : expr;
  return inner.kind === 'param' ? inner : undefined;
}

/** The values that conditions fix columns to, which a row created through them starts with. */
export function impliedBy(conditions: readonly Expr[], implied = new Map<string, unknown>()): Map<string, unknown> {
  for (const expr of conditions) {
    if (expr.kind === 'and') impliedBy(expr.items, implied);
    if (expr.kind !== 'compare' || expr.sign !== '=' || expr.left.kind !== 'column') continue;
    const [{ column }, param] = [expr.left, writtenParam(expr.right)];
    if (param && isWritable(column)) implied.set(column.property, (column.type ?? param.type).decode(param.value));
  }
  return implied;
}

function nullColumns(expr: Expr): ColumnRef[] {
  if (expr.kind === 'and') return expr.items.flatMap(nullColumns);
  return expr.kind === 'null' && expr.operand.kind === 'column' ? [expr.operand.column] : [];
}

function isWritable(column: ColumnRef): boolean {
  return !('traits' in column && (column.traits as { readonly?: boolean }).readonly);
}

/** Evaluates the default scopes too, so one that throws stops the write. */
export function impliedValues(query: Query): Map<string, unknown> {
  const implied = impliedBy(guardsOf(query));
  if (query.table.enforced.size > 0) {
    // Left out, such a column would take a default that cannot be checked.
    const nulls = enforcedScopes(query).flatMap(([, scope]) => nullColumns(scope));
    for (const { property } of nulls.filter(isWritable)) implied.set(property, null);
  }
  return impliedBy(query.fixed, impliedBy(query.where, implied));
}
