import type { ColumnRef } from '../mapping/table';
import { guardsOf } from './defaults';
import type { Expr } from './expr';
import type { Query } from './query';

/** The values that conditions fix columns to, which a row created through them starts with. */
export function pinnedBy(conditions: readonly Expr[], pinned = new Map<string, unknown>()): Map<string, unknown> {
  for (const expr of conditions) {
    if (expr.kind === 'and') pinnedBy(expr.items, pinned);
    if (expr.kind !== 'compare' || expr.sign !== '=' || expr.left.kind !== 'column' || expr.right.kind !== 'param')
      continue;
    const { column } = expr.left;
    const { type, value } = expr.right;
    if (isWritable(column)) pinned.set(column.property, (column.type ?? type).decode(value));
  }
  return pinned;
}

function isWritable(column: ColumnRef): boolean {
  return !('traits' in column && (column.traits as { readonly?: boolean }).readonly);
}

/** Evaluates the default scopes too, so one that throws stops the write. */
export function pinnedValues(query: Query): Map<string, unknown> {
  return pinnedBy(query.fixed, pinnedBy(query.where, pinnedBy(guardsOf(query))));
}
