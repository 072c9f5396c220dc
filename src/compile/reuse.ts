import type { Statement } from '../dialects/dialect';
import { conjuncts } from '../query/expr';
import { isWhole } from '../query/outputs';
import type { Query } from '../query/query';
import type { Draft } from './draft';
import type { Command } from './planner';

/** What a server could get wrong if it kept this statement, which `draft` has just been written from. */
export function dependencyOf(command: Command, draft: Draft): Statement['dependsOn'] {
  if (draft.binders.length === 0) return undefined;
  const query = command.kind === 'query' ? command : command.query;
  const alone = command.kind !== 'by hand' && draft.tables.size === 1 && !query.source;
  const givesRows = command.kind === 'query' || ('returning' in command && command.returning);
  // A server notices a new type only in a column that the statement gives.
  const typesShow = alone && givesRows && isWhole(query) && !query.reads && !query.readAs;
  if (draft.infersTypes && !typesShow) return 'schema';
  return alone && (command.kind === 'insert' || isLookup(query)) ? undefined : 'values';
}

/** Whether it names one row by its key, which one plan finds for any value. */
function isLookup({ table, fixed, where, joins }: Query): boolean {
  const names = conjuncts([...fixed, ...where]).map((expr) => {
    const simple = expr.kind === 'compare' && expr.sign === '=' && expr.right.kind === 'param';
    return simple && expr.left.kind === 'column' && expr.left.column.name;
  });
  return joins.length === 0 && table.key.length > 0 && table.key.every(({ name }) => names.includes(name));
}
