import { quoted, suggest, UsageError } from '../../errors';
import { ColumnInfo } from '../../mapping/table';
import { stepFor } from '../correlate';
import { columnExpr, computedRef, type Expr, type Step } from '../expr';
import { LINK, type Query } from '../query';

/** Where an alias and a column share a name, this decides. */
export type Preference = 'column' | 'alias';

/** Looks up a column, an alias or a dotted path. */
export function findName(query: Query, name: string, prefer: Preference): Expr | undefined {
  const { table, source } = query;
  const output = query.outputs.length > 0 ? query.outputs.find(({ property }) => property === name) : undefined;
  const alias = output && ({ kind: 'alias', name, inner: output.expr } as const);
  if (alias && prefer === 'alias') return alias;
  const whole = source?.whole !== false;
  const column =
    source?.fields.find(({ property }) => property === name) ?? (whole ? table.columns.get(name) : undefined);
  if (column)
    return column instanceof ColumnInfo && column.traits.computed ? computedRef(table, column) : columnExpr(column);
  if (alias) return alias;
  const path = firstStep(query, name);
  const inner = path && findName(path.target, path.rest, 'column');
  // A later scope may join the same relation, and define the alias again there.
  if (inner)
    return { kind: 'at', step: path.step, inner: inner.kind === 'alias' ? { ...inner, detached: true } : inner };
  return whole && table.open && !path ? columnExpr(table.column(name)) : undefined;
}

// A path uses a join only if its own chain made it, so one scope's join cannot change what another's path means.
function firstStep(query: Query, path: string): { step: Step; target: Query; rest: string } | undefined {
  const dot = path.indexOf('.');
  if (dot < 0) return undefined;
  const [head, rest] = [path.slice(0, dot), path.slice(dot + 1)];
  const relation = query.table.relations.get(head);
  const join = query.joins.find(({ name }) => name === head || (name === LINK && head === 'link' && !relation));
  if (join) return { step: { name: join.name }, target: join.query, rest };
  const step = relation && stepFor(relation);
  return step && { step, target: step.query as Query, rest };
}

export function resolveName(query: Query, name: string, prefer: Preference): Expr {
  const expr = findName(query, name, prefer);
  if (expr) return expr;
  const path = firstStep(query, name);
  if (path) return resolveName(path.target, path.rest, 'column');
  const { table, source } = query;
  const [head] = name.split('.');
  if (head !== name) {
    const known = [...table.relations.keys(), ...query.joins.map((join) => (join.name === LINK ? 'link' : join.name))];
    throw new UsageError(`${table.label} has no relation or join ${quoted(head)}. ${suggest(head, new Set(known))}`);
  }
  const added = [...(source?.fields ?? []), ...query.outputs].flatMap(({ property }) => property ?? []);
  const known = [...(source?.whole === false ? [] : table.columns.keys()), ...added];
  const hint = table.relations.has(name)
    ? `It is a relation: use whereHas(), or a path to one of its columns.`
    : suggest(name, known);
  throw new UsageError(`${table.label} has no column ${quoted(name)}. ${hint}`);
}

export function toManyError(query: Query, step: Step): UsageError {
  return new UsageError(
    `${query.table.label}.${step.name} leads to many rows, so a path through it has no one value. ` +
      `Use withCount(), withMax() or the like, or join('${step.name}') first.`,
  );
}
