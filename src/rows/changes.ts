import { isDeepStrictEqual } from 'node:util';
import type { Dialect, Raw, RawRow } from '../dialects/dialect';
import type { ColumnInfo, TableInfo } from '../mapping/table';
import { identityOf } from '../mapping/types/column-types';
import { isPlainCopy } from '../mapping/types/exact-dates';
import { comparableJson, inheritDigits, parseJson } from '../mapping/types/exact-json';
import { QueryHolder } from '../query/query-holder';
import { Sql } from '../sql/fragment';
import { readerFor } from './hydrate';
import { type Fields, originOf, rawOf, type Stored } from './origin';

export type Changes = Record<string, { from: unknown; to: unknown }>;

/** Whether it is a fragment or a Select, which the database works out. */
export function isSql(value: unknown): boolean {
  return Sql.nodeOf(value) !== undefined || QueryHolder.find(value) !== undefined;
}

/** Text that is equal for two values that would be stored alike. What cannot be stored stands for itself. */
export function fingerprint(column: ColumnInfo, value: unknown): unknown {
  if (value === null || value === undefined || isSql(value)) return value;
  try {
    return `=${identityOf(column.type.base, column.type.encodeStored(value, column))}`;
  } catch {
    return value;
  }
}

export function sameValue(column: ColumnInfo, a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  const [left, right] = [fingerprint(column, a), fingerprint(column, b)];
  if (left === right) return true;
  if (left === a && right === b) return !Sql.nodeOf(a) && !Sql.nodeOf(b) && isDeepStrictEqual(a, b);
  if (left === a || right === b || column.type.base !== 'json') return false;
  // jsonb gives keys back in an order of its own.
  return isDeepStrictEqual(parsed(column.type.encodeStored(a, column)), parsed(column.type.encodeStored(b, column)));
}

function parsed(json: unknown): unknown {
  if (Array.isArray(json)) return json.map(parsed);
  return typeof json === 'string' ? comparableJson(json) : json;
}

export function readStored(dialect: Dialect, table: TableInfo, raw: RawRow, index: number): unknown {
  const value = raw[index];
  return value === null ? null : readerFor(dialect, table.stored[index].type)(value);
}

/** How a row differs from what the database last held for it. The old values are read anew, so changes in place show. */
export function changesOf(table: TableInfo, row: Stored): Changes {
  const [raw, origin] = [rawOf(row), originOf(row)];
  const changes: Changes = {};
  table.stored.forEach((column, index) => {
    const from = raw && origin ? readStored(origin.engine.dialect, table, raw, index) : undefined;
    const to = (row as unknown as Fields)[column.property];
    if (column.type.base === 'json') keepDigits(column, raw?.[index], from, to);
    // A Date that has been through JSON or a form has lost its microseconds, which the database keeps.
    if (!sameValue(column, from, to) && !isPlainCopy(to, from)) changes[column.property] = { from, to };
  });
  return changes;
}

/** Whatever replaces a stored document, such as a spread copy, gets its digits for the numbers that it left alone. */
function keepDigits({ type }: ColumnInfo, raw: Raw | undefined, from: unknown, to: unknown): void {
  // Reading does not look for these, which would slow every row.
  if (!type.array && typeof raw === 'string' && /\de[+-]?\d{3}/i.test(raw)) inheritDigits(from, parseJson(raw, true));
  inheritDigits(to, from);
}
