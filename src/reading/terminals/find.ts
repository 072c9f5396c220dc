import { engineOf } from '../../database/registry';
import { InvalidInputError } from '../../errors';
import { misfit } from '../../mapping/types/codec';
import type { ColumnRef } from '../../mapping/table';
import type { Encoded } from '../../mapping/types/column-types';
import { columnExpr } from '../../query/expr';
import { type Query, restrict } from '../../query/query';
import { unlimited } from '../../query/derive';
import { fetchAll, fetchRow } from './fetch';
import { decodeKey, encodeKey, keyIn } from '../../rows/keys';
import { pairing } from '../pair-keys';

function withKeys(query: Query, columns: readonly ColumnRef[], keys: readonly (readonly Encoded[])[]): Query {
  return restrict(unlimited(query), keyIn(query, columns.map(columnExpr), columns, keys));
}

export async function find(query: Query, key: unknown): Promise<object | null> {
  const columns = query.table.keyFor('find()');
  const parts = encodeKey(query, columns, key);
  if (!parts) return null;
  const row = fetchRow(withKeys(query, columns, [parts]));
  return await (query.table.open ? row.catch((error: unknown) => nothingFor(error, query)) : row);
}

/** Without a class, only the database knows that text cannot be a key. In a transaction its refusal has done harm. */
function nothingFor(error: unknown, query: Query): null {
  if (error instanceof InvalidInputError && error.cause && !engineOf(query).transaction) return null;
  throw error;
}

export async function findMany(query: Query, keys: Iterable<unknown>): Promise<object[]> {
  const { table } = query;
  const columns = table.keyFor('findMany()');
  if (typeof keys !== 'object' || !keys?.[Symbol.iterator])
    throw misfit({ owner: table.label, property: 'findMany()' }, 'a list of keys');
  const wanted = [...keys].map((key) => encodeKey(query, columns, key)).filter((parts) => parts !== undefined);
  const rows = await fetchAll(withKeys(query, columns, wanted));
  if (query.orders.length > 0 || query.plain) return rows;

  const given = wanted.map((parts) => decodeKey(columns, parts));
  const keyOf = (row: object): unknown[] => columns.map(({ property }) => Reflect.get(row, property));
  const tokenOf = await pairing(query, table, [columns, columns], given, rows.map(keyOf));
  const places = new Map(given.map((key, index) => [tokenOf(key, columns), index] as const).reverse());
  const placeOf = (row: object): number => places.get(tokenOf(keyOf(row), columns)) ?? wanted.length;
  return rows
    .map((row) => ({ row, place: placeOf(row) }))
    .sort((a, b) => a.place - b.place)
    .map(({ row }) => row);
}
