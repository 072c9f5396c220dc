import { checkOptions, invalid, type InvalidInputError, quoted, UsageError } from '../errors';
import { type Codec, misfit } from '../mapping/types/codec';
import { addLoad, loadFor } from '../query/clauses/by-relation';
import { addOrder, canSortBy } from '../query/clauses/order';
import { relationOf, targetQuery } from '../query/correlate';
import { forAny, sameExpr, typeOf } from '../query/expr';
import { blankQuery, NONE, type Query } from '../query/query';
import { append } from '../query/scopes/append';
import {
  allowedField,
  allowedScope,
  type AllowedScope,
  checkNarrows,
  checkTimeZone,
  choices,
  entriesOf,
  scopeQuery,
} from './allowed';
import { Budget } from './budget';
import { appendWithin, withinLimit, narrowed } from './narrow';
import { type Parameter, readParameters } from './query-string';
import { itemsOf, MAX_ITEMS, readValue } from './read-value';
import { requestCondition } from './operator-names';

export interface QueryLists {
  readonly scopes?: unknown;
  readonly filters?: unknown;
  readonly sorts?: unknown;
  readonly includes?: unknown;
  readonly timeZone?: string;
}

const LISTS = ['scope', 'sort', 'include'];

export function fromQuery(chain: Query, input: unknown, lists: QueryLists = {}): Query {
  checkOptions('fromQuery()', lists, ['scopes', 'filters', 'sorts', 'includes', 'timeZone']);
  checkTimeZone(lists.timeZone);
  const scopes = entriesOf('scopes', lists.scopes).map(([name, types]) => allowedScope(chain, name, types));
  const named = scopes.filter(({ types }) => types.length > 0).map(({ name }) => name);
  const parameters = readParameters(input, [...LISTS, 'filter', ...named]);
  const stray = parameters.find(({ path }) => path[0] !== 'filter' && path.length > 1);
  if (stray) throw invalid(stray.name, `${stray.name} is not a parameter. Write ${stray.path[0]}=….`);

  const budget = new Budget();
  const called = calledScopes(chain, scopes, parameters, lists.timeZone);
  budget.spend(called, 'scope');
  const scoped = appendWithin(parameters.length > 0 ? withinLimit(chain) : { ...chain, open: undefined }, called);
  const filtered = withFilters(scoped, parameters, lists, budget);
  return withIncludes(withSorts(filtered, listed(parameters, 'sort'), lists), listed(parameters, 'include'), lists);
}

/** The names in a parameter that may repeat, or hold commas. */
function listed(parameters: readonly Parameter[], name: string): string[] {
  const values = parameters.find((parameter) => parameter.name === name)?.values ?? [];
  return [...new Set(values.flatMap((value) => value.split(',')).map((item) => item.trim()))].filter(Boolean);
}

function unlisted(parameter: string, name: string, allowed: Iterable<string>): InvalidInputError {
  return invalid(parameter, `${parameter} does not allow ${quoted(name)}. ${choices(allowed)}`);
}

function calledScopes(
  chain: Query,
  scopes: readonly AllowedScope[],
  parameters: readonly Parameter[],
  timeZone?: string,
): Query {
  const bare = scopes.filter(({ types }) => types.length === 0);
  const calls = listed(parameters, 'scope').map((name) => {
    const scope = bare.find((each) => each.name === name);
    if (scope) return scopeQuery(chain, scope, []);
    if (scopes.some((each) => each.name === name))
      throw invalid('scope', `The scope ${name} takes a value. Write ${name}=….`);
    throw unlisted(
      'scope',
      name,
      bare.map((each) => each.name),
    );
  });
  for (const { name, values } of parameters) {
    const scope = scopes.find((each) => each.name === name && each.types.length > 0);
    if (!scope) continue;
    const { types } = scope;
    const subject = { owner: '', property: name };
    const several = types.length > 1 ? itemsOf(types[0], values) : values;
    const texts = types.length === 1 && types[0].array ? [values] : several;
    if (texts.length !== types.length)
      throw misfit(subject, types.length === 1 ? 'one value' : `${types.length} values, each as its own ${name}=…`);
    calls.push(
      scopeQuery(
        chain,
        scope,
        types.map((type, at) => readValue(type, texts[at], subject, timeZone)),
      ),
    );
  }
  return calls.reduce(append, blankQuery(chain.table));
}

