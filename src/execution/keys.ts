import { type Codec, inferCodec } from '../mapping/codec';
import type { ColumnRef } from '../mapping/table';
import { type Encoded, identityOf } from '../mapping/values';

const NUMERIC = new Set(['integer', 'bigint', 'decimal', 'float']);

export function typeFor(column: ColumnRef, value: unknown): Codec {
  return column.type ?? inferCodec(value, column);
}

/** The same for two values of a key that the database takes for equal, though one is a bigint and one a number. */
function tokenOf(column: ColumnRef, value: unknown): unknown {
  if (typeof value === 'number' && !column.type?.custom) return value;
  const type = typeFor(column, value);
  const identity = identityOf(type.base, type.encodeStored(value, column));
  return NUMERIC.has(type.base) && String(Number(identity)) === identity ? Number(identity) : identity;
}

export function keyToken(columns: readonly ColumnRef[], values: readonly unknown[]): unknown {
  if (columns.length === 1) return tokenOf(columns[0], values[0]);
  return JSON.stringify(columns.map((column, index) => tokenOf(column, values[index])));
}

export function encodeKeyOf(columns: readonly ColumnRef[], key: readonly unknown[]): Encoded[] {
  return key.map((value, index) => typeFor(columns[index], value).encodeStored(value, columns[index]));
}
