import { UsageError } from '../errors';
import { TableInfo } from '../mapping/table';
import { Sql } from '../sql/fragment';
import type { Expr } from './expr';
import { blankQuery, noting, type Query } from './query';
import { resolve } from './resolve/resolve';

/** A statement that is all one fragment. */
export interface ByHand {
  readonly kind: 'by hand';
  /** It has no table, and carries the database. */
  readonly query: Query;
  readonly expr: Expr;
}

let nowhere: Query | undefined;

export function byHand(statement: unknown, engine: object): ByHand {
  nowhere ??= blankQuery(new TableInfo(class {}, 'Statement', {}, []));
  if (!Sql.nodeOf(statement)) {
    throw new UsageError(
      'A statement by hand is a fragment: sql`…` or sql.text(text, parameters). A plain string is never SQL.',
    );
  }
  return { kind: 'by hand', query: noting(nowhere, { engine, primary: true }), expr: resolve(nowhere, statement) };
}

export function isByHand({ table }: Query): boolean {
  return table === nowhere?.table;
}
