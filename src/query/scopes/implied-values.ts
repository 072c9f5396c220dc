import { ColumnInfo, type ColumnRef } from '../../mapping/table';
import { conjuncts, type Expr, type Param } from '../expr';
import type { Query } from '../query';
import { enforcedScopes, guardsOf } from './default-scopes';

/** The parameter that an expression is, bare or inside its type's `writeSql`. */
export function writtenParam(expr: Expr): Param | undefined {
  const inner = expr.kind === 'wrapped' && expr.wrapper === 'writeSql' ? expr.inner : expr;
  return inner.kind === 'param' ? inner : undefined;
}

/** The values that conditions fix columns to, which a row created through them starts with. */
export function impliedBy(conditions: readonly Expr[], implied = new Map<string, unknown>()): Map<string, unknown> {
  for (const expr of conjuncts(conditions)) {
    if (expr.kind !== 'compare' || expr.sign !== '=' || expr.left.kind !== 'column') continue;
    const [{ column }, param] = [expr.left, writtenParam(expr.right)];
    if (param && isWritable(column)) implied.set(column.property, (column.type ?? param.type).decode(param.value));
  }
  return implied;
}

function isWritable(column: ColumnRef): boolean {
  return !(column instanceof ColumnInfo && column.traits.readonly);
}

/** Evaluates the default scopes too, so one that throws stops the write. */
export function impliedValues(query: Query): Map<string, unknown> {
  const implied = impliedBy(guardsOf(query));
  if (query.table.enforced.size > 0) {
    // Left out, such a column would take a default that cannot be checked.
    for (const test of conjuncts(enforcedScopes(query).map(([, scope]) => scope))) {
      const column = test.kind === 'null' && test.operand.kind === 'column' && test.operand.column;
      if (column && isWritable(column)) implied.set(column.property, null);
    }
  }
  return impliedBy(query.fixed, impliedBy(query.where, implied));
}
