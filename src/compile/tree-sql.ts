import type { Statement } from '../dialects/dialect';
import { outputsOf } from '../query/outputs';
import { levelName, type Tree } from '../query/tree';
import type { Draft } from './draft';
import { dependencyOf } from './reuse';
import { selectSql } from './select-sql';

/**
 * Each level has columns of its own in the result, and rows of its own, in which the other columns are NULL. The first
 * column is the level's number. The first arm joins no row of the other levels, only to give their columns a type.
 * As each level is named at least twice, the server runs it once and keeps its rows.
 */
export function treeSql(draft: Draft, { query, levels }: Tree): [sql: string, dependsOn: Statement['dependsOn']] {
  const selects = [selectSql(draft, query, undefined, true)];
  const [ofRoot, bound] = [dependencyOf(query, draft), draft.binders.length];
  draft.infersTypes = false;
  for (const level of levels) selects.push(selectSql(draft, level, undefined, true));
  const dependsOn =
    draft.binders.length === bound ? ofRoot : draft.infersTypes || ofRoot === 'schema' ? 'schema' : 'values';

  const columns = [query, ...levels].map((level) => outputsOf(level).map((_, place) => `c${place}`));
  const names = columns.map((_, level) => levelName(level));
  const definitions = selects.map((sql, at) => `${names[at]} (${columns[at].join(', ')}) as (${sql})`);
  const arms = names.map((name, level) => {
    const list = columns.flatMap((own, at) => (at === level || level === 0 ? `${names[at]}.*` : own.map(() => 'null')));
    const joins = level === 0 ? names.slice(1).map((other) => ` left join ${other} on false`) : [];
    return `select ${level}, ${list.join(', ')} from ${name}${joins.join('')}`;
  });
  return [`with ${definitions.join(', ')} ${arms.join(' union all ')}`, dependsOn];
}
