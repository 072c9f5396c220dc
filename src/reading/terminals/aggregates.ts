import { type Expr, orZero } from '../../query/expr';
import type { Query } from '../../query/query';
import { aggregateOver } from '../../query/resolve/resolve';
import type { AggregateName } from '../../sql/fragment';
import { runQuery } from '../run-query';
import { firstRow } from '../../query/total-order';
import { shareOutputs } from '../../query/shared-outputs';
import { aggregated, counted, probe } from '../../query/summaries';
import { reading } from '../../query/outputs';

type Values = Readonly<Record<number, unknown>>;

/** For each row of the query, the values of these expressions. */
export async function valuesOf(query: Query, ...exprs: Expr[]): Promise<Values[]> {
  return (await runQuery(shareOutputs(reading(query, ...exprs)))).rows as Values[];
}

async function scalar(query: Query): Promise<unknown> {
  return ((await runQuery(query)).rows[0] as Values)[0];
}

export function count(query: Query): Promise<number> {
  return scalar(counted(query)) as Promise<number>;
}

export async function exists(query: Query): Promise<boolean> {
  return (await runQuery(firstRow(probe(query)))).rows.length > 0;
}

export function summarize(query: Query, name: AggregateName, column: unknown): Promise<unknown> {
  const summary = aggregateOver(query, name, column, 'alias');
  const rows = aggregated(query, summary);
  return scalar(name === 'sum' ? reading(rows, orZero(rows.reads?.[0].expr as Expr)) : rows);
}
