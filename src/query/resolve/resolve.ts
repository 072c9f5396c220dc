import { InvalidInputError, quoted, UsageError } from '../../errors';
import { arrayOf, type Codec, codecOf, CODECS, inferCodec, inferItemCodec, type Subject } from '../../mapping/types/codec';
import type { ColumnRef } from '../../mapping/table';
import { type FragmentNode, Sql } from '../../sql/fragment';
import { parseCondition } from '../clauses/conditions';
import { aggregate, columnExpr, type Expr, param, type Role, text, typeOf } from '../expr';
import { QueryHolder } from '../query-holder';
import { type Preference, resolveName } from './names';
import type { Query } from '../query';
import { asOperand } from '../derive';

/** Turns a name or a fragment into an expression. */
export function resolve(query: Query, subject: unknown, prefer: Preference = 'column'): Expr {
  if (typeof subject === 'string') return resolveName(query, subject, prefer);
  const expr = resolveSql(query, subject);
  if (expr) return expr;
  throw new UsageError(`${query.table.label} needs a column's name or an sql fragment here, not ${quoted(subject)}.`);
}

/** Undefined unless the value is a fragment or a Select. */
export function resolveSql(query: Query, value: unknown): Expr | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const node = Sql.nodeOf(value);
  if (node) return resolveNode(query, node);
  const subquery = QueryHolder.find(value);
  return subquery && asOperand(subquery);
}

function resolveNode(query: Query, node: FragmentNode): Expr {
  switch (node.kind) {
    case 'text': {
      const parts = node.values.map((value, index) => resolveSql(query, value) ?? fragmentValue(value, index));
      return { kind: 'text', strings: node.strings, parts };
    }
    case 'col':
      return resolveName(query, node.name, 'column');
    case 'outer':
      return { kind: 'outer', name: node.name };
    case 'typed':
      return { kind: 'typed', inner: resolve(query, node.inner), type: codecOf(node.type, 'A fragment') };
    case 'case':
      return caseOf(query, node);
    case 'resolved':
      return node.expr as Expr;
    case 'aggregate':
      return {
        ...aggregateOver(query, node.name, node.argument),
        distinct: node.distinct,
        separator:
          node.separator === undefined
            ? undefined
            : param(
                'literal',
                CODECS.text,
                CODECS.text.encode(node.separator, { owner: '', property: 'the separator' }),
              ),
      };
    default:
      return node;
  }
}

type Case = FragmentNode & { kind: 'case' };

function caseText(query: Query, { branches }: Case, values: readonly Expr[]): Expr & { kind: 'text' } {
  const parts = [
    ...branches.flatMap(([test], at) => [parseCondition(query, [test]), values[at]]),
    values[branches.length],
  ];
  const strings = ['case when ', ...branches.flatMap(() => [' then ', ' when ']).with(-1, ' else '), ' end'];
  return { kind: 'text', strings, parts };
}

function outcomesOf({ branches, otherwise }: Case): unknown[] {
  return [...branches.map(([, value]) => value), otherwise];
}

/** Whether a CASE has values to give the type to. Numbers, and fragments, have one that assignment converts. */
function holdsValues(node: Case, type: Codec): boolean {
  return outcomesOf(node).some((outcome) => {
    const inner = Sql.nodeOf(outcome);
    if (inner) return inner.kind === 'case' && holdsValues(inner, type);
    const typed = typeof outcome === 'number' || typeof outcome === 'bigint' || QueryHolder.find(outcome);
    return outcome !== null && (!typed || type.custom !== undefined || type.base === 'json');
  });
}

