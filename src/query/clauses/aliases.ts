import type { Alias, Expr } from '../expr';
import { findName } from '../resolve/names';
import { mapParts } from '../walk';
import type { Join, Query } from '../query';

/** The query in which every use of an alias keeps its present meaning, so that the name can be defined again. */
export function detachAlias(top: Query, name: string): Query {
  const output = top.outputs.find(({ property }) => property === name);
  const meant: Alias | undefined = output && { kind: 'alias', name, inner: output.expr, detached: true };

  function walk(data: object, within: Query): object {
    const node = data as Expr | Query | (Join & { kind?: undefined });
    if (node.kind === 'alias' && node.name === name && within === top) return { ...node, detached: true };
    if (node.kind === 'outer' && node.name === name && within !== top) return { meant, ...node };
    const inner = node.kind === 'query' ? node : 'on' in node ? node.query : within;
    // From further in, outer() finds the nearer query that has the name.
    if (inner !== within && within !== top && findName(within, name, 'column')) return data;
    return mapParts(data, (part, key) => (key === 'notes' ? part : walk(part, inner)));
  }
  return { ...(walk({ ...top, kind: undefined, source: undefined }, top) as Query), kind: 'query', source: top.source };
}
