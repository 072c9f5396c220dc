import { NotFoundError } from '../../errors';
import type { Relation } from '../../mapping/relation';
import { type Notes, type Query, restrict } from '../../query/query';
import { exists } from '../../reading/terminals/aggregates';
import { storedKeyIn } from '../../rows/keys';
import { originOf, rawOf, type Stored } from '../../rows/origin';
import { originQuery, sameTenant } from '../../rows/origin-query';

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
  if (originOf(row)?.deleted) throw parentGone(parent);
  const owners = originQuery(relation.owner, row);
  return restrict(owners, storedKeyIn(owners, relation.ties.own, [key]), ...sameTenant(owners, rawOf(row as Stored)));
}

/** Whether new rows can point at this parent with columns of their own. */
export function canOwnRows(parent: Notes['parent']): parent is Parent {
  return parent?.key !== undefined && parent.relation.kind !== 'belongsTo' && !parent.relation.ties.link;
}

/** Runs an insert through a chain. Through a has-many or has-one relation, the parent must be stored and in sight. */
export function underParent<T>({ notes: { parent } }: Query, insert: () => Promise<T>): Promise<T> {
  return canOwnRows(parent) ? checkParent(parent).then(insert) : insert();
}

async function checkParent(parent: Parent): Promise<void> {
  if (!(await exists(parentQuery(parent)))) throw parentGone(parent);
}
