import { columnExpr, type Expr, holdsAggregate } from '../query/expr';
import { totallyOrdered } from '../query/ordering';
import { type Query, restrict } from '../query/query';
import { asOperand, isCut, isFlat, isWhole, unlimited } from '../query/rows';

/**
 * The same rows, in a form that further clauses can only narrow. Under a limit, a new condition or order would bring
 * in rows from beyond it, so the rows within the limit are settled first.
 */
export function fenced(chain: Query): Query {
  const query = { ...chain, open: undefined };
  if (!isCut(query)) return query;
  const ordered = totallyOrdered(query);
  const { table, source, joins } = query;
  if (source || joins.length > 0 || table.key.length === 0 || !isWhole(query) || !isFlat(query))
    return unlimited(ordered);
  // By key where that can be done, which leaves the rows those of the table, for updateAll() and deleteAll().
  const within: Expr = {
    kind: 'in',
    left: table.key.map(columnExpr),
    right: asOperand({ ...ordered, lock: undefined }),
  };
  return restrict({ ...query, limit: undefined, offset: undefined }, within);
}

/** Adds a request's condition. One on the `fields` that sum up a group belongs in HAVING. */
export function narrowed(query: Query, condition: Expr, fields: readonly Expr[]): Query {
  const onGroups = fields.some((field) => field.kind === 'alias' && holdsAggregate(field.inner));
  // One bracket: SQLite refuses a long flat list of conditions, and create() must not take its values from a request.
  const closed: Expr = { kind: 'or', items: [condition] };
  return onGroups ? { ...query, having: [...query.having, closed] } : restrict(query, closed);
}