/** A CASE that is written to a column or compared with one, so that its values are values of that column. */
function caseFor(query: Query, node: Case, type: Codec, subject: Subject, role: Role, like?: Expr): Expr {
  const values = outcomesOf(node).map((value, index) => {
    if (value === null) return text`null`;
    // In a fragment, JSON is passed as its text.
    if (type.base === 'json' && typeof value === 'string') return fragmentValue(value, index);
    try {
      return operand(query, type, value, subject, role, like);
    } catch (error) {
      // The database may convert what the type does not take, such as a float for an integer.
      if (!(error instanceof InvalidInputError) || type.allowed || typeof value === 'object') throw error;
      return fragmentValue(value, index);
    }
  });
  const { strings, parts } = caseText(query, node, values);
  const typing: Expr = like
    ? { kind: 'typing', like }
    : { kind: 'typing', like: columnExpr(subject as ColumnRef), table: query.table };
  return { kind: 'text', strings: ['case ', 'when ', ...strings.slice(1)], parts: [typing, ...parts] };
}

function caseOf(query: Query, node: Case): Expr {
  const outcomes = outcomesOf(node);
  const values = outcomes.map(
    (value, index) => resolveSql(query, value) ?? (value === null ? text`null` : fragmentValue(value, index)),
  );
  const inner = caseText(query, node, values);
  const [type, ...others] = new Set(values.filter((_, at) => outcomes[at] !== null).map(typeOf));
  const numbers = [type, ...others].every((each) => each === CODECS.integer || each === CODECS.float);
  if (others.length > 0) return numbers ? { kind: 'typed', inner, type: CODECS.float } : inner;
  return type ? { kind: 'typed', inner, type } : inner;
}

const NUMERIC = ['integer', 'float', 'bigint', 'decimal'];

export function aggregateOver(
  query: Query,
  name: Parameters<typeof aggregate>[0],
  subject: unknown,
  prefer?: 'alias',
): ReturnType<typeof aggregate> {
  const argument = subject === undefined && name === 'count' ? undefined : resolve(query, subject, prefer);
  const type = argument && typeOf(argument);
  if ((name === 'sum' || name === 'avg') && type && (type.array || !NUMERIC.includes(type.base))) {
    throw new UsageError(`${query.table.label}.${name}() needs a numeric column, and ${quoted(subject)} is not one.`);
  }
  return aggregate(name, argument);
}

function fragmentValue(value: unknown, index: number): Expr {
  return literal(value, { owner: '', property: `position ${index + 1} of an SQL fragment` });
}

function literal(value: unknown, subject: Subject, role: Role = 'literal'): Expr {
  const type = Array.isArray(value) ? arrayOf(inferItemCodec(value, subject)) : inferCodec(value, subject);
  return param(role, type, type.encode(value, subject));
}

/** A value, fragment or Select that is compared with, or written to, something of the given type. `like` is the other side of a comparison. */
export function operand(
  query: Query,
  type: Codec | undefined,
  value: unknown,
  subject: Subject,
  role: Role,
  like?: Expr,
): Expr {
  const node = type && typeof value === 'object' ? Sql.nodeOf(value) : undefined;
  if (type && node?.kind === 'case' && (like || role === 'write') && holdsValues(node, type))
    return caseFor(query, node, type, subject, role, like);
  const expr = resolveSql(query, value);
  if (expr) return expr;
  if (type) return wrapped(query, type, 'writeSql', param(role, type, type.encode(value, subject)));
  if (Array.isArray(value) && role === 'filter') inferCodec(value, subject);
  return literal(value, subject, role === 'write' ? role : 'literal');
}

/** Applies a custom type's SQL wrapper, if it has one. */
export function wrapped(query: Query, type: Codec | undefined, wrapper: 'readSql' | 'writeSql', expr: Expr): Expr {
  return type?.custom?.[wrapper] ? { kind: 'wrapped', table: query.table, type, wrapper, inner: expr } : expr;
}

export function rowCount(count: number): Expr {
  return param('count', CODECS.integer, count);
}

/** The number in a limit or an offset. */
export function countIn(expr: Expr | undefined): number | undefined {
  return expr && (expr.kind === 'param' ? (expr.value as number) : 1);
}
