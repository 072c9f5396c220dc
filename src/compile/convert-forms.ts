import type { Compared } from '../dialects/dialect';
import { tableOfColumn } from '../mapping/decorators/column-decorators';
import type { ColumnRef } from '../mapping/table';
import type { Codec } from '../mapping/types/codec';
import { hasForms } from '../mapping/types/stored-form';
import { type Expr, typeOf } from '../query/expr';
import { outputsOf } from '../query/outputs';
import type { Output, Query } from '../query/query';
import type { Draft } from './draft';
import type { Frame } from './frame';
import { outerOwner } from './outer-names';

// Where a type has several stored forms, whatever meets a column is brought into that column's form.

function isFormed(type: Codec | undefined): type is Codec {
  return type !== undefined && !type.array && hasForms(type.base);
}

function meant(frame: Frame, expr: Expr): Expr {
  return expr.kind === 'outer' ? outerOwner(frame, expr.name)[1] : expr;
}

/** The stored column whose values an expression gives. Without a class, it is taken to be of the `other` type. */
function storedBehind(frame: Frame, expr: Expr, other: Codec | undefined): Compared | undefined {
  if (expr.kind === 'at' || expr.kind === 'alias' || expr.kind === 'typed')
    return storedBehind(frame, expr.inner, undefined);
  if (expr.kind === 'aggregate')
    return expr.argument && /^m(in|ax)$/.test(expr.name) ? storedBehind(frame, expr.argument, undefined) : undefined;
  if (expr.kind === 'select') {
    const [first] = outputsOf(expr.query);
    return first && storedBehind(frame, first.expr, undefined);
  }
  if (expr.kind !== 'column') return undefined;
  const { column } = expr;
  const { table: own, source } = frame.query;
  const [table, type] = column.type ? [tableOfColumn.get(column), column.type] : [own.open && !source && own, other];
  return table && isFormed(type) && type.base !== 'json' && !type.custom?.writeSql
    ? { table, column, type }
    : undefined;
}

/** Notes the columns of a comparison, whose rows must be in the form that is declared. */
export function noteCompared(frame: Frame, left: Expr, right: Expr): void {
  if (!frame.draft.dialect.forms || (right.kind === 'param' && right.role === 'stored')) return;
  const sides = [meant(frame, left), meant(frame, right)];
  const types = sides.map(typeOf);
  const sources = sides.map((side, at) => storedBehind(frame, side, types[1 - at]));
  sources.forEach((source, at) => {
    // Next to a number or to text, the column is taken as it is stored.
    const other = types[1 - at];
    if (source && (!other || isFormed(other))) frame.draft.compared.push({ ...source, beside: sources[1 - at] });
  });
}

/** `sql`, which is that of `right`, in the form of `left`. */
export function inFormOf(frame: Frame, left: Expr, right: Expr, sql: string): string {
  const { forms } = frame.draft.dialect;
  if (!forms) return sql;
  noteCompared(frame, left, right);
  const [to, from] = [typeOf(meant(frame, left)), typeOf(meant(frame, right))];
  return isFormed(to) && (to.form ?? from?.form) ? forms.convert(sql, from, to, 'filter') : sql;
}

/** `sql`, which is that of `value`, in the form in which the column stores it. */
export function asStored({ draft }: Frame, { type }: ColumnRef, value: Expr, sql: string): string {
  const { forms } = draft.dialect;
  if (!forms) return sql;
  const bound = value.kind === 'param' && value.role === 'write';
  if (!type || (isFormed(type) && !bound)) draft.keepsForms = false;
  if (!isFormed(type) || (bound && type.base !== 'json')) return sql;
  const from = typeOf(value);
  return (type.form ?? from?.form) ? forms.convert(sql, from, type, 'write') : sql;
}

/** A further arm of a union, with its values in the forms of the first. */
export function inFormsOf({ dialect: { forms } }: Draft, first: Query, arm: Query): Query {
  if (!forms || !arm.reads) return arm;
  const wanted = outputsOf(first);
  const reads = arm.reads.map((read, at): Output => {
    const [to, from] = [wanted[at] && typeOf(wanted[at].expr), typeOf(read.expr)];
    if (!isFormed(to) || to.form === from?.form) return read;
    const strings = forms.convert('\0', from, to, 'filter').split('\0');
    return { ...read, expr: { kind: 'text', strings, parts: [read.expr] } };
  });
  return { ...arm, reads };
}

const COMPARES = /^\s*([<>]=?|[!=]?=|<>|is( not)?|(not )?between)\s*$/i;

/** The part of a fragment that the value at `index` is plainly compared with. */
export function partnerIn(strings: readonly string[], parts: readonly Expr[], index: number): Expr | undefined {
  const isValue = (part: Expr | undefined): boolean => part?.kind === 'now' || part?.kind === 'param';
  const ends = (at: number): boolean => !/^\s*[-+*/%|]/.test(strings[at + 1]) && !/[-+*/%|]\s*$/.test(strings[at]);
  if (!isValue(parts[index]) || !ends(index)) return undefined;
  const upper = /^\s*and\s*$/i.test(strings[index]) && /between\s*$/i.test(strings[index - 1] ?? '');
  const at = upper
    ? index - 2
    : COMPARES.test(strings[index])
      ? index - 1
      : COMPARES.test(strings[index + 1])
        ? index + 1
        : -1;
  return parts[at] && ends(at) && !isValue(parts[at]) ? parts[at] : undefined;
}
