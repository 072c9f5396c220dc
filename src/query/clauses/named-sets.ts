import { anyOf, type Expr } from '../expr';

/** The name of the set that a condition is, if it is one. */
export function setOf(expr: Expr): string | undefined {
  return expr.kind === 'or' ? expr.set : undefined;
}

/** Adds a condition to a list. A named set joins the one of its name. */
export function addToSet(where: readonly Expr[], added: Expr): readonly Expr[] {
  const at = setOf(added) === undefined ? -1 : where.findIndex((expr) => setOf(expr) === setOf(added));
  const known = where[at];
  if (known?.kind !== 'or' || added.kind !== 'or') return [...where, added];
  return where.with(at, { ...known, items: [...known.items, ...added.items] });
}

/** The same conditions, which nothing can join any more. */
export function closeSets(where: readonly Expr[]): readonly Expr[] {
  return where.some(setOf) ? where.map((expr) => (expr.kind === 'or' ? anyOf(expr.items) : expr)) : where;
}
