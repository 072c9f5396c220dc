import { DefinitionError } from '../errors';
import { ColumnInfo } from '../mapping/table';
import type { Encoded } from '../mapping/values';
import { guardsOf } from '../query/defaults';
import type { ColumnExpr, Expr, Param } from '../query/expr';
import { NONE, type Query } from '../query/query';
import type { Comparison } from '../sql/operators';
import type { Branch } from './trie';

// A statement's shape is all of its data but the values of its parameters. The walk knows no clause by name, so a
// new one cannot be left out of the shape by mistake. Instances of classes (tables, columns, codecs) are single tokens.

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

let depth = 0;

/** Default scopes are evaluated here, wherever their model appears, so that no path to a table can miss them. */
function withGuards<T>(query: Query, walk: (guards: readonly Expr[]) => T): T {
  try {
    if (++depth > 20) {
      throw new DefinitionError(
        `The default scopes of ${query.table.label} lead back to themselves. Break the circle with unscoped().`,
      );
    }
    return walk(guardsOf(query));
  } finally {
    depth--;
  }
}

const commons = new WeakMap<readonly Encoded[], Map<object, [place: number, template: object]>>();

/** The common table expressions that a statement's walk has met. One that is used twice is written once. */
function met(values: readonly Encoded[]): Map<object, [number, object]> {
  return commons.get(values) ?? (commons.set(values, new Map()).get(values) as Map<object, [number, object]>);
}

/** Follows a statement's shape down a trie and collects its values. */
export function lookUp<T>(data: unknown, from: Branch<T> | undefined, values: Encoded[]): Branch<T> | undefined {
  if (from === undefined) return undefined;
  if (typeof data !== 'object' || data === null) return from.find(data);
  if (Array.isArray(data)) {
    let branch = from.find(LIST);
    for (let index = 0; index < data.length; index++) branch = lookUp(data[index], branch, values);
    return branch?.find(END);
  }
  if (data.constructor !== Object) return from.find(data);
  const node = data as Node;
  if (node.kind === 'param') {
    values.push((data as Param).value);
    return from
      .find(NODE)
      ?.find((data as Param).role)
      ?.find((data as Param).type);
  }
  if (isSimpleTest(data as Expr)) {
    const { left, sign, right } = data as SimpleTest;
    values.push(right.value);
    return from.find(left.column)?.find(sign)?.find(right.role)?.find(right.type);
  }
  let branch = from.find(NODE);
  if (node.common) {
    const known = met(values).get(node);
    if (known) return branch?.find(known[0]);
    met(values).set(node, [met(values).size, node]);
  }
  if (node.kind === 'query' && (data as Query).table.defaultScopes.size > 0)
    branch = lookUpGuards(data as Query, branch, values);
  for (const key in node) {
    const field = node[key];
    if (field !== undefined && field !== NONE && !isAside(key)) branch = lookUp(field, branch?.find(key), values);
  }
  return branch?.find(END);
}

function lookUpGuards<T>(query: Query, from: Branch<T> | undefined, values: Encoded[]): Branch<T> | undefined {
  return withGuards(query, (guards) => lookUp(guards, from, values));
}

/** Splits a statement into the tokens that `lookUp` follows, its values, and a template that holds no value. */
export function split<T>(data: T, tokens: unknown[], values: Encoded[]): T {
  if (Array.isArray(data)) {
    tokens.push(LIST);
    const items = data.map((item: unknown) => split(item, tokens, values));
    tokens.push(END);
    return items as T;
  }
  if (typeof data !== 'object' || data === null || data.constructor !== Object) {
    tokens.push(data);
    return data;
  }
  const node = data as Node;
  if (isSimpleTest(data as unknown as Expr)) {
    const { left, sign, right } = data as unknown as SimpleTest;
    tokens.push(left.column, sign, right.role, right.type);
    return { ...data, right: split(right, [], values) };
  }
  tokens.push(NODE);
  if (node.kind === 'param') {
    const { role, type, value } = node as unknown as Param;
    tokens.push(role, type);
    return { kind: 'param', role, type, value: null, slot: values.push(value) - 1 } as T;
  }
  const copy: Record<string, unknown> = { ...node };
  if (node.common) {
    const known = met(values).get(node);
    if (known) tokens.push(known[0]);
    if (known) return known[1] as T;
    met(values).set(node, [met(values).size, copy]);
  }
  if (node.kind === 'query') {
    const query = data as unknown as Query;
    copy.guards =
      query.table.defaultScopes.size > 0 ? withGuards(query, (guards) => split(guards, tokens, values)) : NONE;
  }
  for (const key in node) {
    if (node[key] === undefined || node[key] === NONE || isAside(key)) continue;
    tokens.push(key);
    copy[key] = split(node[key], tokens, values);
  }
  tokens.push(END);
  return copy as T;
}
