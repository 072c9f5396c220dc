import { quoted, suggest, UsageError } from '../errors';
import { Codec, codecOf } from '../mapping/types/codec';
import { zoneFormat } from '../mapping/types/times-from-text';
import { isGrouped } from '../query/derive';
import { columnBehind, type Expr } from '../query/expr';
import { isPlainObject } from '../query/plain-object';
import { NO_NOTES, type Query } from '../query/query';
import { returnedQuery } from '../query/query-holder';
import { resolveName } from '../query/resolve/names';
import { partsOf } from '../query/walk';
import type { AnyType } from '../sql/types';
import { coveringDays } from './read-value';

type ArgumentDeclaration =
  AnyType | { readonly type: AnyType; readonly array?: boolean; readonly enum?: readonly unknown[] };

/** A scope that a request may call, with the types of its arguments. */
export interface AllowedScope {
  readonly name: string;
  readonly types: readonly Codec[];
}

/** Reads an allow-list, whose entries are names, or objects from a name to its details. */
export function entriesOf(option: string, list: unknown = []): [name: string, details: unknown][] {
  if (!Array.isArray(list) || !list.every((entry) => typeof entry === 'string' || isPlainObject(entry))) {
    throw new UsageError(`The option ${option} takes an array of names, and of objects such as { aged: 'integer' }.`);
  }
  return list.flatMap((entry) => (typeof entry === 'string' ? [[entry, undefined]] : Object.entries(entry)));
}

export function allowedScope(query: Query, name: string, declared: unknown = []): AllowedScope {
  const { label, scopes } = query.table;
  if (!scopes.has(name)) throw new UsageError(`${label} has no scope ${quoted(name)}. ${suggest(name, scopes)}`);
  const types = ([declared].flat() as ArgumentDeclaration[]).map((each) => {
    const {
      type,
      array,
      enum: allowed,
    } = typeof each === 'object' && 'type' in each ? each : { type: each, array: false, enum: undefined };
    const { base, custom } = codecOf(type, `An argument of ${label}.${name}`);
    return new Codec(base, array, allowed, custom);
  });
  return { name, types };
}

/** The query of a scope, which must do nothing that could show more than the chain it joins. */
export function scopeQuery({ table }: Query, { name }: AllowedScope, args: readonly unknown[]): Query {
  const scope = returnedQuery(Reflect.get(table.model, name).apply(table.model, args), table, `${name}()`);
  checkNarrows(`The scope ${table.label}.${name}`, scope);
  return coveringDays(scope, args);
}

/** Refuses what lifts or resets anything, wherever in it. `trusted` are parts of it that come from the chain. */
export function checkNarrows(subject: string, added: Query | Expr, trusted: readonly Expr[] = []): void {
  // A set's loop also visits what is added to it meanwhile, and each part only once.
  const parts = new Set<object>([added]);
  for (const part of parts) {
    if (trusted.includes(part as Expr)) continue;
    const { lifted, cleared } = (part as Partial<Query>).notes ?? NO_NOTES;
    if (lifted || cleared?.some((clause) => clause !== 'order')) {
      throw new UsageError(
        `${subject} ${lifted ? 'lifts a default scope' : 'resets a clause'}, so a request cannot call it. Call it yourself.`,
      );
    }
    for (const inner of partsOf(part)) parts.add(inner);
  }
}

/** The column, path or alias of an allow-list. */
export function allowedField(query: Query, name: string): Expr {
  const expr = resolveName(query, name, isGrouped(query) ? 'alias' : 'column');
  if (!columnBehind(expr)?.traits.hidden) return expr;
  throw new UsageError(`${query.table.label}.${name} is hidden, so a request cannot name it. Take it off the list.`);
}

/** The end of the message for a name that is not on a list. */
export function choices(names: Iterable<string>): string {
  const all = [...names];
  return all.length > 0 ? `Use one of: ${all.join(', ')}.` : 'None are allowed here.';
}

export function checkTimeZone(timeZone: string | undefined): void {
  try {
    if (timeZone !== undefined) zoneFormat(timeZone);
  } catch (cause) {
    throw new UsageError(`There is no time zone ${quoted(timeZone)}. Use a name such as Europe/Berlin.`, { cause });
  }
}
