import { NotFoundError } from '../../errors';
import type { Relation } from '../../mapping/relation';
import { columnExpr } from '../../query/expr';
import { type Query, restrict } from '../../query/query';
import { storedKeyIn } from '../../rows/keys';
import { homeOf, sameTenant } from '../../rows/origin-query';
import { Stored } from '../../rows/origin';
import { exists } from '../../reading/terminals/aggregates';

/** The row that `related()` was called on. */
export interface Parent {
  readonly relation: Relation;
  readonly row: object;
  readonly key: readonly unknown[];
}

export function parentGone({ relation }: Parent): NotFoundError {
  return new NotFoundError(
    `This ${relation.owner.label} is no longer there, was never saved, or is hidden by a default scope.`,
  );
}

/** The query for the parent, under the default scopes that it was fetched with. */
export function parentQuery(parent: Parent): Query {
  const { relation, row, key } = parent;
  if (Stored.originOf(row)?.deleted) throw parentGone(parent);
  const home = homeOf(relation.owner, row);
  return restrict(
    home,
    storedKeyIn(home, relation.ties.own.map(columnExpr), relation.ties.own, [key]),
    ...sameTenant(home, Stored.rawOf(row as Stored)),
  );
}

/** Runs an insert through a chain. Through a has-many or has-one relation, the parent must be stored and in sight. */
export function underParent<T>({ notes }: Query, insert: () => Promise<T>): Promise<T> {
  const { parent } = notes;
  if (!parent?.key || parent.relation.kind === 'belongsTo' || parent.relation.ties.link) return insert();
  return checkParent(parent as Parent).then(insert);
}

async function checkParent(parent: Parent): Promise<void> {
  if (!(await exists(parentQuery(parent)))) throw parentGone(parent);
}
