import type { Knex } from 'knex';
import { MARK } from '../../compile/draft';
import { builderFor } from '../../compile/assemble';
import { prefixed } from '../../compile/planner';
import { selectClauses } from '../../compile/select-sql';
import { engineOf } from '../../database/registry';
import { checkOptions, UsageError } from '../../errors';
import { fetchable } from '../../query/computed';
import { type JoinType, LINK, noting, type Query } from '../../query/query';
import { countIn } from '../../query/expr';
import { hasUnknownColumns, outputsOf } from '../../query/outputs';

/** What a chain holds. Conditions, groups and orders are SQL with their values written in, for people to read. */
export interface Parts {
  readonly table: string;
  /** The names of the values on each row. */
  readonly columns: readonly string[];
  readonly distinct: boolean;
  readonly joins: readonly { readonly name: string; readonly type: JoinType; readonly table: string }[];
  /** With those of the default scopes. */
  readonly where: readonly string[];
  readonly group: readonly string[];
  readonly having: readonly string[];
  readonly order: readonly string[];
  readonly limit: number | null;
  readonly offset: number | null;
  readonly lock: 'update' | 'share' | null;
  readonly with: readonly string[];
  readonly scopes: readonly string[];
}

export function partsOf(query: Query): Parts {
  const { planner, dialect } = engineOf(query);
  const { clauses, bindings } = planner.clauses(query);
  const readable = (sql: string): string =>
    sql.replace(MARK, (_, index: string) => dialect.literal(bindings[Number(index)]));
  const parts: Parts = {
    table: query.table.name,
    columns: [
      ...(hasUnknownColumns(query) ? ['*'] : []),
      ...outputsOf(fetchable(query)).flatMap(({ property }) => property ?? []),
    ],
    distinct: query.distinct || query.distinctOn.length > 0,
    joins: query.joins.map(({ name, type, query: { table } }) =>
      Object.freeze({ name: name === LINK ? 'link' : name, type, table: table.name }),
    ),
    where: clauses.where.map(readable),
    group: clauses.groups.map(readable),
    having: clauses.having.map(readable),
    order: clauses.orders.map(readable),
    limit: countIn(query.limit) ?? null,
    offset: countIn(query.offset) ?? null,
    lock: query.lock ? (query.lock.mode === 'share' ? 'share' : 'update') : null,
    with: query.notes.loads?.map(({ relation }) => relation.name) ?? [],
    scopes: [...query.scopes],
  };
  Object.values(parts).forEach(Object.freeze);
  return Object.freeze(parts);
}

export async function explain(query: Query, options: { analyze?: boolean }): Promise<string> {
  checkOptions('explain()', options, ['analyze']);
  const engine = engineOf(query);
  const statement = engine.planner.statement(fetchable(query));
  const { rows } = await engine.run(
    prefixed(engine.dialect.explain(options.analyze === true), statement),
    noting(query, { cached: undefined }),
  );
  return rows.map((row) => String(row.at(-1))).join('\n');
}

export function toKnex(query: Query): Knex.QueryBuilder {
  const { planner, knex, dialect } = engineOf(query);
  if (query.notes.loads?.length)
    throw new UsageError(`${query.table.label}.toKnex() cannot load relations. Leave with() out.`);
  const { clauses, bindings } = planner.clauses(fetchable(query), selectClauses);
  // Text goes in as raws of its own, in which knex looks for no placeholder. So do values, or it would refuse a list.
  const raw = (sql: string): Knex.Raw => {
    const parts = sql
      .split(MARK)
      .flatMap((part, index) =>
        index % 2 === 1
          ? [knex.raw('?', [bindings[Number(part)] as Knex.Value])]
          : part
            ? [knex.raw(dialect.forKnex(part))]
            : [],
      );
    // Twice, as knex for MariaDB refuses a list among the bindings of a condition.
    return knex.raw('?', [knex.raw(parts.map(() => '?').join(' '), parts as Knex.RawBinding[])]);
  };
  // knex numbers each placeholder anew, so PostgreSQL would not know a grouped value for the one that is selected.
  const groups = clauses.groups.map((sql) => {
    const at = clauses.columns.findIndex((column) => column.startsWith(`${sql.slice(1, -1)} as `));
    return at >= 0 && sql.search(MARK) >= 0 ? String(at + 1) : sql;
  });
  const builder = builderFor(knex, { ...clauses, groups }, raw, countIn(query.limit) ?? 0);
  if (!clauses.lock) return builder;
  const locked =
    query.lock?.mode === 'share' ? builder.forShare(query.table.name) : builder.forUpdate(query.table.name);
  return query.lock?.wait === 'nowait' ? locked.noWait() : query.lock?.wait ? locked.skipLocked() : locked;
}
