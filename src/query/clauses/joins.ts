import { checkOptions, quoted, suggest, UsageError } from '../../errors';
import { checkedName } from '../../sql/fragment';
import { derive, isScan, keepsUnmatched, unordered } from '../derive';
import { compare, type Expr, isStored } from '../expr';
import { isWhole } from '../outputs';
import type { Join, Query } from '../query';
import { parseCondition, resolve } from '../resolve/resolve';
import { mergeJoin } from '../scopes/append';

export interface JoinSettings {
  readonly as?: string;
  readonly schema?: string;
  readonly on?: unknown;
  readonly using?: string | readonly string[];
  readonly natural?: boolean;
}

/** Joins the rows of any query. */
export function joinRows(query: Query, type: Join['type'], rows: Query, settings: JoinSettings): Query {
  const call = `${query.table.label}.${type === 'inner' ? 'join' : `${type}Join`}()`;
  const ways = type === 'cross' ? [] : ['on', 'using', 'natural'];
  checkOptions(call, settings, ['as', 'schema', ...ways]);
  const { on, using, natural } = settings;
  if (type !== 'cross' && [on, using, natural].filter(Boolean).length !== 1) {
    throw new UsageError(`${call} needs one of { on }, { using } and { natural: true }.`);
  }
  if (rows.notes.loads?.length || rows.lock) {
    throw new UsageError(`${call} fetches no rows of its own. Move ${rows.lock ? 'the lock' : 'with()'} out of it.`);
  }
  const name = checkedName(settings.as ?? rows.table.name);
  if (name.includes('.'))
    throw new UsageError(`${call} needs a name without a dot. Give one with { as }, and a schema with { schema }.`);

  // In the ON clause, conditions could not hide a row that a right or full join keeps. A natural join has no ON.
  const unconditional = rows.where.length + rows.fixed.length + rows.joins.length + rows.table.defaultScopes.size === 0;
  const inOn = unconditional || !(natural || type === 'right' || type === 'full');
  // Outside a subquery, an added value would also be worked out for the rows that have no match.
  const nulled = (type !== 'left' && type !== 'full') || rows.outputs.every(({ expr }) => isStored(expr));
  const direct = inOn && nulled && isScan(rows) && !rows.plain && !keepsUnmatched(rows);
  const joined = direct ? unordered(rows) : derive(unordered(rows));
  const tests = on
    ? [parseCondition(joined, [on])]
    : [using ?? []].flat().map((column) => shared(query, joined, column));
  if (using && tests.length === 0) throw new UsageError(`${call} needs at least one column in { using }.`);
  const join: Join = { name, type, by: natural ? 'nature' : 'hand', query: joined, on: tests };
  return { ...query, joins: mergeJoin(query.joins, join) };
}

/** A table without a class calls the column by the name that the other side has for it in the database. */
function shared(query: Query, joined: Query, property: string): Expr {
  const name = (side: Query, other: Query): string =>
    (side.table.open && isWhole(side) && other.table.columns.get(property)?.name) || property;
  const own = name(query, joined);
  resolve(query, own);
  return compare(resolve(joined, name(joined, query)), '=', { kind: 'outer', name: own });
}

/** Adds a condition to the ON clause of a join that the chain has. */
export function addJoinCondition(query: Query, name: string, condition: unknown): Query {
  const names = query.joins.map((join) => join.name);
  const at = names.indexOf(name);
  const join = query.joins[at];
  if (!join) throw new UsageError(`${query.table.label} has no join ${quoted(name)}. ${suggest(name, names)}`);
  if (join.by === 'nature') throw new UsageError(`The natural join ${quoted(name)} has no ON clause to add to.`);
  const test = parseCondition(join.query, [condition]);
  return {
    ...query,
    joins: query.joins.with(at, { ...join, query: { ...join.query, fixed: [...join.query.fixed, test] } }),
  };
}
