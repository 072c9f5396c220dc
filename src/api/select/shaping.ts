import { addColumns } from '../../query/outputs';
import type { Select } from '.';
import type { Aliases, CheckedAliases, CheckedColumns, ColumnSpec, ModelClass, Picked, Plain } from '../types';
import { next, queryOf } from './filtering';
import { Ordering } from './ordering';

/** The clauses that say what a row holds. */
export class Shaping<C extends ModelClass, X> extends Ordering<C, X> {
  /**
   * Gives plain rows of these values in place of models. Further calls add to them.
   * @example User.select().columns('id', { label: 'name' }) // select id, name as label
   */
  columns<const S extends readonly ColumnSpec[]>(
    ...columns: CheckedColumns<C, X, S>
  ): Select<C, X & Plain & Picked<C, X, S[number]>> {
    return next(this, addColumns({ ...queryOf(this), plain: true }, columns));
  }

  /**
   * Adds values to each model.
   * @example Post.select().withColumns({ authorName: 'author.name' })
   */
  withColumns<const A extends Aliases>(columns: CheckedAliases<C, X, A>): Select<C, X & Picked<C, X, A>> {
    return next(this, addColumns(queryOf(this), [columns]));
  }

  /** Leaves out rows that repeat. */
  distinct(): this {
    return next(this, { ...queryOf(this), distinct: true });
  }
}
