import { UsageError } from '../errors';
import { ColumnInfo, type ColumnRef, type TableInfo } from '../mapping/table';
import { nameOf } from '../mapping/types/codec';
import { derive, isFlat, isGroupedByKey, keepsUnmatched, unordered } from './derive';
import { columnExpr, type Expr, param, text } from './expr';
import { isWhole, keyAmong, reading } from './outputs';
import { blankQuery, NONE, type Query } from './query';
import { operand } from './resolve/resolve';

export interface Assignment {
  readonly column: ColumnRef;
  readonly value: Expr;
}

/** What an insert does with a row whose key is taken. */
export interface Conflict {
  readonly on: readonly ColumnRef[];
  /** The conditions of the partial indexes on those columns, in the catalog's SQL. */
  readonly partial?: readonly string[];
  /** The columns that take the new row's values. With none, the row is left alone. */
  readonly update: readonly ColumnRef[];
  readonly also: readonly Assignment[];
}

export interface Insert {
  readonly kind: 'insert';
  /** The table, and what to give back of each row. */
  readonly query: Query;
  readonly columns: readonly ColumnRef[];
  /** Undefined stands for the column's default. */
  readonly rows: readonly (readonly (Expr | undefined)[])[];
  readonly returning: boolean;
  readonly conflict: Conflict | undefined;
}

/** An UPDATE, or without `values` a DELETE. */
export interface Change {
  readonly kind: 'change';
  /** The rows to change. */
  readonly query: Query;
  /** What else a row must pass, after the query's limit has been counted. */
  readonly only: readonly Expr[];
  readonly values: readonly Assignment[] | undefined;
  readonly returning: boolean;
  /** Set once `only` holds what the enforced default scopes demand of the present rows. */
  readonly confirmed?: true;
}

export function writable(table: TableInfo, property: string): ColumnRef {
  const column = table.column(property);
  if (column instanceof ColumnInfo && (column.traits.readonly || column.traits.computed)) {
    throw new UsageError(`${nameOf(column)} is read-only. Leave it out.`);
  }
  return column;
}

/** A JSON column that cannot be NULL can still hold the JSON value null. */
export function storesJsonNull(column: ColumnRef): boolean {
  return column instanceof ColumnInfo && column.type.base === 'json' && !column.type.array && !column.traits.nullable;
}

export function written(query: Query, column: ColumnRef, value: unknown): Expr {
  if (value === null && column.type && storesJsonNull(column)) return param('write', column.type, 'null');
  return operand(query, column.type, value, column, 'write');
}

export function assignments(query: Query, values: Iterable<readonly [string, unknown]>): Assignment[] {
  return Array.from(values, ([property, value]) => {
    const column = writable(query.table, property);
    return { column, value: written(query, column, value) };
  });
}

/** What every update sets besides the columns that it was given. */
export function bookkeeping(query: Query, given: readonly ColumnRef[]): Assignment[] {
  const { updatedAt, version } = query.table.roles;
  return [
    ...(updatedAt && !given.includes(updatedAt)
      ? [{ column: updatedAt, value: written(query, updatedAt, new Date()) }]
      : []),
    ...(version && !given.includes(version) ? [{ column: version, value: text`${columnExpr(version)} + 1` }] : []),
  ];
}

export function update(query: Query, values: readonly Assignment[], only: readonly Expr[] = NONE): Change {
  const all = [
    ...values,
    ...bookkeeping(
      query,
      values.map(({ column }) => column),
    ),
  ];
  return { kind: 'change', query, only, values: all, returning: false };
}

export function removal(query: Query): Change {
  return { kind: 'change', query, only: NONE, values: undefined, returning: false };
}

function isTrivial(expr: Expr): boolean {
  if (expr.kind === 'and') return expr.items.every(isTrivial);
  return expr.kind === 'or' && expr.items.some(isTrivial);
}

/** Checks that a chain may be written through, and gives it in a form whose rows the database can lock. */
export function changeable(query: Query, call: string): Query {
  const { table, where, fixed, joins, notes } = query;
  if (query.source || keepsUnmatched(query) || (!isFlat(query) && !isWhole(query))) {
    throw new UsageError(
      `${table.label}.${call}() needs rows of the table itself. Use where({ id: oneOf(thisSelect) }).`,
    );
  }
  if (query.groups.length > 0 && !isGroupedByKey(query)) {
    throw new UsageError(`${table.label}.${call}() needs each group to be one row. Group by the primary key.`);
  }
  const narrowed =
    fixed.length > 0 || ![...where, ...query.having].every(isTrivial) || joins.some(({ type }) => type === 'inner');
  if (!narrowed && !notes.everyRow) {
    const verb = call.replace(/^force|All$/g, '').toLowerCase();
    throw new UsageError(
      `${table.label}.${call}() has no condition. Add one, or call everyRow() to ${verb} every row.`,
    );
  }
  if (isFlat(query)) return unordered(query);
  // Distinct or grouped rows cannot be locked. The conditions stay outside too, so they are tested again under the lock.
  const chosen = keyAmong(table.keyFor(`${call}()`), derive(unordered({ ...query, lock: undefined })));
  return {
    ...blankQuery(table),
    joins,
    fixed,
    where: [...where, chosen],
    lock: query.lock,
    notes,
    scopes: query.scopes,
  };
}

/** The keys of the rows of a change, locked so that their conditions still hold when they are written. */
export function lockedKeys(query: Query, call: string): Query {
  const key = query.table.keyFor(call).map(columnExpr);
  return { ...reading(query, ...key), lock: { mode: 'update', wait: query.lock?.wait } };
}
