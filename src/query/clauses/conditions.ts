import { UsageError } from '../../errors';
import { anyOf, type Expr } from '../expr';
import { type Clause, concat, copyOf, type Query } from '../query';

export function addCondition(query: Query, condition: Expr): Query {
  const copy = copyOf(query);
  copy.where = concat(query.where, [condition]);
  copy.open = 'where';
  return copy;
}

export function addAlternative(query: Query, condition: Expr, clause: Clause = 'where'): Query {
  if (query.open !== clause) {
    const [call, remedy] = clause === 'where' ? ['orWhere', 'whereAny(a, b)'] : ['orHaving', 'having(a).orHaving(b)'];
    throw new UsageError(
      `${query.table.label}.${call}() must follow a ${clause}(), not a scope or the start of a chain. ` +
        `Use ${remedy} to offer alternatives.`,
    );
  }
  const last = query[clause][query[clause].length - 1];
  const items = last.kind === 'or' ? [...last.items, condition] : [last, condition];
  return { ...query, [clause]: query[clause].with(-1, anyOf(items)) };
}
