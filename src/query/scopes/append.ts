import { isDeepStrictEqual } from 'node:util';
import { quoted, UsageError } from '../../errors';
import { addOutput } from '../clauses/columns';
import { addToSet, setOf } from '../clauses/named-sets';
import type { Expr } from '../expr';
import {
  blankQuery,
  concat,
  copyOf,
  firstNonCondition,
  type Join,
  type Load,
  NO_NOTES,
  type Notes,
  type Query,
  reset,
} from '../query';
import { shareOutputs } from '../shared-outputs';

/** Closes what a scope returned, so that nothing after it can reach into its conditions. */
export function sealScope(query: Query, name: string): Query {
  // Taking a join away would drop its conditions too.
  if (query.notes.cleared?.some((part) => part === 'where' || part === 'having' || part === 'joins')) {
    throw new UsageError(
      `The scope ${query.table.label}.${name} resets the conditions or joins. A scope can only add to them.`,
    );
  }
  const copy = copyOf(query);
  copy.open = undefined;
  copy.scopes = concat([name], query.scopes);
  return copy;
}

/** Adds a scope's clauses to a chain. */
export function append(chain: Query, scope: Query): Query {
  let base = scope.notes.cleared ? reset(chain, scope.notes.cleared) : chain;
  if (scope.source || (base.source && scope.notes.lifted)) checkSources(base, scope);
  if (scope.plain) base = { ...base, plain: true };
  for (const { property, expr } of scope.outputs) base = addOutput(base, property as string, expr);
  return shareOutputs({
    kind: 'query',
    table: base.table,
    source: scope.source ?? base.source,
    joins: scope.joins.length === 0 ? base.joins : scope.joins.reduce(mergeJoin, base.joins),
    outputs: base.outputs,
    plain: base.plain,
    reads: base.reads,
    distinct: base.distinct || scope.distinct,
    distinctOn: concat(base.distinctOn, scope.distinctOn),
    guards: base.guards,
    fixed: concat(base.fixed, scope.fixed),
    where: scope.where.some(setOf) ? scope.where.reduce(addToSet, base.where) : concat(base.where, scope.where),
    groups: concat(base.groups, scope.groups),
    having: concat(base.having, scope.having),
    orders: concat(base.orders, scope.orders),
    limit: scope.limit ?? base.limit,
    offset: scope.offset ?? base.offset,
    lock: scope.lock ?? base.lock,
    notes: scope.notes === NO_NOTES ? base.notes : mergeNotes(base.notes, scope.notes),
    open: undefined,
    scopes: concat(base.scopes, scope.scopes),
  });
}

/** Whether a query still has the conditions of one that it should have been made from. */
export function buildsOn(query: Query, start: Query): boolean {
  const same = (a: Expr, b?: Expr): boolean =>
    a === b || (b !== undefined && setOf(a) !== undefined && setOf(a) === setOf(b));
  // An orWhere cannot follow the start, so only a named set can have grown.
  const keeps = (part: 'where' | 'fixed'): boolean =>
    start[part].every((expr, index) => same(expr, query[part][index]));
  const sameRows = query.source === start.source && query.notes.engine === start.notes.engine;
  if (sameRows && keeps('fixed') && (keeps('where') || query.notes.cleared?.includes('where'))) return true;
  return query.source !== undefined && buildsOn(query.source.query, start);
}

/** The chain's clauses can apply to a subquery of the scope's, as long as that still has the model's columns. */
function checkSources(chain: Query, scope: Query): void {
  const { label } = chain.table;
  if ((chain.source && scope.notes.lifted && !scope.source) || (scope.source && chain.notes.lifted))
    throw lateLift(label);
  const blank = { ...blankQuery(chain.table), notes: chain.notes };
  const used = chain.where.length > 0 || chain.fixed.length > 0 || firstNonCondition(chain, blank);
  if (chain.source || (used && !scope.source?.whole)) {
    throw new UsageError(
      `${label}: a part of this chain reads from a subquery or union of its own. Put that part first.`,
    );
  }
}

export function lateLift(label: string): UsageError {
  return new UsageError(`${label}.unscoped() cannot reach into a subquery or union. Call it on the Select inside.`);
}

function mergeNotes(chain: Notes, scope: Notes): Notes {
  return {
    ...chain,
    ...scope,
    ...(scope.lifted && { lifted: concat(chain.lifted, scope.lifted) }),
    ...(scope.loads && { loads: scope.loads.reduce(mergeLoad, chain.loads ?? []) }),
    ...(chain.cleared && { cleared: chain.cleared }),
  };
}

export function mergeLoad(loads: readonly Load[], load: Load): readonly Load[] {
  const at = loads.findIndex(({ relation }) => relation.name === load.relation.name);
  return at < 0 ? [...loads, load] : loads.with(at, { ...load, query: append(loads[at].query, load.query) });
}

/** What is joined twice is joined once, and its rows pass the conditions of both. */
export function mergeJoin(joins: readonly Join[], join: Join): readonly Join[] {
  const at = joins.findIndex(({ name }) => name === join.name);
  const known = joins[at];
  if (!known || known === join) return known ? joins : [...joins, join];
  if (known.by || join.by) return mergeManual(joins, at, join);
  const on = join.query.source ? join.on : known.on;
  const type = known.type === 'inner' ? known.type : join.type;
  return joins.with(at, { ...known, type, on, query: append(known.query, join.query) });
}

function mergeManual(joins: readonly Join[], at: number, join: Join): readonly Join[] {
  const known = joins[at];
  const alike = known.by === join.by && known.type === join.type && known.query.table === join.query.table;
  if (alike && isDeepStrictEqual(known, join)) return joins;
  if (!alike || known.query.source || join.query.source) {
    throw new UsageError(`The chain already has another join named ${quoted(join.name)}. Name this one with { as }.`);
  }
  return joins.with(at, { ...known, on: concat(known.on, join.on), query: append(known.query, join.query) });
}
