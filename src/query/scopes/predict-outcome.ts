import type { Codec } from '../../mapping/types/codec';
import { type Encoded, identityOf } from '../../mapping/types/column-types';
import type { Comparison } from '../../sql/operators';

// What a database will make of a test on a value once it is stored. Neither the column's collation nor its precision
// is known here, so an answer is given only where it holds under any of them.

/** Null is SQL's NULL. Undefined means that only the database could tell. */
export type Outcome = boolean | null | undefined;

type Value = NonNullable<Encoded>;
type Ordered = string | number | bigint | boolean;

/** Whether a sign holds for a left side that is less, equal and greater. */
const SIGNS: Readonly<Record<Comparison, readonly boolean[]>> = {
  '=': [false, true, false],
  '<>': [true, false, true],
  distinct: [true, false, true],
  '<': [true, false, false],
  '<=': [true, true, false],
  '>': [false, false, true],
  '>=': [false, true, true],
};

/** One side of a comparison. A value that is `written` may be rounded by its column. */
export interface Side {
  readonly value: Encoded;
  readonly written: boolean;
}

export function compared(type: Codec, left: Side, sign: Comparison, right: Side): Outcome {
  if (left.value === null || right.value === null) return sign === 'distinct' ? left.value !== right.value : null;
  const [less, equal, greater] = possibleOrders(type, left, right);
  const holds = SIGNS[sign].filter((_, at) => [less, equal, greater][at]);
  return holds.includes(!holds[0]) ? undefined : holds[0];
}

function possibleOrders(type: Codec, left: Side, right: Side): [less: boolean, equal: boolean, greater: boolean] {
  const [one, other] = [bounds(type, left), bounds(type, right)];
  if (one && other) return [one[0] < other[1], one[0] <= other[1] && other[0] <= one[1], one[1] > other[0]];
  const [a, b] = [identityOf(type.base, left.value), identityOf(type.base, right.value)];
  if (a === b) return [false, true, false];
  const differ = !type.array && (type.base === 'uuid' || (type.base === 'text' && differInAnyCollation(a, b)));
  return [true, !differ, true];
}

/** The least and the greatest that a value can be in the database. Undefined for a type with no one order. */
function bounds({ base, array }: Codec, { value, written }: Side): [Ordered, Ordered] | undefined {
  if (array) return undefined;
  switch (base) {
    case 'integer':
    case 'bigint':
    case 'boolean':
    case 'date':
      return [value as Ordered, value as Ordered];
    case 'float': {
      const [double, single] = [value as number, Math.fround(value as number)];
      return [Math.min(double, single), Math.max(double, single)];
    }
    case 'timestamp': {
      const [, second, fraction] = /^(.{19})(\.\d{1,9})Z$/.exec(value as string) ?? [];
      if (!second) return undefined;
      return rounded(BigInt(Date.parse(`${second}Z`)) * 1_000_000n + scaled(fraction, 9), 1_000_000_000n, written);
    }
    case 'time':
      return rounded(scaled((value as string).replaceAll(':', ''), 6), 1_000_000n, written);
    case 'decimal':
      return rounded(scaled(value as string, 1000), DECIMAL_UNIT, written);
    default:
      return undefined;
  }
}

const DECIMAL_UNIT = 10n ** 1000n;

function scaled(digits: string, places: number): bigint {
  const [whole, fraction = ''] = digits.split('.');
  return BigInt(whole + fraction.padEnd(places, '0'));
}

/** A column may keep only whole units, and databases differ in which way they go. */
function rounded(value: bigint, unit: bigint, written: boolean): [bigint, bigint] {
  const excess = written ? ((value % unit) + unit) % unit : 0n;
  return excess === 0n ? [value, value] : [value - excess, value - excess + unit];
}

let loosest: Intl.Collator | undefined;

// Collations disagree about these: ü may equal u, ue or y, and one emoji any other.
const DISPUTED = /(?![a-z])\p{Script=Latin}|[\p{M}\u{10000}-\u{10ffff}\ufffd]/u;

function differInAnyCollation(a: string, b: string): boolean {
  loosest ??= new Intl.Collator('en', { sensitivity: 'base', numeric: true });
  const letters = [a, b].map((text) =>
    text.toLowerCase().replace(/[^\p{L}\p{N}\p{M}\u{10000}-\u{10ffff}\ufffd]/gu, ''),
  );
  if (letters.includes('')) return /[\p{L}\p{N}]/u.test(letters.join(''));
  const end = Math.min(...letters.map((text) => DISPUTED.exec(text)?.index ?? Infinity));
  return loosest.compare(letters[0].slice(0, end), letters[1].slice(0, end)) !== 0;
}

/** Text that fits a pattern letter for letter does so in every collation. Other text may. */
export function matched(value: Encoded, pattern: string): Outcome {
  if (value === null) return null;
  const source = pattern.replace(/\\(.)|./gsu, (token, escaped: string | undefined) =>
    token === '%' ? '.*' : token === '_' ? '.' : `\\u{${(escaped ?? token).codePointAt(0)?.toString(16)}}`,
  );
  return new RegExp(`^${source}$`, 'su').test(value as string) || undefined;
}

export function emptied(type: Codec, value: Encoded): Outcome {
  if (value === null) return true;
  if (type.array) return (value as Value[]).length === 0;
  if (type.base !== 'text') return false;
  // A column of fixed width drops trailing spaces.
  return value === '' || (/^ +$/.test(value as string) ? undefined : false);
}
