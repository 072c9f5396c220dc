import type { RawRow } from '../dialects/dialect';
import { UsageError } from '../errors';
import { NOT_DELETED } from '../mapping/decorators/lifecycle-decorators';
import type { ColumnInfo, TableInfo } from '../mapping/table';
import { enforcedScopes, guardsOf } from '../query/scopes/default-scopes';
import { columnExpr, type Expr, isNull } from '../query/expr';
import { impliedBy } from '../query/scopes/implied-values';
import { blankQuery, concat, noting, type Query } from '../query/query';
import { type Fields, sameValue } from './changes';
import { engineOfRow, type Origin, Stored } from './origin';
import { storedEquals } from '../query/encoded-values';
import { isWhole, outputsOf } from '../query/outputs';

/** Whether two models map one table. */
export function sameTable(a: TableInfo, b: TableInfo): boolean {
  return a.name === b.name && a.options.schema === b.options.schema && a.options.connection === b.options.connection;
}

/** Whether what a query gives under the names of a table's key is the key of its own rows. */
function givesKey(query: Query, { key }: TableInfo): boolean {
  if (isWhole(query)) return true;
  const outputs = outputsOf(query);
  return key.every(({ property, name }) => {
    const expr = outputs.find((output) => output.property === property)?.expr;
    return expr?.kind === 'column' && expr.column.name === name;
  });
}

/** The queries of the table that a query's rows may come from. Undefined stands for any other source. */
function armsOf(query: Query, table: TableInfo): (Query | undefined)[] {
  const { source } = query;
  if (!givesKey(query, table)) return [undefined];
  if (!source) return [sameTable(query.table, table) ? query : undefined];
  // An intersection or a difference gives only rows of its left side.
  const added = source.arms?.filter(({ operator }) => operator.startsWith('union')) ?? [];
  return [source, ...added].flatMap((arm) => armsOf(arm.query, table));
}

/** Tells the models of a subquery or union which arms they may have come from. */
export function traceOrigins(query: Query, rows: readonly object[]): void {
  const { table } = query;
  if (!(rows[0] instanceof Stored)) return;
  const shared = Stored.originOf(rows[0]) as Origin;
  const settle = (origin: (row: Fields) => Origin): void => {
    for (const row of rows as (Stored & Fields)[]) Stored.remember(row, Stored.rawOf(row), origin(row));
  };
  const arms = armsOf(query, table);
  if (!arms.every((arm) => arm !== undefined)) return settle(() => ({ ...shared, mixed: true }));

  const names = [...table.defaultScopes.keys()];
  const lifting = (name: string): number => arms.filter(({ notes }) => notes.lifted?.includes(name)).length;
  if (names.every((name) => lifting(name) % arms.length === 0)) return;
  // Where the arms differ, a scope is lifted for the rows that it visibly hides, or failing that as in the first arm.
  const tests = names.map((name): ((row: Fields) => boolean) => {
    if (lifting(name) % arms.length === 0) return () => lifting(name) > 0;
    const first = shared.lifted?.includes(name) === true;
    if (name === NOT_DELETED) return (row) => first || row[(table.roles.deletedAt as ColumnInfo).property] !== null;
    const guards = guardsOf(noting(blankQuery(table), { lifted: names.filter((other) => other !== name) }));
    const implied = [...impliedBy(guards)];
    const unknown = implied.length < guards.flatMap((guard) => (guard.kind === 'and' ? guard.items : guard)).length;
    return (row) =>
      (first && unknown) ||
      implied.some(([property, value]) => !sameValue(table.column(property) as ColumnInfo, row[property], value));
  });
  settle((row) => ({ ...shared, lifted: names.filter((_, at) => tests[at](row)) }));
}

export function refuseMixed(table: TableInfo, row: object): void {
  if (!Stored.originOf(row)?.mixed) return;
  throw new UsageError(
    `This ${table.label} came from a union with another source, so it may not be a row of "${table.name}". ` +
      'Fetch it from its own model.',
  );
}

/** The table, as the query that fetched the row saw it. */
export function homeOf(table: TableInfo, row: object, lift?: readonly string[]): Query {
  refuseMixed(table, row);
  return noting(blankQuery(table), {
    engine: engineOfRow(row, table),
    lifted: concat(Stored.originOf(row)?.lifted, lift),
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

/** The conditions that these columns hold what they held in a stored row. */
function asStored(query: Query, columns: readonly ColumnInfo[], raw: RawRow): Expr[] {
  return columns.map((column) => {
    const value = raw[query.table.stored.indexOf(column)];
    return value === null ? isNull(columnExpr(column)) : storedEquals(query, columnExpr(column), value);
  });
}

/** The conditions that keep a stored row apart from other tenants' rows of its key. */
export function sameTenant(query: Query, raw: RawRow | undefined): Expr[] {
  return raw && query.table.enforced.size > 0 ? asStored(query, tenantColumnsOf(query.table), raw) : [];
}
