import { engineOf } from '../database/registry';
import { UsageError } from '../errors';
import { onlyDeleted } from '../query/scopes/default-scopes';
import { demandsOf } from '../query/scopes/enforce';
import { columnExpr, isNull, text } from '../query/expr';
import { noting, type Query, restrict } from '../query/query';
import { unlimited } from '../query/derive';
import { assignments, type Change, changeable, removal, update } from '../query/writes';
import { exists } from '../reading/terminals/aggregates';

/** Asks the database where an enforced default scope depends on columns that an update leaves alone. */
export async function confirmed(change: Change): Promise<Change> {
  const demands = demandsOf(change);
  if (demands.length === 0) return change;
  const rows = noting(restrict(unlimited({ ...change.query, lock: undefined }), ...change.only), {
    primary: true,
    cached: undefined,
  });
  for (const { condition, hidden } of demands) {
    if (await exists(restrict(rows, text`(${condition}) is not true`))) throw hidden;
  }
  // The statement tests them again, so a row that someone changes in between is left alone.
  return { ...change, only: [...change.only, ...demands.map(({ condition }) => condition)], confirmed: true };
}

async function run(given: Change): Promise<number> {
  const change = given.query.table.enforced.size > 0 ? await confirmed(given) : given;
  const engine = engineOf(change.query);
  return (await engine.run(engine.planner.statement(change), change.query)).affected;
}

export async function updateAll(chain: Query, values: object): Promise<number> {
  const query = changeable(chain, 'updateAll');
  const set = assignments(query, Object.entries(values ?? {}));
  if (set.length === 0)
    throw new UsageError(`${query.table.label}.updateAll() has no value to set. Give at least one.`);
  return await run(update(query, set));
}

export async function deleteAll(chain: Query, force: boolean): Promise<number> {
  const query = changeable(chain, force ? 'forceDeleteAll' : 'deleteAll');
  const { deletedAt } = query.table.roles;
  if (force || !deletedAt) return await run(removal(query));
  // A row that was deleted earlier keeps its stamp.
  return await run(
    update(query, assignments(query, [[deletedAt.property, new Date()]]), [isNull(columnExpr(deletedAt))]),
  );
}

export async function restoreAll(chain: Query): Promise<number> {
  const { property } = chain.table.deletedAtFor('restoreAll()');
  changeable(chain, 'restoreAll');
  const query = changeable(onlyDeleted(chain), 'restoreAll');
  return await run(update(query, assignments(query, [[property, null]])));
}
