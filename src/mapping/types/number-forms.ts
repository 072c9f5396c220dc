import { sql } from '../../sql/tag';
import { Codec } from './codec';
import type { StoredForm } from './stored-form';

/** The shortest decimal that stands for a float of four bytes, as PostgreSQL prints it. */
function shortest(value: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** MariaDB sends a FLOAT with six digits, and compares it as the double that it widens to. */
function singlePrecision(custom: Codec['custom']): Codec['custom'] {
  return {
    base: 'float',
    readSql: (column) => sql`(${column} * 1e0)`,
    ...custom,
    encode(value) {
      const plain = custom?.encode ? custom.encode(value) : value;
      return typeof plain === 'number' ? Math.fround(plain) : plain;
    },
    decode: (value) => (custom?.decode ? custom.decode(shortest(value as number)) : shortest(value as number)),
  };
}

/** The codec of a column. The forms of numbers change what is checked and read, and are no concern of a dialect. */
export function columnCodec(
  { base, custom }: Codec,
  array: boolean | undefined,
  allowed: readonly unknown[] | undefined,
  stored: StoredForm | undefined,
): Codec {
  if (stored === 'unsigned') return new Codec(base, array, allowed, custom, undefined, true);
  if (stored === 'single precision') return new Codec(base, array, allowed, singlePrecision(custom));
  return new Codec(base, array, allowed, custom, stored);
}
