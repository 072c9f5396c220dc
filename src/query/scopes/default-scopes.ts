import { DefinitionError, quoted, suggest, UsageError } from '../../errors';
import { NOT_DELETED } from '../../mapping/decorators/lifecycle-decorators';
import type { TableInfo } from '../../mapping/table';
import { lateLift } from './append';
import { allOf, columnExpr, type Expr, isNull, negate } from '../expr';
import { returnedQuery } from '../query-holder';
import { blankQuery, concat, firstNonCondition, NONE, noting, type Query, restrict } from '../query';

/** The conditions of the default scopes, as they are at this moment. */
export function guardsOf({ table, source, notes }: Query): readonly Expr[] {
  let guards: readonly Expr[] = NONE;
  // A subquery that is the source has applied them itself.
  if (table.defaultScopes.size === 0 || source) return guards;
  for (const name of table.defaultScopes.keys()) {
    if (!notes.lifted?.includes(name)) guards = concat(guards, conditionsOf(table, name));
  }
  return guards;
}

/** The default scopes that hold for what a query writes, as they are at this moment. */
export function enforcedScopes({ table, notes }: Query): [name: string, condition: Expr][] {
  return [...table.enforced]
    .filter((name) => !notes.lifted?.includes(name))
    .map((name) => [name, allOf(conditionsOf(table, name))]);
}

function conditionsOf(table: TableInfo, name: string): readonly Expr[] {
  const query = returnedQuery(table.defaultScopes.get(name)?.(), table, name);
  const stray = firstNonCondition(query, blankQuery(table));
  if (!stray) return query.where;
  throw new DefinitionError(
    `The default scope ${table.label}.${name} can hold only conditions. Move ${stray}() to another scope.`,
  );
}

/** Lifts the named default scopes, or without names, all. */
export function lift(query: Query, names: readonly unknown[]): Query {
  const { label, defaultScopes } = query.table;
  if (query.source) throw lateLift(label);
  for (const name of names) {
    if (defaultScopes.has(name as string)) continue;
    throw new UsageError(`${label} has no default scope ${quoted(name)}. ${suggest(name, defaultScopes.keys())}`);
  }
  const lifted = names.length > 0 ? (names as string[]) : [...defaultScopes.keys()];
  return noting(query, { lifted: concat(query.notes.lifted, lifted) });
}

export function withDeleted(query: Query): Query {
  query.table.deletedAtFor('withDeleted()');
  return lift(query, [NOT_DELETED]);
}

export function onlyDeleted(query: Query): Query {
  return restrict(withDeleted(query), negate(isNull(columnExpr(query.table.deletedAtFor('onlyDeleted()')))));
}
