import { UsageError } from '../../errors';
import { sameTable, type TableInfo } from '../../mapping/table';
import type { Query } from '../query';

export function isBaseOf(base: TableInfo, table: TableInfo): boolean {
  return table.model.prototype instanceof base.model;
}

/** A query of a base class as one of its subclass, so that it has the subclass's table and default scopes. */
export function rebased(query: Query, table: TableInfo): Query {
  const { source, table: base } = query;
  if (!source) return { ...query, table };
  const missing =
    source.whole && source.query.reads && table.stored.find(({ property }) => !base.columns.has(property));
  if (missing) {
    throw new UsageError(
      `A union or common table expression of ${base.label} lacks ${table.label}.${missing.property}. ` +
        `Build it from ${table.label}, or in a scope, from "this".`,
    );
  }
  const moved = (part: Query): Query => (part.table === base ? rebased(part, table) : asArmOf(table, part));
  const arms = source.arms?.map((arm) => ({ ...arm, query: moved(arm.query) }));
  return { ...query, table, source: { ...source, query: moved(source.query), arms } };
}

/** A base class on the same table must not bring into a union the rows that the subclass hides. */
export function asArmOf(table: TableInfo, arm: Query): Query {
  return sameTable(arm.table, table) && table.defaultScopes.size > 0 && isBaseOf(arm.table, table)
    ? rebased(arm, table)
    : arm;
}
