import { type Codec, misfit, type Subject } from '../mapping/types/codec';
import { tidied } from '../mapping/types/from-text';
import { readBareDay } from '../mapping/types/times-from-text';
import { allOf, compare, type Expr, negate } from '../query/expr';
import { isPlainObject } from '../query/plain-object';
import { mapParts } from '../query/walk';

// Every value that a request sends is read here, whether it came in a URL, an expression or a body.

/** The pairs of `URLSearchParams`, `FormData` or a parsed object. */
export function pairsOf(input: object): Iterable<readonly [string, unknown]> {
  return typeof (input as URLSearchParams).getAll === 'function' ? (input as URLSearchParams) : Object.entries(input);
}

/** Values in the order of their indexes. One without an index keeps its place behind those. */
export function inOrder<T>(items: readonly (readonly [index: string, value: T])[]): T[] {
  const place = ([index]: (typeof items)[number]): number => (index === '' ? Number.MAX_VALUE : Number(index));
  return items.toSorted((a, b) => place(a) - place(b)).map(([, value]) => value);
}

/** Whether no value of the type holds a comma, so that one can only part two values. */
function partsAtCommas({ base, allowed }: Codec): boolean {
  if (allowed) return !allowed.some((label) => String(label).includes(','));
  return base !== 'text' && base !== 'json' && base !== 'binary';
}

/** The items of a list that came repeated, with indexes, or in one text with commas. */
export function itemsOf(type: Codec, given: unknown): unknown[] {
  // Parsers turn a list with a high index into an object.
  const indexed = type.base !== 'json' && isPlainObject(given) && /^\d+(,\d+)*$/.test(Object.keys(given).join());
  const items: unknown[] = Array.isArray(given) ? given : indexed ? Object.values(given) : [given];
  const [text] = items;
  if (items.length > 1 || typeof text !== 'string' || !partsAtCommas(type)) return items;
  const list = type.base === 'text' ? text : tidied(text).replace(/^\[(.+)\]$/, '$1');
  // These may each be one value: a number with thousands or a decimal comma, and a date with the name of its day.
  const one =
    type.base === 'decimal' || type.base === 'float' ? /^[^,.]*,\d+$|^[^,.]*(,\d{3})+\.\d+$/ : /,0\d|[a-z],\s\d/i;
  return type.base !== 'text' && type.base !== 'uuid' && one.test(list) && !/^\d{4}-/.test(list)
    ? items
    : list.split(',').map((item) => item.trim());
}

/** For each start of a day that was sent as a bare date, the start of the next. */
const dayEnds = new WeakMap<object, Date>();

/** A checked value of the type, or for an array, a list of them. */
export function readValue(type: Codec, given: unknown, subject: Subject, timeZone: string | undefined): unknown {
  // A JSON body has booleans as numbers too.
  const spelled = (item: unknown): unknown =>
    type.base === 'boolean' && (item === 0 || item === 1) ? `${item}` : item;
  if (type.array && given !== null) {
    const items = itemsOf(type, given);
    if (items.length > MAX_ITEMS && typeof given === 'string') throw misfit(subject, `at most ${MAX_ITEMS} values`);
    return type.read(items.map(spelled), subject, timeZone);
  }
  const value = type.read(spelled(given), subject, timeZone);
  const day = type.base === 'timestamp' && !type.custom && typeof given === 'string' && readBareDay(tidied(given));
  const next = day && new Date(Date.parse(day) + 86_400_000).toISOString().slice(0, 10);
  if (next) dayEnds.set(value as Date, next[0] === '+' ? LAST_INSTANT : (type.read(next, subject, timeZone) as Date));
  return value;
}

export const MAX_ITEMS = 1000;
const LAST_INSTANT = new Date('9999-12-31T23:59:59.999Z');

export function isWholeDay(value: unknown): boolean {
  return dayEnds.has(value as object);
}

/** Makes the comparisons with those values that were sent as bare dates hold for the whole of each day. */
export function coveringDays<T extends object>(part: T, values: readonly unknown[]): T {
  const days = (values.filter(isWholeDay) as Date[]).map(
    (day) => [day.toISOString(), dayEnds.get(day) as Date] as const,
  );
  if (days.length === 0) return part;
  const ends = new Map(days);
  const cover = (inner: object): object => {
    const test = inner as Expr;
    if (test.kind !== 'compare' || test.right.kind !== 'param' || test.right.type.base !== 'timestamp')
      return mapParts(inner, cover);
    const { left, sign, right } = test;
    const end = ends.get(right.value as string);
    if (!end || sign === '>=' || sign === '<') return test;
    // No timestamp can stand for the day after 9999-12-31.
    const until = compare(left, end === LAST_INSTANT ? '<=' : '<', { ...right, value: end.toISOString() });
    const during = allOf([compare(left, '>=', right), until]);
    if (sign === 'distinct') return { kind: 'or', items: [negate(during), { kind: 'null', operand: left }] };
    return { '<=': until, '>': negate(until), '=': during, '<>': negate(during) }[sign];
  };
  return cover(part) as T;
}
