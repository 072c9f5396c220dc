import { DefinitionError } from '../errors';
import { ColumnInfo } from '../mapping/table';
import type { Encoded } from '../mapping/types/column-types';
import { expanded } from '../query/computed';
import { guardsOf } from '../query/scopes/default-scopes';
import type { ColumnExpr, Deferred, Expr, Param } from '../query/expr';
import { NONE, type Query } from '../query/query';
import type { Comparison } from '../sql/operators';
import type { Branch } from './trie';

// A statement's shape is all of its data but the values of its parameters. The walk knows no clause by name, so a
// new one cannot be left out of the shape by mistake. Instances of classes (tables, columns, codecs) are single tokens.
// Every callback of the user's is evaluated here, wherever it applies, so no path can miss one or keep its values.

const [LIST, NODE, END] = [Symbol('list'), Symbol('node'), Symbol('end')];

/** The fields of a query that have no bearing on its SQL. */
function isAside(key: string): boolean {
  return key === 'notes' || key === 'scopes' || key === 'open';
}

type Node = Readonly<Record<string, unknown>>;

type SimpleTest = { readonly left: ColumnExpr; readonly sign: Comparison; readonly right: Param };

/** A declared column against a value is most of what a chain holds, so it takes four tokens and not twenty. */
function isSimpleTest(expr: Expr): boolean {
  return (
    expr.kind === 'compare' &&
    expr.right.kind === 'param' &&
    expr.left.kind === 'column' &&
    expr.left.column instanceof ColumnInfo
  );
}

/** Throws unless a part of a statement may run on the database of its outermost query. */
export type CheckPart = (part: Query, outermost: Query) => void;

/** One walk over a statement. */
export class ShapeWalk {
  readonly values: Encoded[] = [];
  /** The common table expressions that it has met. One that is used twice is written once. */
  #commons: Map<object, [place: number, template: object]> | undefined;
  #depth = 0;

  constructor(
    private readonly outermost: Query,
    private readonly checkPart: CheckPart,
  ) {}

  /** Follows the shape down a trie and collects the values. */
  lookUp<T>(data: unknown, from: Branch<T> | undefined): Branch<T> | undefined {
    if (from === undefined) return undefined;
    if (typeof data !== 'object' || data === null) return from.find(data);
    if (Array.isArray(data)) {
      let branch = from.find(LIST);
      for (let index = 0; index < data.length; index++) branch = this.lookUp(data[index], branch);
      return branch?.find(END);
    }
    if (data.constructor !== Object) return from.find(data);
    const node = data as Node;
    const { kind } = node;
    if (kind === 'param') {
      const { role, type, value } = data as Param;
      this.values.push(value);
      return from.find(NODE)?.find(role)?.find(type);
    }
    if (kind === 'compare' && isSimpleTest(data as Expr)) {
      const { left, sign, right } = data as SimpleTest;
      this.values.push(right.value);
      return from.find(left.column)?.find(sign)?.find(right.role)?.find(right.type);
    }
    if (kind === 'computed' || kind === 'wrapped') return this.#lookUpGiven(data as Deferred, from);
    let branch = from.find(NODE);
    const known = node.common ? this.#meet(node, node) : undefined;
    if (known) return branch?.find(known[0]);
    if (kind === 'query' && this.#isGuarded(data as Query)) branch = this.#lookUpGiven(data as Query, branch);
    for (const key in node) {
      const field = node[key];
      if (field !== undefined && field !== NONE && !isAside(key)) branch = this.lookUp(field, branch?.find(key));
    }
    return branch?.find(END);
  }

  /** Gives a template that holds no value, and collects the values and the tokens that `lookUp` follows. */
  split<T>(data: T, tokens: unknown[]): T {
    if (Array.isArray(data)) {
      tokens.push(LIST);
      const items = data.map((item: unknown) => this.split(item, tokens));
      tokens.push(END);
      return items as T;
    }
    if (typeof data !== 'object' || data === null || data.constructor !== Object) {
      tokens.push(data);
      return data;
    }
    const node = data as Node;
    const { kind } = node;
    if (isSimpleTest(data as unknown as Expr)) {
      const { left, sign, right } = data as unknown as SimpleTest;
      tokens.push(left.column, sign, right.role, right.type);
      return { ...data, right: this.split(right, []) };
    }
    if (kind === 'computed' || kind === 'wrapped') return this.#splitGiven(node as Deferred, tokens) as T;
    tokens.push(NODE);
    if (kind === 'param') {
      const { role, type, value } = node as unknown as Param;
      tokens.push(role, type);
      return { kind, role, type, value: null, slot: this.values.push(value) - 1 } as T;
    }
    const copy: Record<string, unknown> = { ...node };
    const known = node.common ? this.#meet(node, copy) : undefined;
    if (known) {
      tokens.push(known[0]);
      return known[1] as T;
    }
    const query = data as unknown as Query;
    if (kind === 'query') copy.guards = this.#isGuarded(query) ? this.#splitGiven(query, tokens) : NONE;
    for (const key in node) {
      if (node[key] === undefined || node[key] === NONE || isAside(key)) continue;
      tokens.push(key);
      copy[key] = this.split(node[key], tokens);
    }
    tokens.push(END);
    return copy as T;
  }

  #meet(common: object, template: object): [number, object] | undefined {
    const known = (this.#commons ??= new Map()).get(common);
    if (!known) this.#commons.set(common, [this.#commons.size, template]);
    return known;
  }

  /** Whether the query has default scopes. Each query passes here once, so its database is checked here too. */
  #isGuarded(query: Query): boolean {
    if (query !== this.outermost) this.checkPart(query, this.outermost);
    return query.table.defaultScopes.size > 0;
  }

  #lookUpGiven<T>(node: Query | Deferred, from: Branch<T> | undefined): Branch<T> | undefined {
    const branch = this.lookUp(this.#enter(node), from);
    this.#depth--;
    return branch;
  }

  #splitGiven(node: Query | Deferred, tokens: unknown[]): unknown {
    const template = this.split(this.#enter(node), tokens);
    this.#depth--;
    return template;
  }

  /** What the user's callbacks give for a node: the conditions of a query's default scopes, or an expression. */
  #enter(node: Query | Deferred): unknown {
    if (++this.#depth <= 20) return node.kind === 'query' ? guardsOf(node) : expanded(node);
    throw new DefinitionError(
      node.kind === 'query'
        ? `The default scopes of ${node.table.label} lead back to themselves. Break the circle with unscoped().`
        : `A computed column or default scope of ${node.table.label} leads back to itself. Break the circle.`,
    );
  }
}
