import type { Relation } from '../mapping/relation';
import type { ColumnInfo, ColumnRef, TableInfo } from '../mapping/table';
import { type Fields, sameValue, storedValue } from './changes';
import { Stored } from './origin';

/** The keys that `load()` went by. A relation that came with the row went by the stored ones. */
const loadedBy = new WeakMap<object, Map<string, readonly unknown[]>>();

function valuesAt(row: object, columns: readonly ColumnRef[]): unknown[] {
  return columns.map(({ property }) => (row as Fields)[property]);
}

export function noteLoaded(row: object, { name, ties }: Relation): void {
  loadedBy.set(row, (loadedBy.get(row) ?? new Map<string, unknown[]>()).set(name, valuesAt(row, ties.own)));
}

function isStale(table: TableInfo, row: Stored & Fields, { name, kind, ties }: Relation): boolean {
  const own = ties.own as readonly ColumnInfo[];
  const raw = Stored.rawOf(row);
  const dialect = Stored.originOf(row)?.engine.dialect;
  const key =
    loadedBy.get(row)?.get(name) ??
    (raw && dialect && own.map((column) => storedValue(dialect, table, raw, table.stored.indexOf(column))));
  const holds = (values: readonly unknown[]): boolean =>
    own.every((column, at) => sameValue(column, row[column.property], values[at]));
  if (!key || holds(key)) return false;
  // The program may have set the new parent along with its key.
  return kind !== 'belongsTo' || !row[name] || !holds(valuesAt(row[name], ties.theirs));
}

/** Takes off a row the relations that were loaded by a key that it does not hold any more. */
export function dropStale(table: TableInfo, row: object): void {
  for (const relation of table.relations.values()) {
    if (Object.hasOwn(row, relation.name) && isStale(table, row as Stored & Fields, relation))
      delete (row as Fields)[relation.name];
  }
}
