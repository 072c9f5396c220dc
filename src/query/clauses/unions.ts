import { UsageError } from '../../errors';
import type { Codec } from '../../mapping/types/codec';
import { derive, isCut, unordered } from '../derive';
import { typeOf } from '../expr';
import { hasUnknownColumns, INTERNAL, outputsOf } from '../outputs';
import { NO_NOTES, type Output, type Query, type SetOperator, type Source } from '../query';
import { givenQuery } from '../query-holder';
import { asArmOf } from '../scopes/rebase';

// Queries whose source is other queries: subqueries, set operations and common table expressions.

function visibleOutputs(query: Query): Output[] {
  return outputsOf(query).filter(({ property }) => property !== undefined);
}

/** An arm with its values in the order of the first one's. SQL pairs them by position, and rows by name. */
function aligned(first: Query, arm: Query, call: string): Query {
  const where = `${first.table.label}.${call}()`;
  if (arm !== first && arm.notes.loads?.length)
    throw new UsageError(`${where} cannot load for one arm. Call with() on its result.`);
  if (arm.lock) throw new UsageError(`${where} cannot lock rows. Lock them with where({ id: oneOf(…) }).`);
  const [wanted, given] = [first, arm].map(visibleOutputs);
  const reads = wanted.flatMap(({ property }) => given.find((output) => output.property === property) ?? []);
  if (
    reads.length !== wanted.length ||
    given.length !== wanted.length ||
    hasUnknownColumns(first) !== hasUnknownColumns(arm)
  ) {
    const [a, b] = [first, arm].map((side) =>
      [...(hasUnknownColumns(side) ? ['*'] : []), ...visibleOutputs(side).map(({ property }) => property)].join(', '),
    );
    throw new UsageError(
      `${where} needs the same names in each arm, and got (${a}) and (${b}). Name them with columns().`,
    );
  }
  if (!hasUnknownColumns(arm)) return { ...unordered(arm), reads };
  // The values of a subquery are among its `*`, where they cannot be moved.
  const outputs = reads.filter((output) => arm.outputs.includes(output));
  if (visibleOutputs({ ...arm, outputs }).some(({ property }, index) => property !== wanted[index].property))
    throw new UsageError(`${where} cannot pair up the values of these arms. Name them with columns().`);
  return { ...unordered(arm), outputs };
}

function overSource(query: Query, call: string, rest: Pick<Source, 'arms' | 'common' | 'nesting'>): Query {
  const outer = derive(query);
  const { fields, whole } = outer.source as Source;
  const later = rest.arms?.flatMap((arm) => visibleOutputs(arm.query)) ?? [];
  // The first arm may hold a bare NULL where another has a column.
  const typeIn = (name: string): Codec | undefined =>
    later
      .filter(({ property }) => property === name)
      .map(({ expr }) => typeOf(expr))
      .find(Boolean);
  const offered = fields
    .filter(({ name }) => !name.startsWith(INTERNAL))
    .map((field) => (field.type ? field : { ...field, type: typeIn(field.property) }));
  return { ...outer, source: { query: aligned(query, query, call), fields: offered, whole, ...rest } };
}

export function combine(query: Query, operator: SetOperator, others: readonly unknown[]): Query {
  const call = operator === 'union all' ? 'unionAll' : operator;
  if (others.length === 0) throw new UsageError(`${query.table.label}.${call}() needs at least one other Select.`);
  const arms = others.map((other) => ({
    operator,
    query: aligned(query, asArmOf(query.table, givenQuery(other, query.table, `${call}()`)), call),
  }));
  return overSource(query, call, { arms });
}

export function asCommon(query: Query): Query {
  return overSource(query, 'asCte', { common: 'plain' });
}

let nesting = 0;

/** `step` gets a query over the rows that were found last, and gives the next ones. */
export function recurse(query: Query, step: (found: Query) => unknown, distinct: boolean): Query {
  const found = { ...overSource(query, 'recursive', { common: 'self', nesting }), notes: NO_NOTES };
  let next: Query;
  try {
    nesting++;
    next = asArmOf(query.table, givenQuery(step(found), query.table, 'recursive()'));
  } finally {
    nesting--;
  }
  if (isCut(next))
    throw new UsageError(`The step of ${query.table.label}.recursive() cannot have a limit. Stop it with a condition.`);
  const arm = { operator: distinct ? 'union' : 'union all', query: aligned(query, next, 'recursive') } as const;
  return overSource(query, 'recursive', { arms: [arm], common: 'recursive', nesting });
}
