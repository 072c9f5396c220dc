import { noting } from '../../query/query';
import type { ModelClass } from '../types';
import { next, queryOf } from './filtering';
import { Requesting } from './requesting';

/** The clauses that say how and where statements run. Each holds for the relations that the chain loads too. */
export class Running<C extends ModelClass, X> extends Requesting<C, X> {
  /** Makes PostgreSQL plan the statement for its values each time, where no one plan suits them all. */
  unprepared(): this {
    return next(this, noting(queryOf(this), { unprepared: true }));
  }
}
