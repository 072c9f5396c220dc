import type { CursorPage } from '../pagination/cursor-page';
import type { CursorOptions } from '../pagination/cursor-paginate';
import type { PageOf } from '../pagination/page';
import type { PageOptions } from '../pagination/paginate';
import type { Stored } from '../rows/origin';
import type { OrderOptions } from '../query/clauses/order';
import type { UpsertOptions } from '../writing/upsert';
import type { Sql } from '../sql/fragment';
import type { Subquery } from '../sql/types';
import type {
  CountOptions,
  Joined,
  Loaded,
  RefineRelated,
  RelationName,
  Summary,
  SummaryArguments,
  Target,
} from './relation-types';
import type { CheckedEntries, MatchingAllowance, QueryAllowance } from './request-types';
import type { Select } from './select';
import type {
  ColumnName,
  Condition,
  ConditionArguments,
  DefaultScopeName,
  Direction,
  Filter,
  Inserted,
  Key,
  ModelClass,
  Name,
  Row,
  Values,
} from './types';

/** The static methods that start a chain on the model's own database. Their bodies come from forwarders.ts. */
export declare abstract class Starters extends Stored {
  /** The blank Select, from which every clause, scope and terminal can be reached. */
  static select<C extends ModelClass>(this: C): Select<C>;

  /** Starts a chain with a condition. */
  static where<C extends ModelClass>(this: C, filter: Filter<NoInfer<C>>): Select<C>;
  /** Starts a chain with a condition on paths, a fragment, or brackets. */
  static where<C extends ModelClass, K extends string = never>(
    this: C,
    condition: Condition<NoInfer<C>, unknown, K>,
  ): Select<C>;
  /** Starts a chain with a condition on one column. */
  static where<C extends ModelClass, K extends string = never>(
    this: C,
    ...condition: ConditionArguments<NoInfer<C>, unknown, K>
  ): Select<C>;

  /** Starts a chain with the opposite of a condition. */
  static whereNot<C extends ModelClass, K extends string = never>(
    this: C,
    ...condition: ConditionArguments<NoInfer<C>, unknown, K>
  ): Select<C>;

  /** Starts a chain with alternatives. */
  static whereAny<C extends ModelClass, K extends string = never>(
    this: C,
    ...conditions: Condition<NoInfer<C>, unknown, K>[]
  ): Select<C>;

  /** Starts a chain with an order. */
  static orderBy<C extends ModelClass, P extends string>(
    this: C,
    column: Name<NoInfer<C>, unknown, P> | Sql | Subquery,
    direction?: Direction,
    options?: OrderOptions,
  ): Select<C>;

  /** In a scope, replaces the orders of the chain that the scope joins. */
  static reorder<C extends ModelClass, P extends string>(
    this: C,
    column: Name<NoInfer<C>, unknown, P> | Sql | Subquery,
    direction?: Direction,
    options?: OrderOptions,
  ): Select<C>;

  /** Starts a chain with a limit. */
  static limit<C extends ModelClass>(this: C, count: number): Select<C>;

  /** Starts a chain without the named default scopes, or without any. */
  static unscoped<C extends ModelClass>(this: C, ...names: DefaultScopeName<NoInfer<C>>[]): Select<C>;

  /** Starts a chain that shows softly deleted rows too. */
  static withDeleted<C extends ModelClass>(this: C): Select<C>;

  /** Starts a chain that shows only softly deleted rows. */
  static onlyDeleted<C extends ModelClass>(this: C): Select<C>;

  /** Starts a chain that loads a relation. */
  static with<C extends ModelClass, K extends RelationName<Row<C>>, Y = unknown>(
    this: C,
    relation: K,
    refine?: RefineRelated<Row<C>[K], Y>,
  ): Select<C, Loaded<Row<C>, K, Y>>;

  /** Starts a chain with the rows that have a related row. */
  static whereHas<C extends ModelClass, K extends RelationName<Row<C>>>(
    this: C,
    relation: K,
    ...rest: [refine?: RefineRelated<Row<C>[K]>, options?: CountOptions] | [options: CountOptions]
  ): Select<C>;

