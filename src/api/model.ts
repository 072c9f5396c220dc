import { create } from '../execution/create';
import type { PageOptions } from '../execution/paginate';
import { Stored } from '../execution/stored';
import { onDefined, type TableInfo, tableOf } from '../mapping/table';
import { type QueryHolder, selectOver } from '../query/holder';
import type { OrderOptions } from '../query/ordering';
import { blankQuery, type Query } from '../query/query';
import type { Sql } from '../sql/fragment';
import type { Subquery } from '../sql/types';
import { selectClassFor } from './scopes';
import type { Select } from './select';
import type { PageOf } from './select/fetching';
import { next, queryOf } from './select/filtering';
import type { Condition, ConditionArguments, Direction, Key, ModelClass, Name, Row, Values } from './types';

/** The blank Select of each model. */
const blanks = new WeakMap<object, QueryHolder>();

export function blank<C extends ModelClass>(model: C): Select<C> {
  return (blanks.get(model) ?? tableOf(model)) as Select<C>;
}

/** The base of every model. Its static methods start a chain on the model's own database. */
export abstract class Model extends Stored {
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

  /** The blank Select, from which every clause, scope and terminal can be reached. */
  static select<C extends ModelClass>(this: C): Select<C> {
    return blank(this);
  }

  /** Starts a chain with a condition. */
  static where<C extends ModelClass, K extends string = never>(
    this: C,
    ...condition: ConditionArguments<NoInfer<C>, unknown, K>
  ): Select<C> {
    return blank(this).where<K>(...condition);
  }

  /** Starts a chain with the opposite of a condition. */
  static whereNot<C extends ModelClass, K extends string = never>(
    this: C,
    ...condition: ConditionArguments<NoInfer<C>, unknown, K>
  ): Select<C> {
    return blank(this).whereNot<K>(...condition);
  }

  /** Starts a chain with alternatives. */
  static whereAny<C extends ModelClass, K extends string = never>(
    this: C,
    ...conditions: Condition<NoInfer<C>, unknown, K>[]
  ): Select<C> {
    return blank(this).whereAny<K>(...conditions);
  }

  /** Starts a chain with an order. */
  static orderBy<C extends ModelClass, P extends string>(
    this: C,
    column: Name<NoInfer<C>, unknown, P> | Sql | Subquery,
    direction?: Direction,
    options?: OrderOptions,
  ): Select<C> {
    return blank(this).orderBy<P>(column, direction, options);
  }

  /** In a scope, replaces the orders of the chain that the scope joins. */
  static reorder<C extends ModelClass, P extends string>(
    this: C,
    column: Name<NoInfer<C>, unknown, P> | Sql | Subquery,
    direction?: Direction,
    options?: OrderOptions,
  ): Select<C> {
    return blank(this).reorder<P>(column, direction, options);
  }

  /** Starts a chain with a limit. */
  static limit<C extends ModelClass>(this: C, count: number): Select<C> {
    return blank(this).limit(count);
  }

  /** The row with this primary key, or null. */
  static find<C extends ModelClass>(this: C, key: Key): Promise<Row<C> | null> {
    return blank(this).find(key);
  }

  /** The row with this primary key, or a `NotFoundError`. */
  static findOrFail<C extends ModelClass>(this: C, key: Key): Promise<Row<C>> {
    return blank(this).findOrFail(key);
  }

  /** The rows with these keys, in their order. */
  static findMany<C extends ModelClass>(this: C, keys: Iterable<Key> & object): Promise<Row<C>[]> {
    return blank(this).findMany(keys);
  }

  /** All rows, or those within a limit and offset. */
  static fetchAll<C extends ModelClass>(this: C, limit?: number, offset?: number): Promise<Row<C>[]> {
    return blank(this).fetchAll(limit, offset);
  }

  /** How many rows there are. */
  static count(this: ModelClass): Promise<number> {
    return blank(this).count();
  }

  /** One page of all rows, by primary key. */
  static paginate<C extends ModelClass, Count extends boolean = true>(
    this: C,
    options?: PageOptions<Count>,
  ): Promise<PageOf<Row<C>, Count>> {
    return blank(this).paginate(options);
  }

  /** Inserts a row, and gives it back with its generated key and the database's defaults. */
  static async create<C extends ModelClass>(this: C, values: Values<NoInfer<C>>): Promise<Row<C>> {
    return (await create(queryOf(blank(this)), values)) as Row<C>;
  }
}
