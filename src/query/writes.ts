import { UsageError } from '../errors';
import { nameOf } from '../mapping/codec';
import { ColumnInfo, type ColumnRef } from '../mapping/table';
import { type Expr, param } from './expr';
import type { Query } from './query';
import { operand } from './resolve';

export interface Assignment {
  readonly column: ColumnRef;
  readonly value: Expr;
}

export interface Insert {
  readonly kind: 'insert';
  /** The table, and what to give back of each new row. */
  readonly query: Query;
  readonly values: readonly Assignment[];
}

export function assignment(query: Query, property: string, value: unknown): Assignment {
  const column = query.table.column(property);
  const traits = column instanceof ColumnInfo ? column.traits : {};
  if (traits.readonly || traits.computed) throw new UsageError(`${nameOf(column)} is read-only. Leave it out.`);
  // A JSON column that cannot be NULL can still hold the JSON value null.
  if (value === null && column.type?.base === 'json' && !column.type.array && !traits.nullable) {
    return { column, value: param('write', column.type, 'null') };
  }
  return { column, value: operand(query, column.type, value, column, 'write') };
}
