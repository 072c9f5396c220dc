import type { Relation } from '../mapping/relation';
import type { ColumnRef, TableInfo } from '../mapping/table';
import type { Expr } from './expr';

export interface Output {
  /** Its name in SQL, unique in any letter case. */
  readonly name: string;
  /** Its name on the row. What is read for the library's own use has none. */
  readonly property: string | undefined;
  readonly expr: Expr;
}

export interface Order {
  readonly expr: Expr;
  readonly descending: boolean;
  readonly nulls: 'first' | 'last' | undefined;
}

/** Where rows come from when that is not the model's table. */
export interface Source {
  readonly query: Query;
  /** The columns it offers besides the model's. */
  readonly fields: readonly ColumnRef[];
  /** Whether the model's own columns are among those it offers. */
  readonly whole: boolean;
  /** Further queries, whose rows are combined with those of the first. */
  readonly arms?: readonly { readonly operator: SetOperator; readonly query: Query }[];
  /** Set for a common table expression. `self` stands for the rows so far, inside a recursive one. */
  readonly common?: 'plain' | 'recursive' | 'self';
  /** For those last two: within how many steps of other recursions it was made. */
  readonly nesting?: number;
}

export type SetOperator = 'union' | 'union all' | 'intersect' | 'except';

export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'cross';

export interface Join {
  /** The first step of a path to its columns. */
  readonly name: string;
  readonly type: JoinType;
  /** Unset for the join of a relation. */
  readonly by?: 'hand' | 'nature';
  /** The joined rows. Its conditions and default scopes go in the ON clause. */
  readonly query: Query;
  /** In the joined table's terms. */
  readonly on: readonly Expr[];
}

/** The name under which a many-to-many relation joins its link table. No user's join can have it. */
export const LINK = '.link';

export interface Load {
  readonly relation: Relation;
  readonly query: Query;
}

export interface Lock {
  /** `no key update` lets other transactions go on adding rows that point at the locked one, where the database can. */
  readonly mode: 'update' | 'no key update' | 'share';
  readonly wait: 'skip locked' | 'nowait' | undefined;
  /** It may take the joined rows too, which on MariaDB is the way to read them as they are now. */
  readonly joined?: true;
}

/** The clauses that `reset` can take away. */
export const PARTS = [
  'columns',
  'distinct',
  'joins',
  'where',
  'group',
  'having',
  'order',
  'limit',
  'offset',
  'lock',
  'with',
] as const;
export type Part = (typeof PARTS)[number];

/**
 * A query as plain, immutable data. It knows no database and no alias: columns belong to "the table at hand",
 * so one scope serves wherever its model appears.
 */
export interface Query {
  readonly kind: 'query';
  readonly table: TableInfo;
  readonly source: Source | undefined;
  readonly joins: readonly Join[];
  /** Values asked for by name, on top of the model's columns or, when `plain`, in their place. */
  readonly outputs: readonly Output[];
  readonly plain: boolean;
  /** What a terminal reads in place of the row. The outputs stay defined, as other clauses may name them. */
  readonly reads: readonly Output[] | undefined;
  readonly distinct: boolean;
  readonly distinctOn: readonly Expr[];
  /** The conditions of the default scopes. Only a template has them, as they are evaluated for each statement. */
  readonly guards: readonly Expr[] | undefined;
  /** For each output whose type has `readSql`, what is selected in its place. Set only when a statement is planned. */
  readonly readAs?: readonly (Expr | undefined)[];
  /** Conditions that nothing takes away: those that tie the rows of a relation to their parent. */
  readonly fixed: readonly Expr[];
  /** Joined by AND. Each is bracketed as it needs, so none can widen another. */
  readonly where: readonly Expr[];
  readonly groups: readonly Expr[];
  readonly having: readonly Expr[];
  readonly orders: readonly Order[];
  readonly limit: Expr | undefined;
  readonly offset: Expr | undefined;
  readonly lock: Lock | undefined;
  readonly notes: Notes;
  /** The clause whose last condition an `or…` may still join. */
  readonly open: 'where' | 'having' | undefined;
  /** The names of the scopes that built it. */
  readonly scopes: readonly string[];
}

export interface CacheUse {
  /** Milliseconds for which the result may be used again. */
  readonly ttl: number;
  /** Further tables whose writes invalidate it: those behind a view, or named in a fragment. */
  readonly tables?: readonly string[];
}

/** How a query's statements are run. The relations that it loads are run in the same way. */
export interface RunNotes {
  /** It must not be read from a replica. */
  readonly primary?: boolean;
  /** The server plans it anew each time. */
  readonly unprepared?: boolean;
  /** Milliseconds for each statement. */
  readonly timeout?: number;
  readonly signal?: AbortSignal;
  readonly cached?: CacheUse;
}

