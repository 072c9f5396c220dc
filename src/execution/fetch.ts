import type { Engine } from '../database/engine';
import { engineOf } from '../database/registry';
import type { Field, RawRow } from '../dialects/dialect';
import { NotFoundError } from '../errors';
import { firstRow, reversed, slice, totallyOrdered } from '../query/ordering';
import type { Query } from '../query/query';
import { rowCount } from '../query/resolve';
import { derive } from '../query/rows';
import { hydrateAll, layoutOf } from './layout';
import { loadAll } from './load';
import { count } from './values';

/** Rows as objects, with the raw rows that they were made from. */
export interface Fetched {
  readonly rows: object[];
  readonly raw: readonly RawRow[];
  readonly fields: readonly Field[];
  readonly engine: Engine;
}

export async function fetch(query: Query): Promise<Fetched> {
  const engine = engineOf(query);
  const statement = engine.planner.statement(query);
  const { rows: raw, fields } = await engine.run(statement, query);
  const layout = layoutOf(engine.dialect, statement.plan, query, fields);
  const { loads, lifted } = query.notes;
  const rows = hydrateAll(layout, raw, { engine, lifted });
  if (loads && !query.reads) await loadAll(rows, loads, engine, query.notes);
  return { rows, raw, fields, engine };
}

export async function fetchAll(query: Query): Promise<object[]> {
  return (await fetch(query)).rows;
}

export async function fetchRow(query: Query): Promise<object | null> {
  return (await fetch(firstRow(query))).rows[0] ?? null;
}

export async function fetchLast(query: Query): Promise<object | null> {
  const ordered = totallyOrdered(query);
  if (!query.limit && !query.offset) return await fetchRow({ ...ordered, orders: reversed(ordered.orders) });
  // Reversing the order would move the window that the limit and offset cut out.
  const rows = await count(query);
  return rows === 0 ? null : await fetchRow(slice(ordered, rows - 1, 1));
}

export function fetchRandom(query: Query, size: number): Promise<object[]> {
  const rows = query.limit || query.offset || query.distinct ? derive(query) : query;
  const orders = [{ expr: { kind: 'random' }, descending: false, nulls: undefined }] as const;
  return fetchAll({ ...rows, orders, limit: rowCount(size) });
}

export function orFail(row: object | null, query: Query, message?: string): object {
  if (row) return row;
  throw new NotFoundError(message ?? `${query.table.label} not found.`);
}
