import type { Expr } from '../expr';
import type { Query } from '../query';
import { sqlPartsOf } from '../walk';

/** The columns and paths that a part of a query names of the table at hand, and the `outer()` names in its subqueries. */
export function mentions(part: unknown, own = true): Expr[] {
  const node = part as Expr | Query | undefined;
  if (node?.kind === 'outer') return [node];
  if (node?.kind === 'column' || node?.kind === 'at') return own ? [node] : [];
  return node ? sqlPartsOf(node).flatMap((inner) => mentions(inner, own && node.kind !== 'query')) : [];
}
