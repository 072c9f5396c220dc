import { sameExpr, typeOf } from '../query/expr';
import { hasUnknownColumns, outputsOf } from '../query/outputs';
import { assemble, type Clauses } from './assemble';
import { outputFor } from './expression-sql';
import type { Frame } from './frame';

/** Whether PostgreSQL's DISTINCT would refuse the query: it cannot compare `json`, or sort by what is not selected. */
export function outgrowsDistinct(frame: Frame, final: boolean): boolean {
  const { query, draft } = frame;
  if (!query.distinct || query.lock || draft.dialect.lacks.includes('distinct on') || hasUnknownColumns(query))
    return false;
  const outputs = outputsOf(query).filter((_, index) => !(final && query.readAs?.[index]));
  const names = outputs.map(({ name }) => name);
  return (
    outputs.some(({ expr }) => typeOf(expr)?.base === 'json') ||
    !query.orders.every(
      ({ expr }) =>
        outputs.some((output) => sameExpr(output.expr, expr)) ||
        (expr.kind === 'alias' && names.includes(outputFor(frame, expr)?.name ?? '')),
    )
  );
}

/** The same rows by DISTINCT ON. Of rows that repeat, the one that comes first in the order gives its place. */
export function distinctClauses(
  { query, draft: { dialect, knex } }: Frame,
  clauses: Clauses,
  orderSql: readonly string[],
): Clauses {
  const outputs = outputsOf(query);
  const columns = [...clauses.columns, ...orderSql];
  const names = columns.map((_, index) => dialect.quote(`${index}`));
  const keys = outputs.map(({ expr }, index) => {
    const type = typeOf(expr);
    return type?.base === 'json' ? `${names[index]}::jsonb${type.array ? '[]' : ''}` : names[index];
  });
  const rows = dialect.quote('distinct rows');
  const orders = query.orders.map((order, at) => dialect.order(`${rows}.${names[outputs.length + at]}`, order));
  const all = assemble(knex, { ...clauses, distinct: false, columns, orders: [], limit: undefined, offset: undefined });
  const first = `select distinct on (${keys.join(', ')}) * from (${all}) as ${rows} (${names.join(', ')})`;
  return {
    ...clauses,
    distinct: false,
    columns: outputs.map(({ name }, index) => `${names[index]} as ${dialect.quote(name)}`),
    from: `(${first} order by ${[...keys, ...orders].join(', ')}) as ${rows}`,
    joins: [],
    where: [],
    groups: [],
    having: [],
    orders,
  };
}
