import { misfit } from '../mapping/codec';
import type { ColumnRef } from '../mapping/table';
import type { Encoded } from '../mapping/values';
import { columnExpr } from '../query/expr';
import { type Query, restrict } from '../query/query';
import { unlimited } from '../query/rows';
import { fetchAll, fetchRow } from './fetch';
import { encodeKey, encodePart, keyIdentity, keyIn } from './keys';

function withKeys(query: Query, columns: readonly ColumnRef[], keys: readonly (readonly Encoded[])[]): Query {
  return restrict(unlimited(query), keyIn(query, columns.map(columnExpr), columns, keys));
}

export async function find(query: Query, key: unknown): Promise<object | null> {
  const columns = query.table.keyFor('find()');
  const parts = encodeKey(query, columns, key);
  return parts ? await fetchRow(withKeys(query, columns, [parts])) : null;
}

export async function findMany(query: Query, keys: Iterable<unknown>): Promise<object[]> {
  const { table } = query;
  const columns = table.keyFor('findMany()');
  if (typeof keys !== 'object' || !keys?.[Symbol.iterator])
    throw misfit({ owner: table.label, property: 'findMany()' }, 'a list of keys');
  const wanted = [...keys].map((key) => encodeKey(query, columns, key)).filter((parts) => parts !== undefined);
  const rows = await fetchAll(withKeys(query, columns, wanted));
  if (query.orders.length > 0 || query.plain) return rows;

  const identity = (parts: readonly Encoded[]): string => keyIdentity(columns, parts);
  const places = new Map(wanted.map((parts, index) => [identity(parts), index] as const).reverse());
  const placeOf = (row: object): number =>
    places.get(identity(columns.map((column) => encodePart(column, Reflect.get(row, column.property))))) ??
    wanted.length;
  return rows
    .map((row) => ({ row, place: placeOf(row) }))
    .sort((a, b) => a.place - b.place)
    .map(({ row }) => row);
}
