import { isDeepStrictEqual } from 'node:util';
import { type Expr, isStored } from './expr';
import { INTERNAL, referenceTo } from './outputs';
import type { Query } from './query';
import { mapOperands } from './walk';

/** Whether it is a reference to a grouped or distinct value that no output holds. */
export function isGroupKey(expr: Expr): boolean {
  return expr.kind === 'alias' && expr.name.startsWith(INTERNAL);
}

/**
 * PostgreSQL wants a grouped or distinct value to be one expression wherever it stands, down to its placeholders. So a
 * fragment that is written twice becomes a reference to the output, or else the key, that it equals.
 */
export function shareOutputs(query: Query): Query {
  if (!query.distinct && query.groups.length + query.distinctOn.length === 0) return query;
  const bare = (expr: Expr): Expr => (expr.kind === 'alias' && (expr.detached || isGroupKey(expr)) ? expr.inner : expr);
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
