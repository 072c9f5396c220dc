import { createHash } from 'node:crypto';
import type { Raw } from '../dialects/dialect';
import { invalid } from '../errors';
import type { TableInfo } from '../mapping/table';
import { RULES } from '../mapping/types/column-types';
import { expanded } from '../query/computed';
import type { Expr } from '../query/expr';
import type { Order } from '../query/query';
import { outputsOf } from '../query/outputs';

// Format 1, which every later release must read: base64url of the byte 1, eight bytes of a SHA-256 over the order's
// signature and the rest, and a JSON array of the order's values. Each is null, or text behind a letter for its kind.

const VERSION = 1;
const CHECK = 8;

/** Names an order by the model's terms, and not by its SQL, which may change between releases. */
export function signatureOf(table: TableInfo, orders: readonly Order[]): string {
  return JSON.stringify([
    table.name,
    ...orders.map(({ expr, descending, nulls }) => [outline(expr), descending, nulls ?? '']),
  ]);
}

function outline(expr: Expr | undefined): string {
  switch (expr?.kind) {
    case 'column':
      return expr.column.name;
    case 'at':
      return `${expr.step.name}.${outline(expr.inner)}`;
    case 'alias':
      return expr.name;
    case 'computed':
    case 'wrapped':
      return outline(expanded(expr));
    case 'typed':
      return expr.computed?.property ?? outline(expr.inner);
    case 'text':
      return expr.strings.reduce((all, next, index) => all + outline(expr.parts[index - 1]) + next);
    case 'aggregate':
      return `${expr.name}(${outline(expr.argument)})`;
    case 'compare':
      return `${outline(expr.left)}${expr.sign}${outline(expr.right)}`;
    case 'select':
      return `${expr.query.table.name}(${outputsOf(expr.query).map((output) => outline(output.expr))})`;
    default:
      return '?';
  }
}

function check(signature: string, payload: Buffer): Buffer {
  return createHash('sha256').update(signature).update(payload).digest().subarray(0, CHECK);
}

function tagged(value: Raw): string | null {
  if (value === null) return null;
  if (typeof value === 'object') return `b${Buffer.from(value).toString('base64')}`;
  return (typeof value === 'string' ? 's' : typeof value === 'bigint' ? 'i' : 'n') + String(value);
}

/** Undefined for what no release has written. Anyone can make a cursor that passes the check. */
function untagged(item: unknown): Raw | undefined {
  if (typeof item !== 'string') return item === null ? null : undefined;
  const text = item.slice(1);
  if (item[0] === 's') return text;
  if (item[0] === 'b') return Buffer.from(text, 'base64');
  if (item[0] === 'n') return Number.isFinite(Number(text)) ? Number(text) : undefined;
  return /^i-?\d{1,19}$/.test(item) ? (RULES.bigint.encode(BigInt(text)) as bigint | undefined) : undefined;
}

export function writeCursor(signature: string, values: readonly Raw[]): string {
  const payload = Buffer.from(JSON.stringify(values.map(tagged)));
  return Buffer.concat([Buffer.of(VERSION), check(signature, payload), payload]).toString('base64url');
}

export function readCursor(signature: string, size: number, parameter: string, cursor: unknown): Raw[] {
  const bytes = Buffer.from(typeof cursor === 'string' ? cursor : '', 'base64url');
  const payload = bytes.subarray(1 + CHECK);
  const intact =
    bytes[0] === VERSION &&
    bytes.toString('base64url') === cursor &&
    check(signature, payload).equals(bytes.subarray(1, 1 + CHECK));
  const values = intact ? parsedList(payload).map(untagged) : [];
  if (values.length === size && !values.includes(undefined)) return values as Raw[];
  throw invalid(
    parameter,
    `The cursor in "${parameter}" is damaged, or belongs to another order. Start again from the first page.`,
  );
}

function parsedList(payload: Buffer): unknown[] {
  try {
    const list: unknown = JSON.parse(payload.toString());
    return Array.isArray(list) ? list : [];
  } catch {
    return [];
  }
}
