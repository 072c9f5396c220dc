import { type Codec, CODECS } from '../mapping/types/codec';
import type { Encoded } from '../mapping/types/column-types';
import { compare, type Expr, NEVER, param, typeOf } from './expr';
import type { Query } from './query';

// Values that are encoded already, as keys and cursors are, in expressions.

/** Applies a custom type's SQL wrapper, if it has one. */
export function wrapped(query: Query, type: Codec | undefined, wrapper: 'readSql' | 'writeSql', expr: Expr): Expr {
  return type?.custom?.[wrapper] ? { kind: 'wrapped', table: query.table, type, wrapper, inner: expr } : expr;
}

/** A value exactly as the driver gave it, which keeps what decoding would lose, such as microseconds. */
export function storedValue(query: Query, type: Codec | undefined, raw: Encoded): Expr {
  return wrapped(query, type, 'writeSql', param('stored', type ?? CODECS.text, raw));
}

export function storedEquals(query: Query, left: Expr, raw: Encoded): Expr {
  return compare(left, '=', storedValue(query, typeOf(left), raw));
}

/** Equality with a value that is already encoded. */
export function equalsValue(query: Query, left: Expr, type: Codec, value: Encoded): Expr {
  return compare(left, '=', wrapped(query, type, 'writeSql', param('filter', type, value)));
}

const LONG_LIST = 1000;

/** Membership in a list of encoded values, or of arrays of them for several columns. The list is one parameter. */
export function inList(left: readonly Expr[], items: readonly Encoded[], type = typeOf(left[0]) ?? CODECS.text): Expr {
  if (items.length === 0) return NEVER;
  const long = items.length > LONG_LIST;
  const role = left.length > 1 ? (long ? 'longTuples' : 'tuples') : long ? 'longList' : 'list';
  return { kind: 'in', left, right: param(role, type.plain, items) };
}