  /** Starts a chain with the rows that have no related row. */
  static whereHasNo<C extends ModelClass, K extends RelationName<Row<C>>>(
    this: C,
    relation: K,
    refine?: RefineRelated<Row<C>[K]>,
  ): Select<C>;

  /** Starts a chain that adds the number of related rows. */
  static withCount<C extends ModelClass, K extends RelationName<Row<C>>, As extends string = `${K}Count`>(
    this: C,
    relation: K,
    ...rest: SummaryArguments<Row<C>[K], As>
  ): Select<C, Summary<As, number>>;

  /** Starts a chain with a join to a relation. */
  static join<C extends ModelClass, K extends RelationName<Row<C>>, Y = unknown>(
    this: C,
    relation: K,
    refine?: RefineRelated<Row<C>[K], Y>,
  ): Select<C, Joined<K, Target<Row<C>[K]>, Y, never>>;

  /** Starts a chain with a left join to a relation. */
  static leftJoin<C extends ModelClass, K extends RelationName<Row<C>>, Y = unknown>(
    this: C,
    relation: K,
    refine?: RefineRelated<Row<C>[K], Y>,
  ): Select<C, Joined<K, Target<Row<C>[K]>, Y, null>>;

  /** Starts a chain with what a URL asks for. */
  static fromQuery<C extends ModelClass, F extends string = never, S extends string = never, I extends string = never>(
    this: C,
    query: object,
    allow: QueryAllowance<NoInfer<C>, Name<NoInfer<C>, unknown, F>, Name<NoInfer<C>, unknown, S>, I>,
  ): Select<C>;

  /** Starts a chain with a filter expression. */
  static matching<C extends ModelClass, const A extends readonly (string | object)[]>(
    this: C,
    text: unknown,
    options: MatchingAllowance<CheckedEntries<NoInfer<C>, unknown, A>>,
  ): Select<C>;

  /** The row with this primary key, or null. */
  static find<C extends ModelClass>(this: C, key: Key): Promise<Row<C> | null>;

  /** The row with this primary key, or a `NotFoundError`. */
  static findOrFail<C extends ModelClass>(this: C, key: Key): Promise<Row<C>>;

  /** The rows with these keys, in their order. */
  static findMany<C extends ModelClass>(this: C, keys: Iterable<Key> & object): Promise<Row<C>[]>;

  /** All rows, or those within a limit and offset. */
  static fetchAll<C extends ModelClass>(this: C, limit?: number, offset?: number): Promise<Row<C>[]>;

  /** How many rows there are. */
  static count(this: ModelClass): Promise<number>;

  /** One page of all rows, by primary key. */
  static paginate<C extends ModelClass, Count extends boolean = true>(
    this: C,
    options?: PageOptions<Count>,
  ): Promise<PageOf<Row<C>, Count>>;

  /** The page of all rows, by primary key, after or before a cursor. */
  static cursorPaginate<C extends ModelClass>(this: C, options?: CursorOptions): Promise<CursorPage<Row<C>>>;

  /** Inserts a row, and gives it back with its generated key and the database's defaults. */
  static create<C extends ModelClass>(this: C, values: Values<NoInfer<C>>): Promise<Row<C>>;

  /** Inserts all of the rows or none, without hooks. Gives their number, or with `returning` the models. */
  static insertMany<C extends ModelClass, Returning extends boolean = false>(
    this: C,
    rows: Iterable<Values<NoInfer<C>>>,
    options?: { returning?: Returning },
  ): Promise<Inserted<C, Returning>>;

  /** Inserts rows, or updates those that are there, without hooks. Gives the number written. */
  static upsert<C extends ModelClass>(
    this: C,
    rows: Iterable<Values<NoInfer<C>>>,
    options?: UpsertOptions<ColumnName<NoInfer<C>>>,
  ): Promise<number>;
}
