import type { Database } from 'better-sqlite3';
import { quoted, unsupported } from '../../errors';

/** SQLite cannot turn foreign keys off inside a transaction, so dropping the original would cascade to its children. */
export function checkRebuild(database: Database, table: string): void {
  if (!database.inTransaction || !database.pragma('foreign_keys', { simple: true })) return;
  const child = database
    .prepare(
      'select tables.name from sqlite_master as tables, pragma_foreign_key_list(tables.name) as keys ' +
        `where tables.type = 'table' and keys."table" = ? collate nocase`,
    )
    .pluck()
    .get(table);
  if (child === undefined) return;
  throw unsupported(
    `Rebuilding ${quoted(table)} inside a transaction`,
    'SQLite',
    `Rows of ${quoted(child)} that point at it could be lost. Alter it outside the transaction.`,
  );
}
