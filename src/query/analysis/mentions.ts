import type { Expr } from '../expr';

/** The conditions of a list, with the groups that are joined by AND laid flat. */
export function conjuncts(conditions: readonly Expr[]): Expr[] {
  return conditions.flatMap((expr) => (expr.kind === 'and' ? conjuncts(expr.items) : expr));
}

/** The columns and paths that a part of a query names of the table at hand, and the `outer()` names in its subqueries. */
export function mentions(data: unknown, own = true): Expr[] {
  if (Array.isArray(data)) return data.flatMap((item) => mentions(item, own));
  if (typeof data !== 'object' || data === null || data.constructor !== Object) return [];
  const node = data as Expr | { kind: 'query' };
  if (node.kind === 'param') return [];
  if (node.kind === 'outer') return [node];
  if (node.kind === 'column' || node.kind === 'at') return own ? [node] : [];
  return Object.entries(node).flatMap(([key, part]) =>
    key === 'notes' ? [] : mentions(part, own && node.kind !== 'query'),
  );
}
