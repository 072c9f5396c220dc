import { invalid, quoted } from '../errors';
import { type Codec, CODECS, misfit } from '../mapping/types/codec';
import { anyOf, type Expr, negate, typeOf } from '../query/expr';
import type { Query } from '../query/query';
import { applyTest } from '../query/resolve/resolve';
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
import { coveringDays, isWholeDay, readValue } from './read-value';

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

export function requestCondition(tested: Tested, operator: string, texts: readonly Text[]): Expr {
  const { query, left, name, timeZone } = tested;
  const type = typeOf(left);
  const subject = { owner: '', property: name };
  const known = operatorsFor(type);
  const test = (node: Operator): Expr => applyTest(query, left, node, subject);
  const read = (text: unknown): unknown => readValue(type ?? CODECS.text, text, subject, timeZone);
  const withValues = (values: readonly unknown[], node: Operator): Expr => coveringDays(test(node), values);

  if (!known.includes(operator))
    throw invalid(name, `${name} cannot take the operator ${quoted(operator)}. ${choices(known)}`);
  if (operator === 'noneOf') return negate(requestCondition(tested, 'oneOf', texts));
  if (operator === 'oneOf') {
    const values = texts.map(read);
    const others = values.filter((value) => !isWholeDay(value));
    const days = values.filter(isWholeDay).map((day) => withValues([day], eq(day)));
    return anyOf([...(others.length > 0 ? [test(oneOf(others))] : []), ...days]);
  }
  if (operator === 'between') {
    if (texts.length !== 2) throw misfit(subject, 'two values: the lowest and the highest');
    const [low, high] = texts.map(read);
    return withValues([high], between(low, high));
  }
  const compared = COMPARISONS[operator as keyof typeof COMPARISONS];
  if (compared && type?.array && !texts.includes(null)) return test(compared(read(texts)));
  if (texts.length !== 1) throw misfit(subject, 'one value');
  const [text] = texts;
  if (operator === 'empty') return test(CODECS.boolean.read(text, subject) ? empty() : not(empty()));
  if (!compared) return test(MATCHES[operator as keyof typeof MATCHES](text as string));
  const value = read(text);
  return withValues([value], compared(value));
}
