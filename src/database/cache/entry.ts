import type { Field, Raw, Result } from '../../dialects/dialect';
import { markBits } from '../../dialects/readers';
import { arrayOf, CODECS } from '../../mapping/types/codec';
import type { TypeName } from '../../sql/types';

// Format 1, which every later release must read: JSON of [1, the tokens of the tables, the fields, the rows].
// A field is [name, type, whether it is an array, its `exact`], and then true if it is padded.
// A value that JSON lacks is [a letter for its kind, text].

const VERSION = 1;

type StoredField = [
  name: string,
  type: TypeName | 'whole number' | null,
  array: boolean,
  exact: Field['exact'] | null,
  padded?: true,
];

/** A value of a row or a binding as JSON, such that two different values never look alike. */
export function packed(value: unknown): unknown {
  if (typeof value === 'bigint') return ['i', String(value)];
  if (typeof value === 'number' && !Number.isFinite(value)) return ['n', String(value)];
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return ['a', value.map(packed)];
  return Buffer.isBuffer(value) ? ['b', value.toString('base64')] : ['o', String(value)];
}

function unpacked(value: unknown): Raw {
  if (!Array.isArray(value)) return value as Raw;
  const [kind, text] = value as [string, string];
  return kind === 'i' ? BigInt(text) : kind === 'n' ? Number(text) : Buffer.from(text, 'base64');
}

export function writeEntry(tokens: string, { fields, rows }: Result): string {
  const described = fields.map(({ name, type, exact = null, padded }): StoredField => {
    if (typeof type === 'object') return [name, type.base, type.array, exact];
    return padded ? [name, type ?? null, false, exact, true] : [name, type ?? null, false, exact];
  });
  return JSON.stringify([VERSION, tokens, described, rows.map((row) => row.map(packed))]);
}

/** Undefined for an entry from before a write to one of its tables, and for text that is no entry. */
export function readEntry(tokens: string, entry: string): Result | undefined {
  try {
    const [version, written, fields, rows] = JSON.parse(entry) as [number, string, StoredField[], unknown[][]];
    if (version !== VERSION || written !== tokens) return undefined;
    return markBits({ fields: fields.map(fieldOf), rows: rows.map((row) => row.map(unpacked)), affected: 0 });
  } catch {
    return undefined;
  }
}

function fieldOf([name, type, array, exact, padded]: StoredField): Field {
  const known =
    type === null || type === 'whole number' ? (type ?? undefined) : array ? arrayOf(CODECS[type]) : CODECS[type];
  return { name, type: known, exact: exact ?? undefined, padded };
}
