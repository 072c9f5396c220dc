import type { TableInfo } from '../../mapping/table';

/**
 * Where results are kept. Each table has a token, and an entry holds the tokens that its tables had before it was
 * read. A write takes the token away, so no entry from before it, and none that was on its way, matches again.
 */
export interface Store {
  /** The entry, and the present tokens of the tables. Undefined where the store cannot answer. */
  get(key: string, tables: readonly string[]): Promise<{ entry: string | null; tokens: string } | undefined>;
  set(key: string, entry: string, ttl: number): Promise<void>;
  /** For a store whose tokens are outside the process. Never fails. */
  invalidate?(tables: Iterable<string>): Promise<void>;
  close(): Promise<void>;
}

/** Stands for every table: each entry has its token, and a write to unknown tables takes it. */
export const ANY_TABLE = '*';

/** The names under which a write invalidates. */
export function writtenNames(tables: readonly TableInfo[]): string[] {
  return tables.length === 0 ? [ANY_TABLE] : tables.map(({ name }) => name.toLowerCase());
}
