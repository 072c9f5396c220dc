import type { Raw, RawRow } from '../dialects/dialect';
import { NotFoundError, UsageError } from '../errors';
import type { ColumnInfo, ColumnRef, TableInfo } from '../mapping/table';
import { storedEquals } from '../query/encoded-values';
import { columnExpr, type Expr, isNull } from '../query/expr';
import { blankQuery, concat, noting, type Query, restrict } from '../query/query';
import { enforcedScopes } from '../query/scopes/default-scopes';
import { impliedBy } from '../query/scopes/implied-values';
import { engineOfRow, originOf, rawOf, type Stored } from './origin';

export function refuseMixed(table: TableInfo, row: object): void {
  if (!originOf(row)?.mixed) return;
  throw new UsageError(
    `This ${table.label} came from a union with another source, so it may not be a row of "${table.name}". ` +
      'Fetch it from its own model.',
  );
}

/** The table, as the query that fetched the row saw it. */
export function originQuery(table: TableInfo, row: object, lift?: readonly string[]): Query {
  refuseMixed(table, row);
  return noting(blankQuery(table), {
    engine: engineOfRow(row, table),
    lifted: concat(originOf(row)?.lifted, lift),
    primary: true,
  });
}

const tenantColumns = new WeakMap<TableInfo, Set<string>>();

/** The columns that a model's enforced scopes hold equal to a value. Its key may be unique only together with them. */
export function tenantColumnsOf(table: TableInfo): ColumnInfo[] {
  const known = tenantColumns.get(table) ?? new Set();
  try {
    const conditions = enforcedScopes(blankQuery(table)).map(([, condition]) => condition);
    for (const property of impliedBy(conditions).keys()) tenantColumns.set(table, known.add(property));
  } catch {
    // A lifted scope may throw for want of a tenant. One that is not lifted throws again for the statement.
  }
  return table.stored.filter(({ property }) => known.has(property));
}

/** The condition that a column holds what the driver gave for it, be that NULL. */
export function holdsRaw(query: Query, column: ColumnRef, raw: Raw): Expr {
  return raw === null ? isNull(columnExpr(column)) : storedEquals(query, columnExpr(column), raw);
}

/** The conditions that keep a stored row apart from other tenants' rows of its key. */
export function sameTenant(query: Query, raw: RawRow | undefined): Expr[] {
  const { table } = query;
  if (!raw || table.enforced.size === 0) return [];
  return tenantColumnsOf(table).map((column) => holdsRaw(query, column, raw[table.stored.indexOf(column)]));
}

export function gone({ label }: TableInfo): NotFoundError {
  return new NotFoundError(`This ${label} is no longer there, or a default scope now hides it.`);
}

/** The query for just this row, by the key that it had in the database. */
export function queryForRow(table: TableInfo, row: Stored, call: string, lift?: readonly string[]): Query {
  const query = originQuery(table, row, lift);
  const raw = rawOf(row);
  const key = table.keyFor(`${call}()`) as readonly ColumnInfo[];
  if (!raw)
    throw new UsageError(`This ${table.label} is not in the database yet, so ${call}() cannot work. Save it first.`);
  if (originOf(row)?.deleted) throw gone(table);
  return restrict(
    query,
    ...key.map((column) => storedEquals(query, columnExpr(column), raw[table.stored.indexOf(column)])),
    ...sameTenant(query, raw),
  );
}
