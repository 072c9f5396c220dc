import { type Planned, unplanned } from '../compile/planner';
import { transact } from '../database/transactions/context';
import type { Engine } from '../database/engine';
import { engineOf } from '../database/registry';
import type { TableFacts } from '../dialects/facts';
import { checkOptions, UsageError } from '../errors';
import type { Codec } from '../mapping/types/codec';
import type { ColumnRef } from '../mapping/table';
import type { Encoded } from '../mapping/types/column-types';
import { enforce } from '../query/scopes/enforce';
import { type Expr, param } from '../query/expr';
import { QueryHolder } from '../query/query-holder';
import { blankQuery, type Query } from '../query/query';
import { type Insert, storesJsonNull, writable, written } from '../query/writes';
import { Sql } from '../sql/fragment';
import { changesOf, type Fields } from '../rows/changes';
import { inserted } from './read-back/inserted';
import { completer } from './new-rows';
import { inOneStep, isSureInsert, readsPlainly } from './atomic';
import { Stored } from '../rows/origin';

/** The table of a chain, with its database and its lifted scopes. */
export function tableOnly({ table, notes: { loads: _loads, cached: _cached, ...notes } }: Query): Query {
  return { ...blankQuery(table), notes };
}

function insertOf(query: Query, columns: readonly ColumnRef[], rows: readonly Fields[]): Insert {
  const cells = (row: Fields): (Expr | undefined)[] =>
    columns.map((column) =>
      Object.hasOwn(row, column.property) ? written(query, column, row[column.property]) : undefined,
    );
  return { kind: 'insert', query, columns, rows: rows.map(cells), returning: false, conflict: undefined };
}

function columnsIn({ table }: Query, rows: readonly Fields[]): ColumnRef[] {
  const names = new Set<string>();
  for (const row of rows) for (const name in row) names.add(name);
  return [...names].map((name) => writable(table, name));
}

/** A rollback makes inserted models new again, without what the database filled in, so that they can be saved again. */
export function newAfterRollback(query: Query, models: readonly object[], given: readonly Fields[]): void {
  const { table } = query;
  if (table.open) return;
  engineOf(query).transaction?.onRollback(() =>
    (models as (Stored & Fields)[]).forEach((model, index) => {
      const changed = changesOf(table, model);
      for (const property of table.columns.keys()) {
        if (!Object.hasOwn(given[index], property) && !Object.hasOwn(changed, property)) model[property] = undefined;
      }
      Stored.remember(model, undefined, Stored.originOf(model));
    }),
  );
}

/** Inserts one complete row, and gives it as the database stored it. */
export async function insertOne(query: Query, row: Fields): Promise<object> {
  const insert = { ...insertOf(query, columnsIn(query, [row]), [row]), returning: true };
  const isSure = readsPlainly(query.table) && ((facts: TableFacts) => isSureInsert(insert, facts));
  return await inOneStep(query, isSure, async (send, facts) => {
    const [stored] = await inserted(insert, engineOf(query).planner, send, facts);
    if (stored) return stored;
    throw new UsageError(
      `${query.table.label}: a trigger or rule skipped the new row, or put it where it cannot be found, so nothing ` +
        'was stored. Give its key, or use insertMany(), which reads nothing back.',
    );
  });
}

const MAX_VALUES = 30_000;
const MAX_ROWS = 1000;
// MariaDB takes 16 MB in a statement by default, and escaping can double a value.
const MAX_BYTES = 2_000_000;

function sizeOf(value: unknown): number {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return value.length;
  return Array.isArray(value) ? value.reduce((sum: number, item) => sum + sizeOf(item), 0) : 8;
}

/** Cuts rows into statements of a size that every database takes. `apart` says that a row must start a new one. */
export function batches(
  query: Query,
  rows: readonly Fields[],
  apart: (row: Fields, previous: Fields) => boolean,
): Insert[] {
  const runs: Fields[][] = [];
  rows.forEach((row, index) => {
    if (index === 0 || apart(row, rows[index - 1])) runs.push([row]);
    else runs[runs.length - 1].push(row);
  });
  return runs.flatMap((run) => {
    const whole = insertOf(query, columnsIn(query, run), run);
    const most = whole.columns.length === 0 ? 1 : Math.min(MAX_ROWS, Math.floor(MAX_VALUES / whole.columns.length));
    const parts: Insert['rows'][number][][] = [];
    let bytes = Infinity;
    for (const row of whole.rows) {
      const size = row.reduce((sum, cell) => sum + (cell?.kind === 'param' ? sizeOf(cell.value) : 8), 0);
      if (bytes + size > MAX_BYTES || parts[parts.length - 1].length >= most) {
        parts.push([]);
        bytes = 0;
      }
      parts[parts.length - 1].push(row);
      bytes += size;
    }
    return parts.map((part) => ({ ...whole, rows: part }));
  });
}

