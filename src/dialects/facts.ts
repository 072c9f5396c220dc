import type { TypeName } from '../sql/types';
import type { RawRow } from './dialect';

/** Runs a query of our own, which no observer is told of. */
export type Ask = (sql: string, bindings?: readonly unknown[]) => Promise<readonly RawRow[]>;

export type WriteEvent = 'insert' | 'update' | 'delete';

export interface ColumnFacts {
  /** The type that every value of the column can be read as. */
  readonly holds?: TypeName;
  /** The type that the value can be read as which an insert leaves to the database. */
  readonly fills: TypeName | 'null' | undefined;
  readonly generated: boolean;
  /** SQL for the condition that finds the row of this connection's last insert, where this column is its key. */
  readonly latest?: string;
}

export interface UniqueKey {
  /** Null stands for an expression. */
  readonly columns: readonly (string | null)[];
  /** The SQL of a partial index's condition. */
  readonly where?: string;
}

/** What a write must know of its table. */
export interface TableFacts {
  readonly view: boolean;
  /** By their names in lower case. */
  readonly columns: ReadonlyMap<string, ColumnFacts>;
  readonly keys: readonly UniqueKey[];
  /** The events that have triggers or rules. One that is `late` may change the row after the statement has given it. */
  readonly triggers: readonly { readonly event: WriteEvent; readonly late: boolean }[];
}

export interface FactFinder {
  /** Undefined for a table that the catalog does not show. */
  read(ask: Ask, name: string, schema: string | undefined): Promise<TableFacts | undefined>;
  /** Where it costs no round trip: the query for a number that each change of the schema raises. */
  version?(schema: string | undefined): string;
}

const DEFAULTS: readonly (readonly [RegExp, ColumnFacts['fills']])[] = [
  [/^null$/i, 'null'],
  [/^('?-?\d{1,15}'?(::(integer|smallint|bigint))?|true|false)$/i, 'integer'],
  [/^'?-?\d+\.\d+'?(::(real|double precision))?$/, 'float'],
  [/^((current_|utc_|local)timestamp(\(\d?\))?|now\(\)|datetime\('now'\))$/i, 'timestamp'],
  [/^'(\{\}|\[\])'(::jsonb?)?$/, 'json'],
];

/** Knows the usual defaults by their SQL. */
export function typeOfDefault(sql: unknown): ColumnFacts['fills'] {
  return DEFAULTS.find(([pattern]) => pattern.test(String(sql)))?.[1];
}

/** From a row for each column of each index: its name, the column's name and its condition. */
export function uniqueKeys(rows: readonly RawRow[]): UniqueKey[] {
  const keys = new Map<unknown, UniqueKey>();
  for (const [index, column, where] of rows as (string | null)[][])
    keys.set(index, { columns: [...(keys.get(index)?.columns ?? []), column], where: where ?? undefined });
  return [...keys.values()];
}
