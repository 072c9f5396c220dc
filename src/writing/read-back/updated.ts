import { engineOf } from '../../database/registry';
import type { TableFacts } from '../../dialects/facts';
import { UsageError } from '../../errors';
import { mentions } from '../../query/analysis/mentions';
import { columnExpr, compare, conjuncts, type Expr, typeOf } from '../../query/expr';
import { NONE, noting, type Query, restrict } from '../../query/query';
import { guardsOf } from '../../query/scopes/default-scopes';
import { impliedBy } from '../../query/scopes/implied-values';
import type { Assignment } from '../../query/writes';
import { fetchAll, fetchRow } from '../../reading/terminals/fetch';
import { hasUniqueKey, intervenes } from '../predict';

/** The types whose values are stored as they are given, without rounding. */
const EXACT = new Set<unknown>(['integer', 'bigint', 'boolean', 'text', 'uuid']);

export function isExact({ value }: Assignment): boolean {
  return value.kind === 'param' && value.value !== null && EXACT.has(typeOf(value)?.base) && !typeOf(value)?.array;
}

export function equalsWritten({ column, value }: Assignment): Expr {
  return compare(columnExpr(column), '=', value);
}

/**
 * The row that an update has just written. The model's key may be unique only within its default scopes, so where the
 * update has moved the row out of them, no more of their conditions are given up than it takes to find it.
 */
export async function readUpdated(
  query: Query,
  key: readonly Expr[],
  set: readonly Assignment[],
  facts: TableFacts | undefined,
): Promise<object | undefined> {
  const { table } = query;
  // PostgreSQL cannot lock the rows of every view.
  const lockable = !facts?.view || engineOf(query).dialect.readsSnapshot;
  const rows = restrict(
    { ...query, where: NONE, lock: lockable ? { mode: 'no key update', wait: undefined } : undefined },
    ...key,
  );
  const shown = await fetchRow(rows);
  if (shown) return shown;

  const written = new Set(set.map(({ column }) => column.property));
  const isMoved = (expr: Expr): boolean =>
    expr.kind === 'column' ? written.has(expr.column.property) : expr.kind === 'outer' && written.has(expr.name);
  const untouched = conjuncts(guardsOf(query)).filter((guard) => !mentions(guard).some(isMoved));
  const named = new Set(mentions(guardsOf(query)).map((expr) => expr.kind === 'column' && expr.column.property));
  const exact = set.filter(isExact);
  const unscoped = noting(rows, { lifted: [...table.defaultScopes.keys()] });
  const attempts = [
    [...untouched, ...exact.filter(({ column }) => named.has(column.property)).map(equalsWritten)],
    // A fragment or a path may depend on a written column without naming it.
    [...untouched.filter((guard) => impliedBy([guard]).size > 0), ...exact.map(equalsWritten)],
    // A trigger may have moved it.
    ...(hasUniqueKey(facts, table) && intervenes(facts, 'update') ? [[]] : []),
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
  return undefined;
}