function withFilters(
  query: Query,
  parameters: readonly Parameter[],
  { filters, timeZone }: QueryLists,
  budget: Budget,
): Query {
  const fields = new Map(entriesOf('filters', filters).map(([name]) => [name, allowedField(query, name)]));
  return parameters
    .filter(({ path }) => path[0] === 'filter')
    .reduce((result, { path, name, values: sent }) => {
      const [, field, given] = path;
      if (field === undefined || path.length > 3)
        throw invalid(name, `${name} is not a filter. Write filter[field]=… or filter[field][operator]=….`);
      const left = fields.get(field);
      if (!left) throw unlisted('filter', field, fields.keys());
      const values = listedValues(typeOf(left), name, given, sent);
      const several = values.length > 1 && !typeOf(left)?.array;
      const operator =
        several && (given === undefined || given === 'eq')
          ? 'oneOf'
          : several && given === 'ne'
            ? 'noneOf'
            : (given ?? 'eq');
      const condition = forAny(left, requestCondition({ query, left, name, timeZone }, operator, values));
      budget.spend(condition, name);
      return narrowed(result, condition, [left]);
    }, query);
}

/** Commas part the values of a list. Without an operator that takes one, "1,200" may be one number, and is refused. */
function listedValues(type: Codec | undefined, name: string, operator = 'eq', sent: string[]): string[] {
  const equality = ['eq', 'ne'].includes(operator) && !/^\s*[+-]?\d{1,3}(,\d{3})+\s*$/.test(sent[0]);
  if (!type || type.array || !(equality || ['oneOf', 'noneOf', 'between'].includes(operator))) return sent;
  const values = itemsOf(type, sent) as string[];
  if (values.length > MAX_ITEMS) throw invalid(name, `${name} takes at most ${MAX_ITEMS} values.`);
  return values;
}

function withSorts(query: Query, wanted: readonly string[], { sorts }: QueryLists): Query {
  const names = entriesOf('sorts', sorts).map(([name]) => name);
  for (const name of names) {
    allowedField(query, name);
    if (!canSortBy(query, name))
      throw new UsageError(`${query.table.label}.${name} has no one value to sort by. Take it off the list.`);
  }
  if (wanted.length === 0) return query;
  const sorted = wanted.reduce(
    (result: Query, item) => {
      const name = item.replace(/^[+-]/, '');
      if (!names.includes(name)) throw unlisted('sort', name, names);
      return addOrder(result, name, item.startsWith('-') ? 'desc' : 'asc');
    },
    { ...query, orders: NONE },
  );
  // The chain's own order is the default, and then breaks ties.
  const rest = query.orders.filter(({ expr }) => !sorted.orders.some((order) => sameExpr(order.expr, expr)));
  return { ...sorted, orders: [...sorted.orders, ...rest] };
}

function withIncludes(query: Query, wanted: readonly string[], { includes }: QueryLists): Query {
  const allowed = new Map<string, unknown>();
  for (const [path, refinement] of entriesOf('includes', includes)) {
    path.split('.').reduce((owner, step, at, steps) => {
      const start = steps.slice(0, at + 1).join('.');
      allowed.set(start, (start === path && refinement) || allowed.get(start));
      return targetQuery(relationOf(owner, step));
    }, query);
  }
  const unknown = wanted.find((path) => !allowed.has(path));
  if (unknown !== undefined) throw unlisted('include', unknown, allowed.keys());

  const include = (owner: Query, prefix: string): Query => {
    const steps = new Set(
      wanted.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length).split('.')[0]),
    );
    return [...steps].reduce((result, step) => {
      const load = loadFor(owner, step, allowed.get(prefix + step));
      checkNarrows(`The include ${prefix}${step} of ${query.table.label}`, load.query);
      return addLoad(result, { ...load, query: include(load.query, `${prefix}${step}.`) });
    }, owner);
  };
  return wanted.length > 0 ? appendWithin(query, include(blankQuery(query.table), '')) : query;
}
