import type { Query } from '../query/query';
import type { Draft } from './draft';

/** The aliases of one FROM clause. */
class Aliases {
  readonly #own = new Set<string>();
  /** Those of its subqueries. A table that is joined late must avoid them, or one of them would hide it. */
  readonly #below = new Set<string>();

  constructor(private readonly outer: Aliases | undefined) {}

  claim(wanted: string): string {
    // PostgreSQL cuts names at 63 bytes, which could make two aliases one.
    const stem = Buffer.byteLength(wanted) > 58 ? 't' : wanted;
    const isTaken = (name: string): boolean => this.#below.has(name) || this.#sees(name);
    let name = Buffer.byteLength(wanted) > 63 ? stem : wanted;
    for (let count = 2; isTaken(name.toLowerCase()); count++) name = `${stem}_${count}`;
    this.#own.add(name.toLowerCase());
    for (let aliases = this.outer; aliases; aliases = aliases.outer) aliases.#below.add(name.toLowerCase());
    return name;
  }

  #sees(name: string): boolean {
    return this.#own.has(name) || (this.outer !== undefined && this.outer.#sees(name));
  }
}

/** In place of a join's name: the frame has no table, and marks the edge of a subquery in a FROM clause. */
const EDGE = Symbol('edge');

/** One use of a table in a statement. It gives "the table at hand" its alias. */
export class Frame {
  /** Quoted. */
  readonly alias: string;
  /** By the name of the join. */
  readonly joined = new Map<string, Frame>();
  /** The tables that paths have led to, by the name of the relation. */
  readonly reached = new Map<string, Frame>();
  /** The SQL of outputs, kept so that PostgreSQL sees one expression, with the same placeholders, wherever it stands. */
  readonly rendered = new Map<string, string>();
  /** Whether outputs are, for now, written as their names. */
  byName = false;
  readonly #aliases: Aliases;
  #joins: string[] | undefined = [];

  /** With `joinedAs` it is joined to `outer`, in the same FROM clause. Without, it starts a SELECT inside `outer`. */
  constructor(
    readonly draft: Draft,
    readonly query: Query,
    readonly outer?: Frame,
    private readonly joinedAs?: string | typeof EDGE,
    /** At an edge: the tables of that FROM clause, which SQL hides from the subquery. */
    readonly hidden?: readonly Query[],
  ) {
    const around = outer && outer.#aliases;
    this.#aliases = joinedAs !== undefined && around ? around : new Aliases(around);
    this.alias = joinedAs === EDGE ? '' : draft.dialect.quote(this.#aliases.claim(joinedAs ?? query.table.name));
  }

  /** What encloses a subquery that stands in this table's place. It sees only the query around the FROM clause. */
  edge(hidden: readonly Query[] = []): Frame {
    const { draft, query, outer, joinedAs } = this;
    if (joinedAs !== undefined && outer) return outer.edge([...hidden, outer.query]);
    return new Frame(draft, query, outer, EDGE, hidden);
  }

  /** Whether it is joined to a table whose rows are locked. */
  get besideLock(): boolean {
    const { outer, joinedAs } = this;
    if (typeof joinedAs !== 'string' || !outer) return false;
    return outer.query.lock ? !outer.query.lock.joined : outer.besideLock;
  }

  addJoin(sql: string): void {
    if (this.#joins) this.#joins.push(sql);
    else this.outer?.addJoin(sql);
  }

  /** The joins so far. Any later ones go to the table that this one is joined to. */
  takeJoins(): string[] {
    const joins = this.#joins ?? [];
    this.#joins = undefined;
    return joins;
  }
}
