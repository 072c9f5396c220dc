import { randomUUID } from 'node:crypto';
import { types } from 'node:util';

// JSON allows numbers that a double cannot hold. They are read as the nearest double, and their digits are kept aside,
// by the object or array that holds them, to be written again wherever that double still stands.

/** How a part of a document was spelled: a number's digits, or what an object or array held. */
export type Spelling = string | Parts;

interface Parts {
  readonly byKey: ReadonlyMap<string, Spelling>;
  /** The digits behind each double of the whole document; null where they are not the same everywhere. */
  readonly byValue: ReadonlyMap<number, string | null>;
}

/** Rounded numbers have moved, and nothing tells which was which. */
export class AmbiguousNumber extends Error {}

// Whatever shows, copies or compares a value goes down it by recursion, and must not run out of stack.
export const MAX_JSON_DEPTH = 500;
/** A double holds any number of fewer digits. */
const LONG = 16;
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;
const NUMBERS = /-?\d[\d.]{15,}(?:e[+-]?\d+)?|\de[+-]?\d{3}/gi;
// JSON.stringify cannot be given digits, so they pass through it as text that no value has.
const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');

const spellings = new WeakMap<object, Parts>();

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function isInNumber(code: number): boolean {
  return code <= 57 && code >= 46;
}

/** Looks at every sixteenth character, as this runs for each document that is read. */
function hasLongNumber(text: string): boolean {
  for (let at = LONG - 1; at < text.length; at += LONG) {
    if (!isInNumber(text.charCodeAt(at))) continue;
    let [from, to] = [at, at + 1];
    while (from > 0 && isInNumber(text.charCodeAt(from - 1))) from--;
    while (to < text.length && isInNumber(text.charCodeAt(to))) to++;
    if (to - from >= LONG) return true;
  }
  return false;
}

/** `JSON.parse` that keeps the digits which it rounds. `thorough` also finds exponents beyond a double's. */
export function parseJson(text: string, thorough = false): unknown {
  const value: unknown = JSON.parse(text);
  if (!isObject(value) || !(thorough || hasLongNumber(text))) return value;
  if (text.match(NUMBERS)?.some((digits) => String(Number(digits)) !== digits)) {
    const twin: unknown = JSON.parse(text.replace(TOKENS, (token) => (token[0] === '"' ? token : `"${token}"`)));
    note(value, twin as Record<string, unknown>, new Map(), 1);
  }
  return value;
}

/** `twin` is the same document with its numbers as text. */
function note(
  holder: Record<string, unknown>,
  twin: Record<string, unknown>,
  byValue: Map<number, string | null>,
  depth: number,
): Parts {
  const byKey = new Map<string, Spelling>();
  for (const [key, value] of Object.entries(holder)) {
    if (typeof value === 'number') {
      const digits = twin[key] as string;
      const known = byValue.get(value);
      byKey.set(key, digits);
      byValue.set(value, known === undefined || (known && exactly(known) === exactly(digits)) ? digits : null);
    } else if (isObject(value) && depth < MAX_JSON_DEPTH) {
      byKey.set(key, note(value, twin[key] as Record<string, unknown>, byValue, depth + 1));
    }
  }
  const parts = { byKey, byValue };
  spellings.set(holder, parts);
  return parts;
}

/** Lets a value that was made from a document, as a copy or by a custom type, be written with that one's digits. */
export function inheritDigits<T>(value: T, source: unknown): T {
  const parts = isObject(source) ? spellings.get(source) : undefined;
  if (parts && isObject(value) && !spellings.has(value)) spellings.set(value, parts);
  return value;
}

/** One text for all spellings of a number. */
function exactly(digits: string): string {
  const [, sign, whole, fraction = '', exponent = 0] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(digits) as string[];
  const all = whole + fraction;
  let [from, to] = [0, all.length];
  while (all[from] === '0') from++;
  while (to > from && all[to - 1] === '0') to--;
  return from === to ? '0' : `${sign}${all.slice(from, to)}e${Number(exponent) + whole.length - to}`;
}

/** Whether a document that is one bare number, and so has nothing to keep its digits by, was rounded. */
export function isRounded(text: string, value: unknown): boolean {
  return typeof value === 'number' && !(Number.isFinite(value) && exactly(text.trim()) === exactly(String(value)));
}

/** A document in a form that is deeply equal for the same JSON, whatever the order of keys and the length of numbers. */
export function comparableJson(text: string): unknown {
  return JSON.parse(
    text.replace(TOKENS, (token) => (token[0] === '"' ? `"'${token.slice(1)}` : `"${exactly(token)}"`)),
  );
}

/** An object or array that is being written. */
interface Place {
  readonly holder: object;
  readonly parts: Parts | undefined;
  readonly byValue: Parts['byValue'] | undefined;
  /** Whether it is an array whose items may no longer be at the index that they were read at. */
  readonly shifted: boolean;
}

function placeOf(holder: object, given: Spelling | undefined, outer: Place | undefined): Place {
  const parts = spellings.get(holder) ?? (typeof given === 'object' ? given : undefined);
  const shifted =
    parts !== undefined &&
    Array.isArray(holder) &&
    [...parts.byKey].some(([key, part]) =>
      typeof part === 'string' ? holder[Number(key)] !== Number(part) : !isObject(holder[Number(key)]),
    );
  return { holder, parts, byValue: parts?.byValue ?? outer?.byValue, shifted };
}

function spellingAt({ parts, byValue, shifted }: Place, key: string, value: unknown): Spelling | undefined {
  const own = shifted ? undefined : parts?.byKey.get(key);
  if (typeof value !== 'number' || (typeof own === 'string' && Number(own) === value)) return own;
  // Under another key, a short number is the program's own, though a long one was rounded to it somewhere.
  if (!shifted && Math.abs(value) <= Number.MAX_SAFE_INTEGER && String(value).length < LONG) return undefined;
  const digits = byValue?.get(value);
  if (digits === null) throw new AmbiguousNumber();
  return digits;
}

/** For an array of documents, how each was spelled. */
export function itemSpellings(items: readonly unknown[]): (Spelling | undefined)[] {
  const place = placeOf(items, undefined, undefined);
  return place.parts ? items.map((item, index) => spellingAt(place, String(index), item)) : [];
}

/** Throws for a value that JSON would not give back. */
export function jsonText(whole: unknown, spelling?: Spelling): string | undefined {
  const path: Place[] = [];
  let marked = false;
  const text = JSON.stringify(whole, function (this: unknown, key, value: unknown) {
    if (typeof value === 'string') return value;
    while (path.length > 0 && path[path.length - 1].holder !== this) path.pop();
    const place = path.at(-1);
    const known = place ? place.byValue && spellingAt(place, key, value) : spelling;
    if (typeof value === 'number' && typeof known === 'string') {
      marked = true;
      return MARK + known;
    }
    if (isLost(value)) throw new TypeError('not JSON');
    if (isObject(value) && path.push(placeOf(value, known, place)) > MAX_JSON_DEPTH) throw new RangeError('too deep');
    return value;
  });
  return marked ? text.replace(MARKED, '$1') : text;
}

// JSON.stringify would quietly turn each of these into null, {} or nothing.
function isLost(value: unknown): boolean {
  return typeof value === 'object'
    ? types.isMap(value) || types.isSet(value)
    : typeof value === 'function' || (typeof value === 'number' && !Number.isFinite(value));
}
