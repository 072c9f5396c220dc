import { types } from 'pg';
import { arrayOf, type Codec, CODECS } from '../../mapping/types/codec';
import { irregular } from '../../mapping/types/column-types';
import type { TypeName } from '../../sql/types';
import type { Field, Reader } from '../dialect';
import { READERS, Unreadable } from '../readers';

const OIDS: readonly (readonly [TypeName, scalars: number[], arrays: number[]])[] = [
  ['boolean', [16], [1000]],
  ['binary', [17], [1001]],
  ['integer', [21, 23, 26], [1005, 1007]],
  ['bigint', [], [1016]],
  ['float', [700, 701], [1021, 1022]],
  ['json', [114, 3802], [199, 3807]],
  ['timestamp', [1114, 1184], [1115, 1185]],
  ['text', [], [1003, 1009, 1014, 1015, 1182, 1183, 1231, 2951]],
];
const TYPES = new Map<number, Field['type']>([
  [20, 'whole number'],
  ...OIDS.flatMap(([name, scalars, arrays]) => [
    ...scalars.map((oid) => [oid, CODECS[name]] as const),
    ...arrays.map((oid) => [oid, arrayOf(CODECS[name])] as const),
  ]),
]);

const BPCHAR = 1042;

export function fieldFor({ name, dataTypeID }: { name: string; dataTypeID: number }): Field {
  return { name, type: TYPES.get(dataTypeID), padded: dataTypeID === BPCHAR };
}

const arrays = types.arrayParser as unknown as { create(source: unknown, item: Reader): { parse(): unknown[] } };

function readBytes(raw: unknown): Buffer {
  if ((raw as string).startsWith('\\x')) return Buffer.from((raw as string).slice(2), 'hex');
  throw new Unreadable('is no bytea in hex. Check its type, and leave bytea_output alone');
}

export function reader({ base, array }: Codec): Reader {
  const item: Reader = base === 'binary' ? readBytes : READERS[base];
  if (!array) return item;
  return (raw) => {
    const text = raw as string;
    // As one document, the array keeps the digits of an item that is a bare number.
    const items =
      base === 'json' ? item(asDocument(arrays.create(raw, String).parse())) : arrays.create(raw, item).parse();
    return text[0] === '[' || text[1] === '{' ? irregular(items as unknown[]) : items;
  };
}

function asDocument(item: unknown): string {
  return Array.isArray(item) ? `[${item.map(asDocument).join(',')}]` : String(item);
}

/** A binding in PostgreSQL's text format. */
export function toText(value: unknown): string | null {
  if (typeof value === 'string' || value === null) return value;
  if (Array.isArray(value)) return `{${value.map(arrayItem).join(',')}}`;
  return Buffer.isBuffer(value) ? `\\x${value.toString('hex')}` : String(value);
}

function arrayItem(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  return value === null ? 'NULL' : `"${(toText(value) as string).replace(/["\\]/g, '\\$&')}"`;
}
