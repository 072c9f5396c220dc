import { UsageError } from '../errors';
import type { TableInfo } from '../mapping/table';
import type { Query } from './query';
import { isBaseOf, rebased } from './scopes/rebase';

/** The base of Select: it lets the stages above the API recognise one and read its query, and no one else. */
export class QueryHolder {
  readonly #query: Query;

  /** @internal */
  constructor(query: Query) {
    this.#query = query;
  }

  /** @internal */
  static find(value: unknown): Query | undefined {
    return typeof value === 'object' && value !== null && #query in value ? value.#query : undefined;
  }

  /** @internal */
  static read(holder: QueryHolder): Query {
    return holder.#query;
  }
}

/** The query of what a scope or a callback returned, which must be a Select of the same model. */
export function returnedQuery(result: unknown, table: TableInfo, caller: string): Query {
  const query = QueryHolder.find(result);
  if (query?.table === table) return query;
  if (query && isBaseOf(query.table, table)) return rebased(query, table);
  const found = query ? `a Select of ${query.table.label}` : 'something else';
  throw new UsageError(`${table.label}.${caller} must give a Select of ${table.label}, but gave ${found}.`);
}

/** The static method through which a model class wraps a query in its Select. */
export const selectOver = Symbol('selectOver');

/** Hands a query to a user's callback as a Select, and takes back the result. */
export function refine(query: Query, callback: unknown, caller: string): Query {
  if (callback === undefined) return query;
  if (typeof callback !== 'function') {
    throw new UsageError(`${query.table.label}.${caller} takes a function here, as in (s) => s.where(…).`);
  }
  const model = query.table.model as unknown as { [selectOver](query: Query): unknown };
  return returnedQuery(callback(model[selectOver](query)), query.table, `${caller}'s callback`);
}

/** The query of a Select that was given as an argument. */
export function givenQuery(value: unknown, table: TableInfo, caller: string): Query {
  const query = QueryHolder.find(value);
  if (query) return query;
  throw new UsageError(`${table.label}.${caller} needs a Select, such as Model.select().`);
}
