import { types } from 'node:util';
import type { TypeName } from '../sql/types';

/** A checked value in the one form that every dialect starts from: timestamps as ISO text, JSON as its text. */
export type Encoded = string | number | bigint | boolean | Buffer | null | readonly Encoded[];

interface Rule {
  /** Completes "… takes". */
  readonly expected: string;
  /** Gives undefined for a value that does not fit. */
  encode(value: unknown): Encoded | undefined;
}

// Whatever shows, copies or compares a value goes down it by recursion, and must not run out of stack.
const MAX_JSON_DEPTH = 500;
const INT64 = 2n ** 63n;
const [YEAR_1, YEAR_10000, DAY] = [-62_135_596_800_000, 253_402_300_800_000, 86_400_000];
const UNSTORABLE = /\0|\p{Surrogate}/u;

function matching(pattern: RegExp): (value: unknown) => string | undefined {
  return (value) => (typeof value === 'string' && pattern.test(value) ? value : undefined);
}

const uuid = matching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i);
const date = matching(/^(?!0000)\d{4}-\d\d-\d\d$/);
const time = matching(/^(([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?|24:00(:00)?)$/);
const decimal = matching(/^[+-]?(\d{1,1000}(\.\d{0,1000})?|\.\d{1,1000})$/);

export const RULES: Readonly<Record<TypeName, Rule>> = {
  integer: {
    expected: 'a whole number',
    encode: (value) => (Number.isSafeInteger(value) ? (value as number) : undefined),
  },
  float: {
    expected: 'a finite number',
    encode: (value) => (Number.isFinite(value) ? (value as number) : undefined),
  },
  bigint: {
    expected: 'a whole number of at most 64 bits',
    encode(value) {
      if (Number.isSafeInteger(value)) return BigInt(value as number);
      return typeof value === 'bigint' && value >= -INT64 && value < INT64 ? value : undefined;
    },
  },
  decimal: {
    expected: 'a decimal number such as 12.50',
    encode: (value) => decimal(typeof value === 'number' || typeof value === 'bigint' ? plainDigits(value) : value),
  },
  text: {
    expected: 'text without NUL or lone surrogates',
    encode: (value) => (typeof value === 'string' && !UNSTORABLE.test(value) ? value : undefined),
  },
  uuid: { expected: 'a UUID', encode: (value) => uuid(value)?.toLowerCase() },
  time: { expected: 'a time as HH:MM or HH:MM:SS', encode: (value) => time(value)?.padEnd(8, ':00') },
  date: {
    expected: 'a date as YYYY-MM-DD',
    encode(value) {
      const text = date(value);
      return text !== undefined && new Date(text).toJSON()?.startsWith(text) ? text : undefined;
    },
  },
  timestamp: {
    expected: 'a Date in the years 1 to 9999',
    encode(value) {
      const time = types.isDate(value) ? value.getTime() : NaN;
      return time >= YEAR_1 && time < YEAR_10000 ? isoText(time) : undefined;
    },
  },
  boolean: { expected: 'true or false', encode: (value) => (typeof value === 'boolean' ? value : undefined) },
  json: {
    expected: `a JSON value that is nested at most ${MAX_JSON_DEPTH} deep`,
    encode(value) {
      try {
        return jsonText(value, MAX_JSON_DEPTH);
      } catch {
        return undefined;
      }
    },
  },
  binary: { expected: 'a Buffer', encode: (value) => (types.isUint8Array(value) ? Buffer.from(value) : undefined) },
};

const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, '0'));
let lastDay = { start: NaN, text: '' };

/** As `toISOString`, which is the dearest step of a bulk insert. Rows in a batch mostly share their day. */
function isoText(time: number): string {
  const start = Math.floor(time / DAY) * DAY;
  if (start !== lastDay.start) lastDay = { start, text: new Date(start).toISOString().slice(0, 11) };
  const seconds = Math.floor((time - start) / 1000);
  const clock = `${TWO_DIGITS[Math.floor(seconds / 3600)]}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  return `${lastDay.text}${clock}.${String(1000 + ((time - start) % 1000)).slice(1)}Z`;
}

function jsonText(whole: unknown, maxDepth: number): string | undefined {
  const path: unknown[] = [];
  return JSON.stringify(whole, function (this: unknown, _key, value: unknown) {
    if (isLost(value)) throw new TypeError('not JSON');
    if (typeof value !== 'object' || value === null) return value;
    while (path.length > 0 && path[path.length - 1] !== this) path.pop();
    if (path.push(value) > maxDepth) throw new RangeError('too deep');
    return value;
  });
}

// JSON.stringify would quietly turn each of these into null, {} or nothing.
function isLost(value: unknown): boolean {
  return typeof value === 'object'
    ? types.isMap(value) || types.isSet(value)
    : typeof value === 'function' || (typeof value === 'number' && !Number.isFinite(value));
}

/** A number's shortest exact digits, never with an exponent. */
export function plainDigits(value: number | bigint): string {
  const text = String(value);
  const match = /^(-?)(\d)\.?(\d*)e([+-]\d+)$/.exec(text);
  if (!match) return text;
  const [, sign, first, rest, exponent] = match;
  const shift = Number(exponent);
  return shift < 0 ? `${sign}0.${'0'.repeat(-shift - 1)}${first}${rest}` : sign + first + rest.padEnd(shift, '0');
}

/** Equal for two encoded values exactly when the database would take them for the same. */
export function identityOf(base: TypeName | undefined, value: Encoded): string {
  if (Array.isArray(value)) return JSON.stringify(value.map((item) => item === null || identityOf(base, item)));
  if (Buffer.isBuffer(value)) return value.toString('hex');
  const text = String(value);
  return base === 'decimal' && text.includes('.') ? text.replace(/\.?0*$/, '') : text;
}
