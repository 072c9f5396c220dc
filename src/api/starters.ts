import type { CursorPage } from '../pagination/cursor-page';
import type { CursorOptions } from '../pagination/cursor-paginate';
import type { PageOf } from '../pagination/page';
import type { PageOptions } from '../pagination/paginate';
import { Stored } from '../rows/origin';
import { tableOf } from '../mapping/table';
import { addCondition } from '../query/clauses/conditions';
import type { QueryHolder } from '../query/query-holder';
import type { OrderOptions } from '../query/clauses/order';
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
import { next, queryOf } from './select/filtering';
import type {
  Condition,
  ConditionArguments,
  DefaultScopeName,
  Direction,
  Filter,
  Key,
  ModelClass,
  Name,
  Row,
} from './types';
import { parseCondition } from '../query/resolve/resolve';

/** The blank Select of each model. */
export const blanks = new WeakMap<object, QueryHolder>();

export function blank<C extends ModelClass>(model: C): Select<C> {
  return (blanks.get(model) ?? tableOf(model)) as Select<C>;
}

/** The static methods that start a chain on the model's own database. */
export abstract class Starters extends Stored {
  /** The blank Select, from which every clause, scope and terminal can be reached. */
  static select<C extends ModelClass>(this: C): Select<C> {
    return blank(this);
  }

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
  static where(this: ModelClass, ...condition: unknown[]): unknown {
    const select = blank(this);
    return next(select, addCondition(queryOf(select), parseCondition(queryOf(select), condition)));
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

  /** Starts a chain without the named default scopes, or without any. */
  static unscoped<C extends ModelClass>(this: C, ...names: DefaultScopeName<NoInfer<C>>[]): Select<C> {
    return blank(this).unscoped(...names);
  }

  /** Starts a chain that shows softly deleted rows too. */
  static withDeleted<C extends ModelClass>(this: C): Select<C> {
    return blank(this).withDeleted();
  }

  /** Starts a chain that shows only softly deleted rows. */
  static onlyDeleted<C extends ModelClass>(this: C): Select<C> {
    return blank(this).onlyDeleted();
  }

  /** Starts a chain that loads a relation. */
  static with<C extends ModelClass, K extends RelationName<Row<C>>, Y = unknown>(
    this: C,
    relation: K,
    refine?: RefineRelated<Row<C>[K], Y>,
  ): Select<C, Loaded<Row<C>, K, Y>> {
    return blank(this).with(relation, refine);
  }

  /** Starts a chain with the rows that have a related row. */
  static whereHas<C extends ModelClass, K extends RelationName<Row<C>>>(
    this: C,
    relation: K,
    ...rest: [refine?: RefineRelated<Row<C>[K]>, options?: CountOptions] | [options: CountOptions]
  ): Select<C> {
    return blank(this).whereHas(relation, ...rest);
  }

  /** Starts a chain with the rows that have no related row. */
  static whereHasNo<C extends ModelClass, K extends RelationName<Row<C>>>(
    this: C,
    relation: K,
    refine?: RefineRelated<Row<C>[K]>,
  ): Select<C> {
    return blank(this).whereHasNo(relation, refine);
  }

  /** Starts a chain that adds the number of related rows. */
  static withCount<C extends ModelClass, K extends RelationName<Row<C>>, As extends string = `${K}Count`>(
    this: C,
    relation: K,
    ...rest: SummaryArguments<Row<C>[K], As>
  ): Select<C, Summary<As, number>> {
    return blank(this).withCount<K, As>(relation, ...rest);
  }

  /** Starts a chain with a join to a relation. */
  static join<C extends ModelClass, K extends RelationName<Row<C>>, Y = unknown>(
    this: C,
    relation: K,
    refine?: RefineRelated<Row<C>[K], Y>,
  ): Select<C, Joined<K, Target<Row<C>[K]>, Y, never>> {
    return blank(this).join<K, Y>(relation, refine);
  }

  /** Starts a chain with a left join to a relation. */
  static leftJoin<C extends ModelClass, K extends RelationName<Row<C>>, Y = unknown>(
    this: C,
    relation: K,
    refine?: RefineRelated<Row<C>[K], Y>,
  ): Select<C, Joined<K, Target<Row<C>[K]>, Y, null>> {
    return blank(this).leftJoin<K, Y>(relation, refine);
  }

  /** Starts a chain with what a URL asks for. */
  static fromQuery<C extends ModelClass, F extends string = never, S extends string = never, I extends string = never>(
    this: C,
    query: object,
    allow: QueryAllowance<NoInfer<C>, Name<NoInfer<C>, unknown, F>, Name<NoInfer<C>, unknown, S>, I>,
  ): Select<C> {
    return blank(this).fromQuery<F, S, I>(query, allow);
  }

  /** Starts a chain with a filter expression. */
  static matching<C extends ModelClass, const A extends readonly (string | object)[]>(
    this: C,
    text: unknown,
    options: MatchingAllowance<CheckedEntries<NoInfer<C>, unknown, A>>,
  ): Select<C> {
    return blank(this).matching<A>(text, options);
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

  /** The page of all rows, by primary key, after or before a cursor. */
  static cursorPaginate<C extends ModelClass>(this: C, options?: CursorOptions): Promise<CursorPage<Row<C>>> {
    return blank(this).cursorPaginate(options);
  }
}
