import { create } from '../execution/create';
import { loadOnto, relatedQuery } from '../execution/load';
import { onDefined, type TableInfo } from '../mapping/table';
import { type QueryHolder, selectOver } from '../query/holder';
import { blankQuery, type Query } from '../query/query';
import { relationOf } from '../query/related';
import { loadFor } from '../query/relating';
import type { Loaded, RefineRelated, RelationName, SelectOf, Self } from './relation-types';
import { selectClassFor } from './scopes';
import { next, queryOf } from './select/filtering';
import { blank, blanks, Starters } from './starters';
import type { ModelClass, Row, Values } from './types';

/** The base of every model. */
export abstract class Model extends Starters {
  constructor() {
    super();
  }

  /** @internal */
  static [onDefined](table: TableInfo): void {
    blanks.set(this, new (selectClassFor(table, Model))(blankQuery(table)));
  }

  /** @internal */
  static [selectOver](query: Query): QueryHolder {
    return next(blank(this), query);
  }

  /** Inserts a row, and gives it back with its generated key and the database's defaults. */
  static async create<C extends ModelClass>(this: C, values: Values<NoInfer<C>>): Promise<Row<C>> {
    return (await create(queryOf(blank(this)), values)) as Row<C>;
  }

  /** Loads a relation onto rows that are already fetched, with one statement for all of them. */
  static async load<C extends ModelClass, R extends Row<C>, K extends RelationName<Row<C>>, Y = unknown>(
    this: C,
    rows: readonly R[],
    relation: K,
    refine?: RefineRelated<Row<C>[K], Y>,
  ): Promise<(R & Loaded<Row<C>, K, Y>)[]> {
    await loadOnto(rows, loadFor(queryOf(blank(this)), relation, refine));
    return rows as never;
  }

  /** Loads a relation onto this row, in place of what was loaded before. */
  async load<R, K extends RelationName<R>, Y = unknown>(
    this: Self<R>,
    relation: K,
    refine?: RefineRelated<R[K], Y>,
  ): Promise<this & Loaded<R, K, Y>> {
    await loadOnto([this], loadFor(blankOf(this), relation, refine));
    return this as never;
  }

  /**
   * The related rows, as a Select that nothing can widen.
   * @example user.related('posts').published().count()
   */
  related<R, K extends RelationName<R>>(this: Self<R>, name: K): SelectOf<R[K]> {
    const query = relatedQuery(relationOf(blankOf(this), name), this);
    return next(blank(query.table.model), query);
  }
}

function blankOf(row: object): Query {
  return queryOf(blank(row.constructor as ModelClass));
}
