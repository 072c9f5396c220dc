import { tableOf } from '../../mapping/table';
import type { Query } from '../../query/query';
import { QueryHolder } from '../../query/query-holder';
import type { ModelClass } from '../types';
import type { Select } from '.';

/** The blank Select of each model. */
export const blanks = new WeakMap<object, QueryHolder>();

export function blank<C extends ModelClass>(model: C): Select<C> {
  return (blanks.get(model) ?? tableOf(model)) as Select<C>;
}

export const queryOf: (select: QueryHolder) => Query = QueryHolder.read;

/** A Select of the same model over another query. */
export function next(select: QueryHolder, query: Query): never {
  return new (select.constructor as new (query: Query) => never)(query);
}
