import type { Encoded } from '../mapping/types/column-types';
import type { Statement } from './dialect';
import { tuple } from './shared-sql';

type Pairs = readonly (readonly [string, string])[];

/** An UPDATE, or without `set` a DELETE, of the rows whose keys a SELECT gives. All parts are SQL. */
export interface ChosenChange {
  readonly table: string;
  readonly alias: string;
  readonly set: Pairs | undefined;
  readonly chosen: string;
  /** Each column of the key, and its name among the outputs of `chosen`. */
  readonly key: Pairs;
  readonly where: readonly string[];
}

interface ConflictClause {
  readonly table: string;
  readonly keys: readonly string[];
  /** Where only partial indexes make the keys unique: the condition of each. */
  readonly partial: readonly string[];
  /** The columns that take the values of the new row. */
  readonly copied: readonly string[];
  readonly values: Pairs;
  /** The condition under which the present row may be overwritten; empty for always. */
  readonly visible: string;
}

export interface Upsert {
  clause(parts: ConflictClause): string;
  /** Set where the clause names no key, so that the database cannot refuse a wrong one. */
  readonly trustsKeys?: true;
  /** Where the affected count does not tell how many rows were left alone: the SQL to start a tally, and to read it. */
  readonly tally?: readonly [start: string, read: string];
}

/** A faster way in for many rows. */
export interface BulkLoad {
  /** The least number of rows for which it pays. */
  readonly threshold: number;
  /** Gives a row if loading into this table has the effect of an INSERT. */
  check(table: string, columnNames: readonly string[]): Statement;
  load(table: string, columns: readonly string[], rows: readonly (readonly Encoded[])[]): Statement;
}

export function setList(pairs: Pairs): string {
  return pairs.map((pair) => pair.join(' = ')).join(', ');
}

/** The keys are worked out once: as a plain subquery, one with a limit can be run again and give further rows. */
export function changeWithCte({ table, set, chosen, key, where }: ChosenChange): string {
  const action = set ? `update ${table} set ${setList(set)}` : `delete from ${table}`;
  const among = `${tuple(key.map(([column]) => column))} in (select ${key.map(([, name]) => name).join(', ')} from "chosen rows")`;
  return `with "chosen rows" as materialized (${chosen}) ${action} where ${[among, ...where].join(' and ')}`;
}

export const onConflict: Upsert = {
  clause({ keys, partial, copied, values, visible }) {
    const set = setList([...copied.map((column) => [column, `excluded.${column}`] as const), ...values]);
    const where = partial.length > 0 ? ` where (${partial.join(') and (')})` : '';
    return `on conflict (${keys.join(', ')})${where} do ${set ? `update set ${set}${visible && ` where ${visible}`}` : 'nothing'}`;
  },
};

/** For a database that matches a clause with one index, by the very words of its condition. */
export const onEachConflict: Upsert = {
  clause: (parts) =>
    parts.partial.map((where) => onConflict.clause({ ...parts, partial: [where] })).join(' ') ||
    onConflict.clause(parts),
};
