import { engineOf } from '../database/registry';
import { UsageError } from '../errors';
import { onlyDeleted } from '../query/defaults';
import { columnExpr, isNull } from '../query/expr';
import type { Query } from '../query/query';
import { assignments, type Change, changeable, removal, update } from '../query/writes';

async function run(change: Change): Promise<number> {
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
