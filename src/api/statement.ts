import type { Engine } from '../database/engine';
import { type QueryResult, type RowForm, runByHand } from '../reading/by-hand';
import { fragment } from '../sql/fragment';
import { type Parameters, parsePlaceholders, type Template } from '../sql/placeholders';
import type { ModelClass, Row } from './types';

export interface QueryOptions<As> {
  /** The form of each row: an object, an array, its first value, or an instance of a model. */
  readonly as?: As;
}

/** The type of a row in each form. `T` is what the fragment says that it gives. */
export type RowAs<As, T> = As extends ModelClass
  ? Row<As>
  : unknown extends T
    ? As extends 'arrays'
      ? unknown[]
      : As extends 'column'
        ? unknown
        : Record<string, unknown>
    : T;

/** A statement that is parsed once and run many times; see `db.prepare`. */
export class PreparedStatement<T = unknown> {
  readonly #engine: Engine;
  readonly #bind: (parameters?: Parameters) => Template;

  /** @internal */
  constructor(engine: Engine, text: string) {
    this.#engine = engine;
    this.#bind = parsePlaceholders(text);
  }

  /** Runs it with these parameters, in the current transaction if there is one. */
  async query<As extends RowForm = 'objects'>(
    parameters?: Parameters,
    options: QueryOptions<As> = {},
  ): Promise<QueryResult<RowAs<As, T>>> {
    return (await runByHand(this.#engine, fragment(this.#bind(parameters)), options, true)) as never;
  }
}
