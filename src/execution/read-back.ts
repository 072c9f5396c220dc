import { UsageError } from '../errors';
import { guardsOf } from '../query/defaults';
import { columnExpr, compare, type Expr, typeOf } from '../query/expr';
import { conjuncts, mentions } from '../query/mentions';
import { pinnedBy } from '../query/pinned';
import { NONE, noting, type Query, restrict } from '../query/query';
import type { Assignment } from '../query/writes';
import { fetchAll, fetchRow } from './fetch';

/** The types whose values are stored as they are given, without rounding. */
const EXACT = new Set<unknown>(['integer', 'bigint', 'boolean', 'text', 'uuid']);

/**
 * The row that an update has just written. The model's key may be unique only within its default scopes, so where the
 * update has moved the row out of them, no more of their conditions are given up than it takes to find it.
 */
export async function readBack(query: Query, key: readonly Expr[], set: readonly Assignment[]): Promise<object> {
  const { table } = query;
  const rows = restrict({ ...query, where: NONE, lock: { mode: 'no key update', wait: undefined } }, ...key);
  const shown = await fetchRow(rows);
  if (shown) return shown;

  const written = new Set(set.map(({ column }) => column.property));
  const isMoved = (expr: Expr): boolean =>
    expr.kind === 'column' ? written.has(expr.column.property) : expr.kind === 'outer' && written.has(expr.name);
  const untouched = conjuncts(guardsOf(query)).filter((guard) => !mentions(guard).some(isMoved));
  const named = new Set(mentions(guardsOf(query)).map((expr) => expr.kind === 'column' && expr.column.property));
  const exact = set
    .filter(({ value }) => value.kind === 'param' && value.value !== null)
    .filter(({ value }) => EXACT.has(typeOf(value)?.base) && !typeOf(value)?.array);
  const equal = ({ column, value }: Assignment): Expr => compare(columnExpr(column), '=', value);
  const unscoped = noting(rows, { lifted: [...table.defaultScopes.keys()] });
  const attempts = [
    [...untouched, ...exact.filter(({ column }) => named.has(column.property)).map(equal)],
    // A fragment or a path may depend on a written column without naming it.
    [...untouched.filter((guard) => pinnedBy([guard]).size > 0), ...exact.map(equal)],
  ];
  for (const conditions of attempts) {
    const found = await fetchAll(restrict(unscoped, ...conditions));
    if (found.length === 1) return found[0];
    if (found.length > 1) {
      throw new UsageError(
        `This ${table.label} leaves its default scopes, and its key is not unique outside them. Use updateAll().`,
      );
    }
  }
  throw new UsageError(`The key of ${table.label} cannot be set from itself on save(). Use updateAll().`);
}
