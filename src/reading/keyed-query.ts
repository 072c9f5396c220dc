import type { Relation } from '../mapping/relation';
import { byParent } from '../query/correlate';
import { rowCount } from '../query/expr';
import { alsoReading, internal, isWhole } from '../query/outputs';
import type { Query } from '../query/query';
import { totallyOrdered } from '../query/total-order';

/** The query for the related rows of many parents. Unless the parent's key is `onRow`, it is read after the row. */
export function keyedQuery(relation: Relation, refined: Query): { query: Query; onRow: boolean } {
  // An order on a HasOne picks one row of what may be many, and the others need not travel.
  const picking = !relation.many && refined.orders.length > 0 && !refined.limit;
  const ordered = relation.kind === 'hasOne' ? totallyOrdered(refined) : refined;
  const { query, keys } = byParent(relation, picking ? { ...ordered, limit: rowCount(1) } : ordered);
  const onRow = isWhole(query) && !relation.ties.link;
  return { query: onRow ? query : alsoReading(query, ...keys.map((key, at) => internal(`parent${at}`, key))), onRow };
}