export function differentColumns(row: Fields, previous: Fields): boolean {
  const names = Object.keys(row);
  return names.length !== Object.keys(previous).length || !names.every((name) => Object.hasOwn(previous, name));
}

export function listOfRows(chain: Query, given: unknown, call: string): Fields[] {
  if (typeof given !== 'object' || given === null || !(Symbol.iterator in given)) {
    throw new UsageError(`${chain.table.label}.${call}() takes an array of rows.`);
  }
  return Array.from(given as Iterable<Fields>);
}

/** The statements of a bulk write are compiled apart from the shared plans, since their shapes hold their lengths. */
export async function runAll<T>(
  engine: Engine,
  inserts: readonly Insert[],
  run: (statement: Planned) => Promise<T>,
): Promise<T[]> {
  const planner = engine.planner.scratch();
  const each = async (): Promise<T[]> => {
    const results: T[] = [];
    for (const insert of inserts) results.push(await run({ ...planner.statement(insert), reusable: false }));
    return results;
  };
  return await (inserts.length > 1 ? transact(engine, each) : each());
}

export async function insertMany(
  chain: Query,
  given: unknown,
  options: { returning?: boolean },
): Promise<number | object[]> {
  checkOptions('insertMany()', options, ['returning']);
  const [query, engine] = [tableOnly(chain), engineOf(chain)];
  const rows = listOfRows(chain, given, 'insertMany').map(completer(chain, 'insertMany'));
  const loaded = options.returning ? undefined : await bulkLoad(engine, query, rows);
  if (loaded !== undefined) return loaded;
  const inserts = batches(query, rows, engine.dialect.takesDefault ? () => false : differentColumns);
  if (options.returning) return rows.length === 0 ? [] : await insertReturning(query, inserts, rows);
  const results = await runAll(engine, inserts, (statement) => engine.run(statement, query));
  return results.reduce((sum, { affected }) => sum + affected, 0);
}

function insertReturning(query: Query, inserts: readonly Insert[], given: readonly Fields[]): Promise<object[]> {
  const planner = engineOf(query).planner.scratch();
  const alone = inserts.length === 1 && readsPlainly(query.table);
  return inOneStep(query, alone && ((facts) => isSureInsert(inserts[0], facts)), async (send, facts) => {
    const found: (object | undefined)[] = [];
    for (const insert of inserts) found.push(...(await inserted({ ...insert, returning: true }, planner, send, facts)));
    const models = found.filter((model) => model !== undefined);
    newAfterRollback(
      query,
      models,
      given.filter((_, at) => found[at]),
    );
    return models;
  });
}

export function isValue(value: unknown): boolean {
  return typeof value === 'object' ? !Sql.nodeOf(value) && !QueryHolder.find(value) : value !== undefined;
}

/** Undefined where these rows, or this table, need an INSERT. */
async function bulkLoad(engine: Engine, query: Query, rows: readonly Fields[]): Promise<number | undefined> {
  const { bulk, quote } = engine.dialect;
  if (!bulk || rows.length < bulk.threshold || query.table.open) return undefined;
  const columns = columnsIn(query, rows);
  if (columns.length === 0 || columns.some(({ type }) => type?.custom?.writeSql)) return undefined;
  const nulls = columns.map((column) => (storesJsonNull(column) ? 'null' : null));
  const encoded: Encoded[][] = [];
  for (const row of rows) {
    const cells = new Array<Encoded>(columns.length);
    for (let at = 0; at < columns.length; at++) {
      const value = row[columns[at].property];
      if (!isValue(value)) return undefined;
      cells[at] = columns[at].type?.encode(value, columns[at]) ?? nulls[at];
    }
    encoded.push(cells);
  }
  if (query.table.enforced.size > 0) {
    // These are the only rows that pass no planner.
    const params = encoded.map((cells) => cells.map((cell, at) => param('write', columns[at].type as Codec, cell)));
    enforce({ ...insertOf(query, columns, []), rows: params });
  }
  const table = engine.planner.tableName(query.table);
  const names = columns.map(({ name }) => name);
  const load = bulk.load(table, names.map(quote), encoded);
  const { rows: fit } = await engine.run(unplanned(bulk.check(table, names)), {
    ...query,
    notes: { ...query.notes, primary: true },
  });
  return fit.length > 0 ? (await engine.run(unplanned(load, [query.table]), query)).affected : undefined;
}
