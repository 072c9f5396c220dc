import { quoted, UsageError } from '../errors';
import { checkedName } from '../sql/fragment';
import { isPlainObject } from './conditions';
import type { Expr } from './expr';
import type { Output, Query } from './query';
import { resolve } from './resolve';

/** Adds a value to the row, in place of an earlier one of that name. */
export function addOutput(query: Query, property: string, expr: Expr): Query {
  if (
    !query.plain &&
    (query.table.columns.has(property) ||
      query.table.relations.has(property) ||
      (!query.table.open && property in query.table.model.prototype))
  ) {
    throw new UsageError(
      `${query.table.label} already has a property ${quoted(property)}. Give the value another name.`,
    );
  }
  const others = query.outputs.filter((output) => output.property !== property);
  const taken = [...query.table.stored, ...(query.source?.fields ?? []), ...others].map(({ name }) =>
    name.toLowerCase(),
  );
  const own =
    expr.kind === 'column' && query.plain && !others.some(({ name }) => name.toLowerCase() === property.toLowerCase());
  // PostgreSQL cuts names at 63 bytes, and MariaDB refuses a subquery with one name twice, in any letter case.
  const stem = Buffer.byteLength(property) > 58 ? 'value' : property;
  let name = stem;
  for (let count = 2; !own && taken.includes(name.toLowerCase()); count++) name = `${stem}_${count}`;
  const output: Output = { name, property, expr: inlined(expr) };
  return { ...query, outputs: [...others, output] };
}

/** Reads the arguments of `columns` and `withColumns`: names, and objects from alias to name, fragment or Select. */
export function addColumns(query: Query, specs: readonly unknown[]): Query {
  if (specs.length === 0) throw new UsageError(`${query.table.label}.columns() needs at least one column.`);
  return specs
    .flatMap((spec): [string, unknown][] => {
      if (typeof spec === 'string') return [[spec, spec]];
      if (isPlainObject(spec)) return Object.entries(spec);
      throw new UsageError(
        `${query.table.label}.columns() takes names, and objects such as { total: sql\`…\` }, not ${quoted(spec)}.`,
      );
    })
    .reduce((result, [alias, value]) => addOutput(result, checkedName(alias), resolve(query, value)), query);
}

/** An output holds the expressions of the aliases that it names, since it may replace one of them. */
function inlined(expr: Expr): Expr {
  if (expr.kind === 'alias') return inlined(expr.inner);
  if (expr.kind === 'typed') return { ...expr, inner: inlined(expr.inner) };
  if (expr.kind === 'aggregate') return { ...expr, argument: expr.argument && inlined(expr.argument) };
  if (expr.kind !== 'text') return expr;
  return { ...expr, parts: expr.parts.map((part) => inlined(part)) };
}
