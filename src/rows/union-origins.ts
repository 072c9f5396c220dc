import { NOT_DELETED } from '../mapping/decorators/lifecycle-decorators';
import { type ColumnInfo, sameTable, type TableInfo } from '../mapping/table';
import { isWhole, outputsOf } from '../query/outputs';
import { blankQuery, noting, type Query } from '../query/query';
import { guardsOf } from '../query/scopes/default-scopes';
import { impliedBy } from '../query/scopes/implied-values';
import { sameValue } from './changes';
import { type Fields, type Origin, originOf, type Row, setOrigin, Stored } from './origin';

/** Whether what a query gives under the names of a table's key is the key of its own rows. */
function givesKey(query: Query, { key }: TableInfo): boolean {
  if (isWhole(query)) return true;
  const outputs = outputsOf(query);
  return key.every(({ property, name }) => {
    const expr = outputs.find((output) => output.property === property)?.expr;
    return expr?.kind === 'column' && expr.column.name === name;
  });
}

/** The queries of the table that a query's rows may come from. Undefined stands for any other source. */
function armsOf(query: Query, table: TableInfo): (Query | undefined)[] {
  const { source } = query;
  if (!givesKey(query, table)) return [undefined];
  if (!source) return [sameTable(query.table, table) ? query : undefined];
  // An intersection or a difference gives only rows of its left side.
  const added = source.arms?.filter(({ operator }) => operator.startsWith('union')) ?? [];
  return [source, ...added].flatMap((arm) => armsOf(arm.query, table));
}

/** Tells the models of a subquery or union which arms they may have come from. */
export function traceOrigins(query: Query, rows: readonly object[]): void {
  const { table } = query;
  if (!(rows[0] instanceof Stored)) return;
  const shared = originOf(rows[0]) as Origin;
  const settle = (origin: (row: Fields) => Origin): void => {
    for (const row of rows as Row[]) setOrigin(row, origin(row));
  };
  const arms = armsOf(query, table);
  if (!arms.every((arm) => arm !== undefined)) return settle(() => ({ ...shared, mixed: true }));

  const names = [...table.defaultScopes.keys()];
  const lifting = (name: string): number => arms.filter(({ notes }) => notes.lifted?.includes(name)).length;
  if (names.every((name) => lifting(name) % arms.length === 0)) return;
  // Where the arms differ, a scope is lifted for the rows that it visibly hides, or failing that as in the first arm.
  const tests = names.map((name): ((row: Fields) => boolean) => {
    if (lifting(name) % arms.length === 0) return () => lifting(name) > 0;
    const first = shared.lifted?.includes(name) === true;
    if (name === NOT_DELETED) return (row) => first || row[(table.roles.deletedAt as ColumnInfo).property] !== null;
    const guards = guardsOf(noting(blankQuery(table), { lifted: names.filter((other) => other !== name) }));
    const implied = [...impliedBy(guards)];
    const unknown = implied.length < guards.flatMap((guard) => (guard.kind === 'and' ? guard.items : guard)).length;
    return (row) =>
      (first && unknown) ||
      implied.some(([property, value]) => !sameValue(table.column(property) as ColumnInfo, row[property], value));
  });
  settle((row) => ({ ...shared, lifted: names.filter((_, at) => tests[at](row)) }));
}
