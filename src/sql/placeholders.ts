import { UsageError } from '../errors';

export interface Template {
  readonly strings: readonly string[];
  readonly values: readonly unknown[];
}
export type Parameters = readonly unknown[] | Readonly<Record<string, unknown>>;

/** Strings, quoted names, comments and dollar-quoted bodies: the places where a placeholder is only text. */
export const QUOTED =
  /(?<!\w)[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|\/\*.*?\*\/|(?<![\w$])\$(?<tag>[A-Za-z_]\w*|)\$.*?\$\k<tag>\$/gs;

const TOKEN = new RegExp(String.raw`${QUOTED.source}|(?<mark>\?\??|(?<![\w:\]]):[A-Za-z_]\w*|(?<![\w$])\$\d+)`, 'gs');

/** A statement from its first word on. MariaDB runs what is in a comment that opens with an exclamation mark. */
export function fromFirstWord(sql: string): string {
  return sql.replace(/^(?:[\s;]+|(?:--|#)[^\n]*|\/\*M?!\d*|\/\*.*?\*\/)*/s, '');
}

/** Splits SQL at its `?` or `:name` placeholders once, and returns the function that pairs them with values. */
export function parsePlaceholders(text: string): (parameters?: Parameters) => Template {
  if (typeof text !== 'string') throw new UsageError('SQL with placeholders must be a string.');
  const strings = [''];
  const marks: string[] = [];
  let from = 0;
  for (const match of text.matchAll(TOKEN)) {
    const mark = match.groups?.mark;
    if (!mark) continue;
    if (mark[0] === '$') throw new UsageError(`SQL takes ? or :name as placeholders, not ${mark}.`);
    strings[strings.length - 1] += text.slice(from, match.index) + (mark === '??' ? '?' : '');
    from = match.index + mark.length;
    if (mark === '??') continue;
    marks.push(mark);
    strings.push('');
  }
  strings[strings.length - 1] += text.slice(from);

  const names = marks.filter((mark) => mark !== '?').map((mark) => mark.slice(1));
  if (names.length > 0 && names.length < marks.length) {
    throw new UsageError(
      'The SQL mixes ? and :name placeholders. Use one kind; ?? stands for a literal question mark.',
    );
  }
  return (parameters) => ({
    strings,
    values: names.length > 0 ? named(names, parameters) : positional(marks.length, parameters),
  });
}

function positional(count: number, parameters: Parameters = []): readonly unknown[] {
  if (!Array.isArray(parameters)) {
    if (count === 0) return named([], parameters);
    throw new UsageError('The SQL has ? placeholders, so its parameters must be an array.');
  }
  if (parameters.length !== count) {
    throw new UsageError(`The SQL has ${count} ? placeholder(s) but got ${parameters.length} parameter(s).`);
  }
  return [...parameters];
}

function named(names: readonly string[], parameters: Parameters = {}): readonly unknown[] {
  if (typeof parameters !== 'object' || parameters === null || Array.isArray(parameters)) {
    throw new UsageError('Parameters are an object for :name placeholders, and an array for ? placeholders.');
  }
  const given = new Map(Object.entries(parameters));
  const missing = names.find((name) => given.get(name) === undefined);
  if (missing) throw new UsageError(`The parameter :${missing} is missing. Give it a value, or null.`);
  const surplus = [...given.keys()].find((name) => !names.includes(name));
  if (surplus !== undefined)
    throw new UsageError(`The parameter "${surplus}" has no placeholder in the SQL. Remove it.`);
  return names.map((name) => given.get(name));
}
