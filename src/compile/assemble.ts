import type { Knex } from 'knex';

// knex lays the clauses out for each dialect. It gets each as a raw without bindings, so that it can neither split a
// name that holds " as " or a dot, nor take a question mark for a placeholder.

/** The parts of a SELECT, each as SQL. */
export interface Clauses {
  readonly distinct: boolean;
  readonly distinctOn: readonly string[];
  readonly columns: readonly string[];
  readonly from: string;
  readonly joins: readonly string[];
  readonly where: readonly string[];
  readonly groups: readonly string[];
  readonly having: readonly string[];
  readonly orders: readonly string[];
  readonly limit: string | undefined;
  readonly offset: string | undefined;
  readonly lock: string | undefined;
}

const QUESTION_MARK = '\0q\0';
// knex takes only a number as a limit. This one stands in for it.
const LIMIT = 1;

export function builderFor(
  knex: Knex,
  clauses: Clauses,
  raw: (sql: string) => Knex.Raw,
  limit: number,
): Knex.QueryBuilder {
  const { columns, distinctOn } = clauses;
  const list =
    distinctOn.length > 0 ? columns.with(0, `distinct on (${distinctOn.join(', ')}) ${columns[0]}`) : columns;
  const builder = knex.select(list.map(raw)).from(raw(clauses.from));
  if (clauses.distinct) builder.distinct();
  for (const sql of clauses.joins) builder.joinRaw('?', [raw(sql)]);
  for (const sql of clauses.where) builder.where(raw(sql));
  for (const sql of clauses.groups) builder.groupByRaw('?', [raw(sql)]);
  for (const sql of clauses.having) builder.havingRaw('?', [raw(sql)]);
  for (const sql of clauses.orders) builder.orderByRaw('?', [raw(sql)]);
  if (clauses.limit) builder.limit(limit);
  if (clauses.offset) builder.offset(raw(clauses.offset) as never);
  return builder;
}

export function assemble(knex: Knex, clauses: Clauses): string {
  const raw = (sql: string): Knex.Raw => knex.raw(sql.replaceAll('?', QUESTION_MARK));
  const { sql, bindings } = builderFor(knex, clauses, raw, LIMIT).toSQL();
  // The one placeholder left is the limit's: ours, or the one that knex adds for an offset without a limit.
  const text = sql.replace('?', () => clauses.limit ?? String(bindings[0])).replaceAll(QUESTION_MARK, '?');
  return clauses.lock ? `${text} ${clauses.lock}` : text;
}
