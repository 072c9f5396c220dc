import { type Planned, unplanned } from '../compile/planner';
import type { Engine } from '../database/engine';
import { engineOf } from '../database/registry';
import { transact } from '../database/transactions/transact';
import { checkOptions, UsageError } from '../errors';
import type { Codec } from '../mapping/types/codec';
import type { Encoded } from '../mapping/types/column-types';
import { param } from '../query/expr';
import { noting, type Query } from '../query/query';
import { enforce } from '../query/scopes/enforce';
import { type Insert, storesJsonNull } from '../query/writes';
import { isSql } from '../rows/changes';
import type { Fields } from '../rows/origin';
import { atomically, type Send } from './atomic';
import { columnsIn, insertOf, newAfterRollback } from './insert';
import { rowCompleter, withoutClauses } from './new-rows';
import { isSureInsert, readsPlainly } from './predict';
import { insertAndRead } from './read-back/inserted';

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
function bulkCompiler(engine: Engine): (insert: Insert) => Planned {
  const planner = engine.planner.scratch();
  return (insert) => ({ ...planner.statement(insert), reusable: false });
}

/** Runs all of the inserts or none, and gives how many rows they wrote. */
export function runAll(engine: Engine, inserts: readonly Insert[], send: Send): Promise<number> {
  const compile = bulkCompiler(engine);
  const each = async (): Promise<number> => {
    let affected = 0;
    for (const insert of inserts) affected += (await send(compile(insert))).affected;
    return affected;
  };
  return inserts.length > 1 ? transact(engine, each) : each();
}

export async function insertMany(
  chain: Query,
  given: unknown,
  options: { returning?: boolean },
): Promise<number | object[]> {
  checkOptions('insertMany()', options, ['returning']);
  const [query, engine] = [withoutClauses(chain), engineOf(chain)];
  const rows = listOfRows(chain, given, 'insertMany').map(rowCompleter(chain, 'insertMany'));
  const loaded = options.returning ? undefined : await bulkLoad(engine, query, rows);
  if (loaded !== undefined) return loaded;
  const inserts = batches(
    query,
    rows,
    engine.dialect.lacks.includes('default in values') ? differentColumns : () => false,
  );
  if (options.returning) return rows.length === 0 ? [] : await insertReturning(query, inserts, rows);
  return await runAll(engine, inserts, (statement) => engine.run(statement, query));
}

function insertReturning(query: Query, inserts: readonly Insert[], given: readonly Fields[]): Promise<object[]> {
  const compile = bulkCompiler(engineOf(query));
  const alone = inserts.length === 1 && readsPlainly(query.table);
  return atomically(query, alone && ((facts) => isSureInsert(inserts[0], facts)), async (send, facts) => {
    const found: (object | undefined)[] = [];
    for (const insert of inserts)
      found.push(...(await insertAndRead({ ...insert, returning: true }, compile, send, facts)));
    newAfterRollback(query, found, given);
    return found.filter((model) => model !== undefined);
  });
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
      if (value === undefined || isSql(value)) return undefined;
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
  const { rows: fit } = await engine.run(unplanned(bulk.check(table, names)), noting(query, { primary: true }));
  return fit.length > 0 ? (await engine.run(unplanned(load, [query.table]), query)).affected : undefined;
}
