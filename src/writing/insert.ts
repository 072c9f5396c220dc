import { engineOf } from '../database/registry';
import type { TableFacts } from '../dialects/facts';
import { UsageError } from '../errors';
import type { ColumnRef } from '../mapping/table';
import type { Expr } from '../query/expr';
import type { Query } from '../query/query';
import { type Insert, writable, written } from '../query/writes';
import { changesOf } from '../rows/changes';
import { type Fields, originOf, remember, type Row } from '../rows/origin';
import { atomically } from './atomic';
import { isSureInsert, readsPlainly } from './predict';
import { insertAndRead } from './read-back/inserted';

export function insertOf(query: Query, columns: readonly ColumnRef[], rows: readonly Fields[]): Insert {
  const cells = (row: Fields): (Expr | undefined)[] =>
    columns.map((column) =>
      Object.hasOwn(row, column.property) ? written(query, column, row[column.property]) : undefined,
    );
  return { kind: 'insert', query, columns, rows: rows.map(cells), returning: false, conflict: undefined };
}

export function columnsIn({ table }: Query, rows: readonly Fields[]): ColumnRef[] {
  const names = new Set<string>();
  for (const row of rows) for (const name in row) names.add(name);
  return [...names].map((name) => writable(table, name));
}

/** A rollback makes inserted models new again, without what the database filled in, so that they can be saved again. */
export function newAfterRollback(
  query: Query,
  models: readonly (object | undefined)[],
  given: readonly Fields[],
): void {
  const { table } = query;
  if (table.open) return;
  engineOf(query).transaction?.onRollback(() =>
    (models as (Row | undefined)[]).forEach((model, index) => {
      if (!model) return;
      const changed = changesOf(table, model);
      for (const property of table.columns.keys()) {
        if (!Object.hasOwn(given[index], property) && !Object.hasOwn(changed, property)) model[property] = undefined;
      }
      remember(model, undefined, originOf(model));
    }),
  );
}

/** Inserts one complete row, and gives it as the database stored it. */
export async function insertOne(query: Query, row: Fields): Promise<object> {
  const insert = { ...insertOf(query, columnsIn(query, [row]), [row]), returning: true };
  const isSure = readsPlainly(query.table) && ((facts: TableFacts) => isSureInsert(insert, facts));
  return await atomically(query, isSure, async (send, facts) => {
    const [stored] = await insertAndRead(insert, (each) => engineOf(query).planner.statement(each), send, facts);
    if (stored) return stored;
    throw new UsageError(
      `${query.table.label}: a trigger or rule skipped the new row, or put it where it cannot be found, so nothing ` +
        'was stored. Give its key, or use insertMany(), which reads nothing back.',
    );
  });
}
