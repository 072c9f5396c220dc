import type { TableInfo } from '../mapping/table';

/** Stands for every table: each entry has its token, and a write to unknown tables takes it. */
export const ANY_TABLE = '*';

/** The names under which a write invalidates. */
export function writtenNames(tables: readonly TableInfo[]): string[] {
  return tables.length === 0 ? [ANY_TABLE] : tables.map(({ name }) => name.toLowerCase());
}

// The tokens of every cache in memory (see cache/store.ts). Two connections may lead to one database, so a write takes
// them away even where its own connection has no cache.
const tokens = new Map<string, number>();
let lastToken = 0;

export function invalidateInProcess(tables: Iterable<string>): void {
  for (const table of tables) tokens.delete(table);
}

export function tokenOf(table: string): number {
  if (!tokens.has(table)) tokens.set(table, ++lastToken);
  return tokens.get(table) as number;
}
