import { quoted, suggest, UsageError } from '../../errors';
import { type Codec, CODECS, inferItemCodec, misfit, nameOf, type Subject } from '../../mapping/types/codec';
import type { Encoded } from '../../mapping/types/column-types';
import { type Comparison, Operator, type OperatorNode, SIGNS } from '../../sql/operators';
import { allOf, anyOf, compare, type Expr, isNull, negate, NEVER, param, typeOf } from '../expr';
import { QueryHolder, refine } from '../query-holder';
import { stepsToMany } from '../resolve/names';
import { blankQuery, concat, copyOf, firstNonCondition, NONE, type Query } from '../query';
import { operand, resolve, resolveSql, wrapped } from '../resolve/resolve';
import { asOperand } from '../derive';
import { closeSets } from './named-sets';

export type Clause = 'where' | 'having';

/** Reads the arguments of `where` and its kin as one condition. */
export function parseCondition(query: Query, args: readonly unknown[], clause: Clause = 'where'): Expr {
  const first = args[0];
  if (args.length === 2) return testOn(query, first, args[1], clause);
  if (args.length === 3) return testOn(query, first, signed(query, args[1], args[2]), clause);
  if (args.length === 1) {
    if (typeof first === 'function') return bracket(query, first, clause);
    if (isPlainObject(first)) {
      const names = Object.keys(first);
      if (names.length === 1) return testOn(query, names[0], first[names[0]], clause);
      return allOf(names.map((name) => testOn(query, name, first[name], clause)));
    }
    if (!QueryHolder.find(first) && !Operator.nodeOf(first)) {
      const expr = resolveSql(query, first);
      if (expr) return expr;
    }
  }
  throw new UsageError(
    `${query.table.label}.${clause}() takes an object of columns, a column and a value, an sql fragment or a ` +
      'function. A plain string is never SQL.',
  );
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  // Not a comparison with Object.prototype, which differs between realms.
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function addCondition(query: Query, condition: Expr): Query {
  const copy = copyOf(query);
  copy.where = concat(query.where, [condition]);
  copy.open = 'where';
  return copy;
}

export function addAlternative(query: Query, condition: Expr, clause: Clause = 'where'): Query {
  if (query.open !== clause) {
    const [call, remedy] = clause === 'where' ? ['orWhere', 'whereAny(a, b)'] : ['orHaving', 'having(a).orHaving(b)'];
    throw new UsageError(
      `${query.table.label}.${call}() must follow a ${clause}(), not a scope or the start of a chain. ` +
        `Use ${remedy} to offer alternatives.`,
    );
  }
  const last = query[clause][query[clause].length - 1];
  const items = last.kind === 'or' ? [...last.items, condition] : [last, condition];
  return { ...query, [clause]: query[clause].with(-1, anyOf(items)) };
}

function bracket(query: Query, callback: unknown, clause: Clause): Expr {
  // The callback can name what the chain has joined and selected.
  const start = { ...blankQuery(query.table), source: query.source, joins: query.joins, outputs: query.outputs };
  const inner = refine(start, callback, `${clause}()`);
  const stray = firstNonCondition(clause === 'having' ? { ...inner, having: NONE } : inner, start);
  if (stray) {
    throw new UsageError(`Brackets on ${query.table.label} can hold only conditions. Move ${stray}() out of them.`);
  }
  return allOf(concat(closeSets(inner.where), inner.having));
}

function signed(query: Query, sign: unknown, value: unknown): Operator {
  if (typeof sign === 'string' && Object.hasOwn(SIGNS, sign)) return SIGNS[sign as keyof typeof SIGNS](value);
  const known = Object.keys(SIGNS).join(' ');
  const hint = suggest(sign, ['like', 'ilike', 'between', 'oneOf', 'noneOf']).startsWith('Did')
    ? 'Others are functions, as in where({ name: like(…) }).'
    : '';
  throw new UsageError(`${query.table.label} has no operator ${quoted(sign)}. Use one of: ${known}. ${hint}`.trim());
}

/** The condition that a column, path or fragment passes a test, which is an operator or a value to equal. */
function testOn(query: Query, column: unknown, test: unknown, clause: Clause = 'where'): Expr {
  const left = resolve(query, column, clause === 'having' ? 'alias' : 'column');
  const subject = { owner: query.table.label, property: typeof column === 'string' ? column : 'fragment' };
  return forAny(left, applyTest(query, left, test, subject));
}

/** Where a path leads to many rows, the condition that any of them passes. */
export function forAny(path: Expr, condition: Expr): Expr {
  const steps = path.kind === 'at' ? stepsToMany(path) : NONE;
  return steps.length > 0 ? { kind: 'through', steps, condition } : condition;
}

/** A value exactly as the driver gave it, which keeps what decoding would lose, such as microseconds. */
export function storedValue(query: Query, type: Codec | undefined, raw: Encoded): Expr {
  return wrapped(query, type, 'writeSql', param('stored', type ?? CODECS.text, raw));
}

export function storedEquals(query: Query, left: Expr, raw: Encoded): Expr {
  return compare(left, '=', storedValue(query, typeOf(left), raw));
}

/** Equality with a value that is already encoded. */
export function equalsValue(query: Query, left: Expr, type: Codec, value: Encoded): Expr {
  return compare(left, '=', wrapped(query, type, 'writeSql', param('filter', type, value)));
}

export function applyTest(query: Query, left: Expr, test: unknown, subject: Subject): Expr {
  const node = Operator.nodeOf(test);
  if (!node) return comparison(query, left, '=', test, subject);
  switch (node.kind) {
    case 'compare':
      return comparison(query, left, node.sign, node.value, subject);
    case 'between':
      return allOf([
        comparison(query, left, '>=', node.low, subject),
        comparison(query, left, '<=', node.high, subject),
      ]);
    case 'oneOf':
      return membership(query, left, node.values, subject);
    case 'not':
      return negate(applyTest(query, left, node.operand, subject));
    case 'empty':
      return { kind: 'empty', operand: left };
    default:
      return match(left, node, subject);
  }
}

function comparison(query: Query, left: Expr, sign: Comparison, value: unknown, subject: Subject): Expr {
  const type = typeOf(left);
  const ordering = sign !== '=' && sign !== '<>' && sign !== 'distinct';
  if (value === null) {
    if (ordering) throw misfit(subject, `a value after ${sign}, not null`);
    return sign === '=' ? isNull(left) : negate(isNull(left));
  }
  if (ordering && (type?.base === 'json' || type?.array)) {
    throw new UsageError(`${nameOf(subject)} holds JSON or an array, which has no order to compare with ${sign}.`);
  }
  return compare(left, sign, operand(query, type, value, subject, 'filter', left));
}

function membership(query: Query, left: Expr, values: unknown, subject: Subject): Expr {
  const subquery = QueryHolder.find(values);
  if (subquery) return { kind: 'in', left: [left], right: asOperand(subquery) };
  if (typeof values !== 'object' || values === null || !(Symbol.iterator in values)) {
    if (values === undefined) CODECS.text.encode(values, subject);
    throw misfit(subject, 'a list or a Select in oneOf and noneOf');
  }
  const all = [...(values as Iterable<unknown>)];
  const items = all.filter((item) => item !== null);
  const tests = items.length < all.length ? [isNull(left)] : [];
  if (items.length === 0) return anyOf(tests);
  const type = typeOf(left) ?? inferItemCodec(items, subject);
  if (type.base === 'json' || type.array || type.custom?.writeSql || items.some((item) => resolveSql(query, item))) {
    return anyOf([...items.map((item) => comparison(query, left, '=', item, subject)), ...tests]);
  }
  return anyOf([
    inList(
      [left],
      items.map((item) => type.encode(item, subject)),
      type,
    ),
    ...tests,
  ]);
}

const LONG_LIST = 1000;

/** Membership in a list of encoded values, or of arrays of them for several columns. The list is one parameter. */
export function inList(left: readonly Expr[], items: readonly Encoded[], type = typeOf(left[0]) ?? CODECS.text): Expr {
  if (items.length === 0) return NEVER;
  const role = left.length > 1 ? 'tuples' : items.length > LONG_LIST ? 'longList' : 'list';
  return { kind: 'in', left, right: param(role, type.plain, items) };
}

function match(left: Expr, node: Extract<OperatorNode, { text: unknown }>, subject: Subject): Expr {
  const type = typeOf(left);
  if (type && (type.array || (type.base !== 'text' && type.base !== 'uuid'))) {
    throw new UsageError(`${node.kind}() is for text, and ${nameOf(subject)} is not a text column.`);
  }
  let pattern = CODECS.text.encode(node.text, subject);
  if (typeof pattern !== 'string') throw misfit(subject, `text in ${node.kind}(), not null`);
  if (node.kind !== 'like') {
    const literal = pattern.replace(/[\\%_]/g, '\\$&');
    pattern = (node.kind === 'startsWith' ? '' : '%') + literal + (node.kind === 'endsWith' ? '' : '%');
  } else if (pattern.replace(/\\./gs, '').endsWith('\\')) {
    throw misfit(subject, 'a pattern that does not end in a lone backslash');
  }
  return {
    kind: 'match',
    left,
    pattern: param('pattern', CODECS.text, pattern),
    ignoreCase: node.ignoreCase,
    anchored: /^[^%_]/.test(pattern),
  };
}
