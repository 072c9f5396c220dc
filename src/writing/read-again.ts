import type { RawRow } from '../dialects/dialect';
import type { ColumnInfo } from '../mapping/table';
import { guardsOf } from '../query/scopes/default-scopes';
import { allOf, columnExpr, type Expr, isNull } from '../query/expr';
import { dependsOn } from '../query/analysis/depends-on';
import { noting, type Query, restrict } from '../query/query';
import type { Fields } from '../rows/changes';
import { findMany } from '../reading/terminals/find';
import { keyToken } from '../rows/keys';
import { Stored } from '../rows/origin';
import { storedEquals } from '../query/encoded-values';

type Row = Stored & Fields;

/**
 * Reads rows again that `query` has inserted: for their computed columns, whose joins and subqueries RETURNING cannot
 * hold, or `wholly`, for what triggers did afterwards. A default scope may hide a new row, so those are lifted.
 */
export async function readAgain(
  query: Query,
  models: object[],
  wholly: boolean,
  uniqueKey: boolean,
): Promise<object[]> {
  const rows = models as Row[];
  const { key, computed, stored } = query.table;
  const keyOf = (row: Row): unknown[] => key.map(({ property }) => row[property]);
  const all = noting(query, { lifted: [...query.table.defaultScopes.keys()], primary: true });
  const found = await findMany(
    restrict(all, ...(uniqueKey ? [] : sharedScopeValues(query, rows))),
    rows.map((row) => (key.length === 1 ? keyOf(row)[0] : keyOf(row))),
  );
  const byKey = new Map<unknown, Row[]>();
  for (const row of found as Row[]) {
    const token = keyToken(key, keyOf(row));
    byKey.set(token, [...(byKey.get(token) ?? []), row]);
  }
  return rows.map((row) => {
    // Where the table's real key is wider than the model's, several rows have this key.
    const likeness = (other: Row): number => stored.filter((_, at) => agree(row, other, at)).length;
    const [whole] = byKey.get(keyToken(key, keyOf(row)))?.sort((a, b) => likeness(b) - likeness(a)) ?? [];
    if (wholly && whole) {
      if (whole instanceof Stored) Stored.remember(whole, rawOf(whole), Stored.originOf(row));
      return whole;
    }
    for (const { property } of computed) row[property] = whole?.[property];
    return row;
  });
}

/** Holds the columns that the default scopes test, a tenant's for one, to the values that all these rows have. */
function sharedScopeValues(query: Query, rows: readonly Row[]): Expr[] {
  const scopes = allOf(guardsOf(query));
  return query.table.stored.flatMap((column, at) => {
    if (!isFoundByValue(column) || !dependsOn(query.table, scopes, column)) return [];
    if (!rows.every((row) => agree(row, rows[0], at))) return [];
    const raw = rawOf(rows[0])[at];
    return [raw === null ? isNull(columnExpr(column)) : storedEquals(query, columnExpr(column), raw)];
  });
}

function isFoundByValue({ type: { base, array, custom } }: ColumnInfo): boolean {
  return !array && base !== 'json' && base !== 'float' && !custom?.readSql === !custom?.writeSql;
}

function rawOf(row: Row): RawRow {
  return Stored.rawOf(row) as RawRow;
}

function agree(row: Row, other: Row, at: number): boolean {
  const [a, b] = [rawOf(row)[at], rawOf(other)[at]];
  return a === b || (Buffer.isBuffer(a) && Buffer.isBuffer(b) && a.equals(b));
}
