import { DefinitionError, quoted, suggest, UsageError } from '../errors';
import { NOT_DELETED } from '../mapping/lifecycle';
import { lateLift } from './append';
import { columnExpr, type Expr, isNull, negate } from './expr';
import { returnedQuery } from './holder';
import { blankQuery, concat, firstNonCondition, NONE, noting, type Query, restrict } from './query';

/** The conditions of the default scopes, as they are at this moment. */
export function guardsOf({ table, source, notes }: Query): readonly Expr[] {
  let guards: readonly Expr[] = NONE;
  // A subquery that is the source has applied them itself.
  if (table.defaultScopes.size === 0 || source) return guards;
  for (const [name, scope] of table.defaultScopes) {
    if (notes.lifted?.includes(name)) continue;
    const query = returnedQuery(scope(), table, name);
    const stray = firstNonCondition(query, blankQuery(table));
    if (stray) {
      throw new DefinitionError(
        `The default scope ${table.label}.${name} can hold only conditions. Move ${stray}() to another scope.`,
      );
    }
    guards = concat(guards, query.where);
  }
  return guards;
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
