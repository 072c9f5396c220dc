import { invalid, quoted } from '../errors';
import { Codec, CODECS, misfit } from '../mapping/codec';
import { applyTest } from '../query/conditions';
import { allOf, anyOf, type Expr, isNull, negate, typeOf } from '../query/expr';
import type { Query } from '../query/query';
import {
  between,
  contains,
  distinctFrom,
  empty,
  endsWith,
  eq,
  gt,
  gte,
  ilike,
  like,
  lt,
  lte,
  ne,
  not,
  oneOf,
  type Operator,
  startsWith,
} from '../sql/operators';
import { choices } from './allowed';

// Turns an operator's name and the text of its values into a condition.

/** What is tested, and how its values are read. */
export interface Tested {
  readonly query: Query;
  readonly left: Expr;
  /** What messages call it. */
  readonly name: string;
  readonly timeZone: string | undefined;
}

type Text = string | null;

const COMPARISONS = { eq, ne, gt, gte, lt, lte, distinctFrom };
const MATCHES = {
  contains,
  icontains: (text: string) => contains(text, { ignoreCase: true }),
  startsWith,
  endsWith,
  like,
  ilike,
};

/** The operators that a type takes. */
export function operatorsFor(type: Codec | undefined): string[] {
  if (type?.array || type?.base === 'json') return ['eq', 'ne', 'distinctFrom', 'empty'];
  const textual = !type || (!type.custom?.writeSql && (type.base === 'text' || type.base === 'uuid'));
  return [...Object.keys(COMPARISONS), 'between', 'oneOf', 'noneOf', 'empty', ...(textual ? Object.keys(MATCHES) : [])];
}

export function requestTest(tested: Tested, operator: string, texts: readonly Text[]): Expr {
  const { query, left, name, timeZone } = tested;
  const type = typeOf(left);
  const subject = { owner: '', property: name };
  const known = operatorsFor(type);
  const test = (node: Operator): Expr => applyTest(query, left, node, subject);
  const read = (text: unknown): unknown => (type ?? CODECS.text).read(text, subject, timeZone);
  const isDay = (text: Text): text is string =>
    type?.base === 'timestamp' && !type.custom && !type.array && DAY.test(text ?? '');

  if (!known.includes(operator))
    throw invalid(name, `${name} cannot take the operator ${quoted(operator)}. ${choices(known)}`);
  if (operator === 'noneOf') return negate(requestTest(tested, 'oneOf', texts));
  if (operator === 'oneOf') {
    const [days, others] = [texts.filter(isDay), texts.filter((text) => !isDay(text))];
    const listed = others.length > 0 ? [test(oneOf(others.map(read)))] : [];
    return anyOf([...listed, ...days.map((day) => requestTest(tested, 'eq', [day]))]);
  }
  if (operator === 'between') {
    if (texts.length !== 2) throw misfit(subject, 'two values: the lowest and the highest');
    if (!texts.some(isDay)) return test(between(read(texts[0]), read(texts[1])));
    return allOf([requestTest(tested, 'gte', [texts[0]]), requestTest(tested, 'lte', [texts[1]])]);
  }
  const compared = COMPARISONS[operator as keyof typeof COMPARISONS];
  if (compared && type?.array && !texts.includes(null)) return test(compared(read(texts)));
  if (texts.length !== 1) throw misfit(subject, 'one value');
  const [text] = texts;
  if (operator === 'empty') return test(CODECS.boolean.read(text, subject) ? empty() : not(empty()));
  if (!compared) return test(MATCHES[operator as keyof typeof MATCHES](text as string));
  if (!isDay(text)) return test(compared(read(text)));

  const from = test(gte(read(text)));
  const next = new Date(Date.parse(text.trim()) + 86_400_000).toISOString();
  // No timestamp can stand for the day after 9999-12-31.
  const until = test(next.startsWith('+') ? lte(new Date('9999-12-31T23:59:59.999Z')) : lt(read(next.slice(0, 10))));
  const during = allOf([from, until]);
  const outside = negate(during);
  const tests = {
    eq: during,
    ne: outside,
    gte: from,
    lt: negate(from),
    lte: until,
    gt: negate(until),
    distinctFrom: anyOf([outside, isNull(left)]),
  };
  return tests[operator as keyof typeof COMPARISONS];
}

const DAY = /^\s*\d{4}-\d\d-\d\d\s*$/;
