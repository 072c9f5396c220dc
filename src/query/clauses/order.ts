import { checkOptions, invalid, quoted, UsageError } from '../../errors';
import { columnBehind, stepsToMany, typeOf } from '../expr';
import { concat, copyOf, type Query } from '../query';
import { findName, toManyError } from '../resolve/names';
import { resolve } from '../resolve/resolve';
import { shareOutputs } from '../shared-outputs';

export interface OrderOptions {
  /** Where NULLs go. Without it each database does as it does by itself. */
  readonly nulls?: 'first' | 'last';
}

export function addOrder(query: Query, column: unknown, direction: unknown = 'asc', options?: OrderOptions): Query {
  const word = typeof direction === 'string' ? direction.toLowerCase() : direction;
  if (word !== 'asc' && word !== 'desc') {
    throw new UsageError(`${query.table.label}.orderBy() has no direction ${quoted(direction)}. Use "asc" or "desc".`);
  }
  const nulls = options?.nulls;
  if (options) checkOptions(`${query.table.label}.orderBy()`, options, ['nulls']);
  if (nulls !== undefined && nulls !== 'first' && nulls !== 'last') {
    throw new UsageError(`${query.table.label}.orderBy() puts nulls "first" or "last", not ${quoted(nulls)}.`);
  }
  const order = { expr: resolve(query, column, 'alias'), descending: word === 'desc', nulls };
  const many = order.expr.kind === 'at' && stepsToMany(order.expr).at(-1);
  if (many) throw toManyError(query, many);
  const copy = copyOf(query);
  copy.orders = concat(query.orders, [order]);
  return shareOutputs(copy);
}

export function checkedCount(query: Query, call: string, count: unknown, least = 0): number {
  if (Number.isSafeInteger(count) && (count as number) >= least) return count as number;
  const message = `${query.table.label}.${call}() takes a whole number from ${least} up.`;
  throw count === undefined ? new UsageError(message) : invalid(call, message);
}

/** Whether a name may go into `orderBy`, also when a request has sent it. */
export function canSortBy(query: Query, name: unknown): boolean {
  const expr = typeof name === 'string' && name.split('.').length <= 6 ? findName(query, name, 'alias') : undefined;
  if (!expr || stepsToMany(expr).length > 0 || columnBehind(expr)?.traits.hidden) return false;
  return typeOf(expr)?.base !== 'json';
}
