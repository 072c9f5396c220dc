import { quoted, UsageError } from '../errors';
import { checkedName } from '../sql/fragment';
import { isPlainObject } from './conditions';
import type { Expr } from './expr';
import type { Output, Query } from './query';
import { resolve } from './resolve';

/** Adds a value to the row, in place of an earlier one of that name. */
export function addOutput(query: Query, property: string, expr: Expr): Query {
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
  const output: Output = { name, property, expr };
  return { ...query, outputs: [...others, output] };
}

/** Reads the arguments of `columns`: names, and objects from alias to name, fragment or Select. */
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
    .reduce((result, [alias, value]) => addOutput(result, checkedName(alias), resolve(query, value)), {
      ...query,
      plain: true,
    } as Query);
}
