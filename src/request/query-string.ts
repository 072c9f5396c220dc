import { types } from 'node:util';
import { invalid, quoted, UsageError } from '../errors';
import { isPlainObject } from '../query/plain-object';
import { inOrder, MAX_ITEMS, pairsOf } from './read-value';

/** One parameter of a request: `filter[name][contains]=an` has the path filter, name, contains. */
export interface Parameter {
  readonly path: readonly string[];
  /** As a URL spells it. */
  readonly name: string;
  readonly values: string[];
}

const MAX_DEPTH = 8;

/** The parameters whose first step is one of `heads`, however they were parsed. Empty values are left out. */
export function readParameters(input: unknown, heads: readonly string[]): Parameter[] {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new UsageError('fromQuery() takes URLSearchParams, or a parsed query such as req.query.');
  }
  const found = new Map<string, { path: readonly string[]; items: [index: string, text: string][] }>();

  function add(steps: readonly string[], value: unknown, depth: number): void {
    const name = spelled(steps);
    if (depth > MAX_DEPTH) throw invalid(steps[0], `${steps[0]} is nested too deeply.`);
    if (value === undefined || value === null) return;
    if (Array.isArray(value)) return value.forEach((item) => add(steps, item, depth + 1));
    if (isPlainObject(value))
      return Object.entries(value).forEach(([key, item]) => add([...steps, key], item, depth + 1));
    if (typeof value === 'object' && !types.isDate(value)) throw invalid(name, `${name} takes text.`);
    const text = types.isDate(value) ? String(value.toJSON()) : String(value);
    if (text.trim() === '') return;
    // Lists also arrive as id[]=1 and as id[0]=1.
    const path = steps.length > 1 && /^\d*$/.test(steps[steps.length - 1]) ? steps.slice(0, -1) : steps;
    const id = JSON.stringify(path);
    const parameter = found.get(id) ?? { path, items: [] };
    if (parameter.items.push([steps[path.length] ?? '', text]) > MAX_ITEMS)
      throw invalid(name, `${name} takes at most ${MAX_ITEMS} values.`);
    found.set(id, parameter);
  }

  for (const [key, value] of pairsOf(input)) {
    const [head] = key.split('[', 1);
    if (!heads.includes(head)) continue;
    const rest = key.slice(head.length);
    if (key.length > 1000 || !/^(\[[^[\]]*\])*$/.test(rest))
      throw invalid(head, `The brackets in ${quoted(key)} do not pair up.`);
    add([head, ...(rest ? rest.slice(1, -1).split('][') : [])], value, 0);
  }
  return Array.from(found.values(), ({ path, items }) => ({ path, name: spelled(path), values: inOrder(items) }));
}

function spelled([head, ...steps]: readonly string[]): string {
  return head + steps.map((step) => `[${quoted(step).slice(1, -1)}]`).join('');
}
