import { InvalidInputError, UsageError } from '../errors';
import { inferCodec, misfit } from '../mapping/codec';
import type { ColumnRef } from '../mapping/table';
import { type Encoded, identityOf } from '../mapping/values';
import { equalsValue, inList, isPlainObject } from '../query/conditions';
import { allOf, columnExpr } from '../query/expr';
import { type Query, restrict } from '../query/query';
import { unlimited } from '../query/rows';
import { fetchAll, fetchRow } from './fetch';

/** A key's parts, encoded; undefined where it is text that no key could be. */
export function encodeKey(query: Query, columns: readonly ColumnRef[], key: unknown): Encoded[] | undefined {
  const parts = partsOf(query, columns, key).map((part, index) => encodePart(columns[index], part));
  return parts.includes(null) ? undefined : parts;
}

function partsOf({ table }: Query, columns: readonly ColumnRef[], key: unknown): readonly unknown[] {
  if (columns.length === 1) return [key];
  if (Array.isArray(key) && key.length === columns.length) return key;
  if (isPlainObject(key)) return columns.map(({ property }) => key[property]);
  const names = columns.map(({ property }) => property).join(', ');
  throw new UsageError(`The key of ${table.label} has several parts. Pass [${names}] or { ${names} }.`);
}

function encodePart(column: ColumnRef, part: unknown): Encoded {
  const type = column.type ?? inferCodec(part, column);
  if (typeof part !== 'string' && typeof part !== 'number' && typeof part !== 'bigint')
    return type.encode(part, column);
  try {
    // A custom type's value may itself be text, and then the text is no URL's.
    if (type.custom && typeof part === 'string') return encodeEither(column, part);
    return type.encode(typeof part === 'string' ? type.read(part, column) : part, column);
  } catch (error) {
    if (error instanceof InvalidInputError) return null;
    throw error;
  }
}

function encodeEither(column: ColumnRef, text: string): Encoded {
  const type = column.type as NonNullable<ColumnRef['type']>;
  try {
    return type.encode(text, column);
  } catch {
    return type.encode(type.read(text, column), column);
  }
}

function withKey(query: Query, columns: readonly ColumnRef[], parts: readonly Encoded[]): Query {
  const tests = columns.map((column, index) =>
    equalsValue(query, columnExpr(column), column.type ?? inferCodec(parts[index], column), parts[index]),
  );
  return restrict(query, allOf(tests));
}

export async function find(query: Query, key: unknown): Promise<object | null> {
  const columns = query.table.keyFor('find()');
  const parts = encodeKey(query, columns, key);
  return parts ? await fetchRow(withKey(unlimited(query), columns, parts)) : null;
}

export async function findMany(query: Query, keys: Iterable<unknown>): Promise<object[]> {
  const { table } = query;
  const columns = table.keyFor('findMany()');
  if (typeof keys !== 'object' || !keys?.[Symbol.iterator])
    throw misfit({ owner: table.label, property: 'findMany()' }, 'a list of keys');
  const wanted = [...keys].map((key) => encodeKey(query, columns, key)).filter((parts) => parts !== undefined);
  const items = columns.length === 1 ? wanted.map(([part]) => part) : wanted;
  const rows = await fetchAll(restrict(unlimited(query), inList(columns.map(columnExpr), items)));
  if (query.orders.length > 0 || query.plain) return rows;

  const identity = (parts: readonly Encoded[]): string =>
    JSON.stringify(parts.map((part, at) => identityOf(columns[at].type?.base, part)));
  const places = new Map(wanted.map((parts, index) => [identity(parts), index] as const).reverse());
  const placeOf = (row: object): number =>
    places.get(identity(columns.map((column) => encodePart(column, Reflect.get(row, column.property))))) ??
    wanted.length;
  return rows
    .map((row) => ({ row, place: placeOf(row) }))
    .sort((a, b) => a.place - b.place)
    .map(({ row }) => row);
}
