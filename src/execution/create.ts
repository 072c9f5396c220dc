import { engineOf } from '../database/registry';
import type { Query } from '../query/query';
import { assignment } from '../query/writes';
import { hydrateAll, layoutOf } from './layout';

export async function create(query: Query, given: object): Promise<object> {
  const engine = engineOf(query);
  const values = Object.entries(given).map(([property, value]) => assignment(query, property, value));
  const statement = engine.planner.statement({ kind: 'insert', query, values });
  const { rows, fields } = await engine.run(statement, query);
  return hydrateAll(layoutOf(engine.dialect, statement.plan, query, fields), rows, { engine })[0];
}
