import { isDeepStrictEqual } from 'node:util';
import type { Database } from 'better-sqlite3';
import { comparableJson } from '../../mapping/types/exact-json';
import { READERS } from '../readers';
import { readable, restated } from './stored-forms';

interface Sum {
  /** Null until the first value. */
  units: bigint | null;
  scale: number;
}

function addDecimal(sum: Sum, raw: unknown, sign: bigint): Sum {
  if (raw === null) return sum;
  const [whole, fraction = ''] = (READERS.decimal(raw as number) as string).split('.');
  const scale = Math.max(sum.scale, fraction.length);
  const units =
    (sum.units ?? 0n) * 10n ** BigInt(scale - sum.scale) + sign * BigInt(whole + fraction.padEnd(scale, '0'));
  return { units, scale };
}

/** Adds what SQLite lacks to behave as the other databases do. */
export function registerFunctions(database: Database): void {
  const pure = { deterministic: true, safeIntegers: true };
  // SQLite's own lower() knows only ASCII.
  database.function('unicode_lower', pure, (text) => (text === null ? null : lowerCase(String(text))));
  database.function('json_equals', pure, (left, right) =>
    left === null || right === null
      ? null
      : BigInt(isDeepStrictEqual(comparableJson(`${left}`), comparableJson(`${right}`))),
  );
  database.function('restated', pure, restated as never);
  database.function('readable', pure, (raw, base) => BigInt(raw === null || readable(raw as never, base as never)));
  // SQLite's own sum() adds doubles, which loses cents once large amounts cancel.
  database.aggregate<Sum>('decimal_sum', {
    ...pure,
    start: () => ({ units: null, scale: 0 }),
    step: (sum, raw) => addDecimal(sum, raw, 1n),
    inverse: (sum, raw) => addDecimal(sum, raw, -1n),
    result: ({ units, scale }) => (units === null || scale === 0 ? units : Number(`${units}e-${scale}`)),
  });
}

// A sigma's lower case depends on its place in the word, which a pattern cannot know.
export function lowerCase(text: string): string {
  return text.toLowerCase().replaceAll('ς', 'σ');
}
