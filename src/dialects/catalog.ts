import type { Codec } from '../mapping/types/codec';
import type { TypeName } from '../sql/types';

export interface CatalogColumn {
  readonly name: string;
  /** Its type in the database's words. */
  readonly declared: string;
  /** Undefined for a type that has no counterpart, and so is read as text. */
  readonly type: TypeName | 'spatial' | undefined;
  /** Further types that the column can hold, where the database is loose about them. */
  readonly holds?: readonly TypeName[];
  readonly array?: boolean;
  readonly enum?: readonly string[];
  readonly nullable: boolean;
  /** Whether an insert may leave it out without NULL being the result. */
  readonly defaulted: boolean;
  /** Whether only the database may write it. */
  readonly generated: boolean;
  /** Whether its default is the present time. */
  readonly stamped?: boolean;
  /** The stored form that its declaration implies. */
  readonly form?: string;
}

interface CatalogIndex {
  /** Null stands for an expression. */
  readonly columns: readonly (string | null)[];
  readonly unique: boolean;
}

interface ForeignKey {
  readonly columns: readonly string[];
  readonly schema: string;
  readonly table: string;
  readonly references: readonly string[];
}

/** A table or view as the database describes it. */
export interface CatalogTable {
  readonly schema: string;
  readonly name: string;
  /** Whether its name alone finds it. */
  readonly visible: boolean;
  readonly view: boolean;
  /** Whether it is a part of a partitioned table. */
  readonly partition?: boolean;
  readonly columns: readonly CatalogColumn[];
  readonly primaryKey: readonly string[];
  readonly indexes: readonly CatalogIndex[];
  readonly foreignKeys: readonly ForeignKey[];
}

/** Runs a statement and gives its rows, with each value as text. */
export type AskText = (sql: string) => Promise<string[][]>;

/** How one database describes its tables, and declares new ones. */
export interface Catalog {
  /** The tables in reach. `schemas` are wanted besides, where the database does not list all by itself. */
  read(ask: AskText, schemas: readonly string[]): Promise<CatalogTable[]>;
  /** The kinds of names in which letter case does not count. */
  readonly foldsCase: readonly ('tables' | 'columns')[];
  /** `keyed` says that the column is part of a key or an index. */
  columnType(type: Codec, keyed: boolean): string;
  /** Where a type has several stored forms. */
  readonly forms?: {
    /** The form that all values have: undefined for ours, null for none. The `declared` one is tried first. */
    find(
      ask: AskText,
      table: CatalogTable,
      column: string,
      base: TypeName,
      declared?: Codec,
    ): Promise<string | undefined | null>;
    /** Completes "… holds values that are". */
    mismatch(declared: string | undefined, found: string | undefined | null): string;
    /** SQL for the present time. */
    now(type: Codec): string | undefined;
  };
  /** A value in a CHECK, where the dialect's usual literal will not do. */
  checkLiteral?(value: unknown): string;
  /** What follows the columns of a new table in this schema. */
  tableOptions?(ask: AskText, schema: string | undefined): Promise<string>;
  /** What follows the type of a primary key that the database fills in. */
  readonly generatedKeys: Partial<Record<TypeName, string>>;
  /** The statement that adds an index. All arguments are SQL; `name` is used only where one is needed. */
  createIndex(table: string, columns: readonly string[], name: string): string;
}

/** Rows by the value of their first columns, which are taken off. */
export function grouped(rows: readonly string[][], size: number): (...key: string[]) => string[][] {
  const groups = new Map<string, string[][]>();
  for (const row of rows) {
    const key = JSON.stringify(row.slice(0, size));
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(row.slice(size));
  }
  return (...key) => groups.get(JSON.stringify(key)) ?? [];
}

/** The rows that share their first value, in lists. */
export function runs(rows: readonly string[][]): string[][][] {
  return [...new Set(rows.map(([first]) => first))].map((first) => rows.filter((row) => row[0] === first));
}

/** The first type whose pattern matches. */
export function typeMatching(
  patterns: Partial<Record<NonNullable<CatalogColumn['type']>, RegExp>>,
  declared: string,
): CatalogColumn['type'] {
  return Object.entries(patterns).find(([, pattern]) => pattern.test(declared))?.[0] as CatalogColumn['type'];
}
