import { type Codec, CODECS } from '../mapping/codec';
import type { ColumnRef } from '../mapping/table';
import type { Encoded } from '../mapping/values';
import type { AggregateName } from '../sql/fragment';
import type { Comparison } from '../sql/operators';
import type { Query } from './query';

/**
 * What a value is for, which decides how a dialect sends it. A `literal` meets no typed column, a `list` is the
 * right side of IN, and `tuples` is that for several columns at once.
 */
export type Role = 'filter' | 'write' | 'literal' | 'list' | 'longList' | 'tuples' | 'pattern' | 'count' | 'stored';

/** The only node that holds a value. All else in a query is its shape. */
export interface Param {
  readonly kind: 'param';
  readonly role: Role;
  readonly type: Codec;
  readonly value: Encoded;
  /** Set in a template, in place of the value: its position among the values of the query. */
  readonly slot?: number;
}

export interface ColumnExpr {
  readonly kind: 'column';
  readonly column: ColumnRef;
}

export interface Aggregate {
  readonly kind: 'aggregate';
  readonly name: AggregateName;
  readonly argument: Expr | undefined;
  readonly distinct: boolean;
  readonly separator: Expr | undefined;
}

export type Expr =
  | Param
  | ColumnExpr
  | Aggregate
  | { readonly kind: 'outer'; readonly name: string }
  | { readonly kind: 'alias'; readonly name: string; readonly inner: Expr }
  | { readonly kind: 'typed'; readonly inner: Expr; readonly type: Codec }
  | { readonly kind: 'text'; readonly strings: readonly string[]; readonly parts: readonly Expr[] }
  | { readonly kind: 'id'; readonly parts: readonly string[] }
  | { readonly kind: 'now' | 'random' }
  | { readonly kind: 'select'; readonly query: Query; readonly type: Codec | undefined }
  | { readonly kind: 'exists'; readonly query: Query }
  | { readonly kind: 'compare'; readonly sign: Comparison; readonly left: Expr; readonly right: Expr }
  | { readonly kind: 'null' | 'empty' | 'not'; readonly operand: Expr }
  | { readonly kind: 'in'; readonly left: readonly Expr[]; readonly right: Expr }
  | { readonly kind: 'match'; readonly left: Expr; readonly pattern: Param; readonly ignoreCase: boolean }
  | { readonly kind: 'and' | 'or'; readonly items: readonly Expr[] };

export const ALWAYS: Expr = { kind: 'and', items: [] };
export const NEVER: Expr = { kind: 'or', items: [] };

export function param(role: Role, type: Codec, value: Encoded): Param {
  return { kind: 'param', role, type, value };
}

export function columnExpr(column: ColumnRef): ColumnExpr {
  return { kind: 'column', column };
}

export function compare(left: Expr, sign: Comparison, right: Expr): Expr {
  return { kind: 'compare', sign, left, right };
}

export function allOf(items: readonly Expr[]): Expr {
  return items.length === 1 ? items[0] : { kind: 'and', items };
}

export function anyOf(items: readonly Expr[]): Expr {
  return items.length === 1 ? items[0] : { kind: 'or', items };
}

export function negate(operand: Expr): Expr {
  return { kind: 'not', operand };
}

export function isNull(operand: Expr): Expr {
  return { kind: 'null', operand };
}

/** SQL of the library's own, over expressions that are already resolved. */
export function text(strings: TemplateStringsArray, ...parts: Expr[]): Expr {
  return { kind: 'text', strings, parts };
}

export function aggregate(name: AggregateName, argument?: Expr): Aggregate {
  return { kind: 'aggregate', name, argument, distinct: false, separator: undefined };
}

/** Undefined where only the database knows. */
export function typeOf(expr: Expr): Codec | undefined {
  switch (expr.kind) {
    case 'column':
      return expr.column.type;
    case 'alias':
      return typeOf(expr.inner);
    case 'param':
    case 'typed':
    case 'select':
      return expr.type;
    case 'aggregate':
      return aggregateType(expr);
    case 'now':
      return CODECS.timestamp;
    case 'text':
    case 'outer':
    case 'id':
    case 'random':
      return undefined;
    default:
      return CODECS.boolean;
  }
}

function aggregateType({ name, argument }: Aggregate): Codec | undefined {
  if (name === 'count') return CODECS.integer;
  if (name === 'stringAgg') return CODECS.text;
  const type = argument && typeOf(argument);
  if (name === 'avg') return type?.base === 'bigint' || type?.base === 'decimal' ? CODECS.decimal : CODECS.float;
  return name === 'sum' && type?.allowed ? type.plain : type;
}