/** What a query says besides its SQL. Most queries say nothing, and share one of these. */
export interface Notes extends RunNotes {
  /** Set where it is not the model's own database. */
  readonly engine?: object;
  /** The default scopes that do not apply. */
  readonly lifted?: readonly string[];
  readonly loads?: readonly Load[];
  /** For the rows of a relation: the relation, the parent, and its key unless that is NULL. */
  readonly parent?: {
    readonly relation: Relation;
    readonly row: object;
    readonly key: readonly unknown[] | undefined;
  };
  /** The caller means a write without a condition. */
  readonly everyRow?: boolean;
  /** What this query takes away from a chain that it is appended to. */
  readonly cleared?: readonly Part[];
}

export const NO_NOTES: Notes = {};
export const NONE: readonly never[] = [];

export function blankQuery(table: TableInfo): Query {
  return {
    kind: 'query',
    table,
    source: undefined,
    joins: NONE,
    outputs: NONE,
    plain: false,
    reads: undefined,
    distinct: false,
    distinctOn: NONE,
    guards: undefined,
    fixed: NONE,
    where: NONE,
    groups: NONE,
    having: NONE,
    orders: NONE,
    limit: undefined,
    offset: undefined,
    lock: undefined,
    notes: NO_NOTES,
    open: undefined,
    scopes: NONE,
  };
}

/** A copy to change before anyone sees it, for the steps that every chain takes. V8 spreads a spread's result slowly. */
export function copyOf(query: Query): { -readonly [Field in keyof Query]: Query[Field] } {
  return {
    kind: query.kind,
    table: query.table,
    source: query.source,
    joins: query.joins,
    outputs: query.outputs,
    plain: query.plain,
    reads: query.reads,
    distinct: query.distinct,
    distinctOn: query.distinctOn,
    guards: query.guards,
    fixed: query.fixed,
    where: query.where,
    groups: query.groups,
    having: query.having,
    orders: query.orders,
    limit: query.limit,
    offset: query.offset,
    lock: query.lock,
    notes: query.notes,
    open: query.open,
    scopes: query.scopes,
  };
}

export function concat<T>(first: readonly T[] = NONE, second: readonly T[] = NONE): readonly T[] {
  if (first.length === 0 || second.length === 0) return second.length === 0 ? first : second;
  const all = new Array<T>(first.length + second.length);
  for (let index = 0; index < all.length; index++)
    all[index] = index < first.length ? first[index] : second[index - first.length];
  return all;
}

export function noting(query: Query, notes: Notes): Query {
  return { ...query, notes: { ...query.notes, ...notes } };
}

export function runningOf(notes: Notes): RunNotes {
  const { engine: _1, lifted: _2, loads: _3, parent: _4, everyRow: _5, cleared: _6, ...running } = notes;
  return running;
}

export function restrict(query: Query, ...conditions: Expr[]): Query {
  const copy = copyOf(query);
  copy.where = concat(query.where, conditions);
  copy.open = undefined;
  return copy;
}

export function limited(query: Query, limit: Expr, offset: Expr | undefined): Query {
  const copy = copyOf(query);
  copy.limit = limit;
  copy.offset = offset;
  return copy;
}

const EMPTIED: Readonly<Record<Part, (query: Query) => Query>> = {
  columns: (query) => ({ ...query, outputs: NONE, plain: false }),
  distinct: (query) => ({ ...query, distinct: false, distinctOn: NONE }),
  joins: (query) => ({ ...query, joins: query.joins.filter(({ name }) => name === LINK) }),
  where: (query) => ({ ...query, where: NONE, open: undefined }),
  group: (query) => ({ ...query, groups: NONE }),
  having: (query) => ({ ...query, having: NONE, open: undefined }),
  order: (query) => ({ ...query, orders: NONE }),
  limit: (query) => ({ ...query, limit: undefined }),
  offset: (query) => ({ ...query, offset: undefined }),
  lock: (query) => ({ ...query, lock: undefined }),
  with: (query) => noting(query, { loads: NONE }),
};

export function reset(query: Query, parts: readonly Part[]): Query {
  const marked = noting(query, { cleared: concat(query.notes.cleared, parts) });
  return parts.reduce((result, part) => EMPTIED[part](result), marked);
}

const METHODS = {
  source: 'fromSelf',
  joins: 'join',
  outputs: 'columns',
  distinct: 'distinct',
  distinctOn: 'distinctOn',
  groups: 'groupBy',
  having: 'having',
  orders: 'orderBy',
  limit: 'limit',
  offset: 'offset',
  lock: 'forUpdate',
} as const;
const NOTE_METHODS: Readonly<Record<string, string>> = {
  lifted: 'unscoped',
  loads: 'with',
  cleared: 'reset',
  primary: 'onPrimary',
};

/** The first clause besides conditions that was added to `start`, by the name of the method that adds it. */
export function firstNonCondition(query: Query, start: Query): string | undefined {
  let field: keyof typeof METHODS;
  for (field in METHODS) {
    if (query[field] && query[field] !== NONE && query[field] !== start[field]) return METHODS[field];
  }
  const note = query.notes === start.notes ? undefined : Object.keys(query.notes)[0];
  return note && (NOTE_METHODS[note] ?? note);
}

export type Clause = 'where' | 'having';
