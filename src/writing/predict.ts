import type { ColumnFacts, TableFacts, WriteEvent } from '../dialects/facts';
import type { ColumnRef, TableInfo } from '../mapping/table';
import type { Codec } from '../mapping/types/codec';
import type { Assignment, Insert } from '../query/writes';

// What the catalog's facts let us foresee of a write.

export function factsOfColumn(facts: TableFacts | undefined, { name }: ColumnRef): ColumnFacts | undefined {
  return facts?.columns.get(name.toLowerCase());
}

/** Whether the database may do something else with a row than the statement says. */
export function intervenes(facts: TableFacts | undefined, event: WriteEvent): boolean {
  return facts !== undefined && (facts.view || facts.triggers.some((trigger) => trigger.event === event));
}

/** Whether the row that a statement gives may differ from the one that stays. */
export function changesLater(facts: TableFacts | undefined, event: WriteEvent): boolean {
  return facts !== undefined && (facts.view || facts.triggers.some((each) => each.late && each.event === event));
}

/** Whether no two rows can have one value of the model's key. */
export function hasUniqueKey(facts: TableFacts | undefined, { key }: TableInfo): boolean {
  const isOurs = (column: string | null): boolean => key.some(({ name }) => name === column);
  return facts?.keys.some(({ columns, where }) => !where && columns.every(isOurs)) ?? false;
}

/** Whether reading a row runs none of the program's code, and takes no further statement. */
export function readsPlainly({ stored, computed }: TableInfo): boolean {
  return computed.length === 0 && !stored.some(({ type }) => type.custom?.decode ?? type.custom?.readSql);
}

const FROM_ANYTHING = new Set(['text', 'uuid', 'time', 'decimal']);
const FROM_INTEGER = new Set(['bigint', 'float', 'boolean']);

function reads({ base, array }: Codec, found: ColumnFacts['fills']): boolean {
  if (found === 'null') return true;
  return !array && (base === found || FROM_ANYTHING.has(base) || (found === 'integer' && FROM_INTEGER.has(base)));
}

/** Whether the rows that an insert gives are sure to be readable, and to be those that stay. */
export function isSureInsert({ query, columns, rows }: Insert, facts: TableFacts): boolean {
  if (intervenes(facts, 'insert')) return false;
  return query.table.stored.every((column) => {
    const at = columns.indexOf(column);
    return rows.every((row) => {
      if (row[at]?.kind === 'param') return true;
      const known = factsOfColumn(facts, column);
      return reads(column.type, known?.holds) || (!row[at] && !known?.generated && reads(column.type, known?.fills));
    });
  });
}

/** The same for the columns that an update changes. */
export function isSureUpdate({ stored }: TableInfo, set: readonly Assignment[], facts: TableFacts): boolean {
  if (intervenes(facts, 'update')) return false;
  return stored.every((column) => {
    const known = factsOfColumn(facts, column);
    const worked = known?.generated || set.some((each) => each.column === column && each.value.kind !== 'param');
    return !worked || reads(column.type, known?.holds);
  });
}
