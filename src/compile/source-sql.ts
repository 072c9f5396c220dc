import { UsageError } from '../errors';
import { isCut } from '../query/derive';
import { typeOf } from '../query/expr';
import type { Output, Query, Source } from '../query/query';
import { inFormsOf } from './convert-forms';
import type { Draft } from './draft';
import type { Frame } from './frame';

/** The common table expressions of one outermost SELECT, in the order in which they may be defined. */
export class Commons {
  readonly names = new Map<Source, string>();
  readonly definitions: string[] = [];
  /** The recursive ones that are being written, the innermost last. */
  readonly open: Source[] = [];
  recursive = false;
}

/** Writes a SELECT. The outermost one starts with the common table expressions of all that are inside it. */
export function withCommons(draft: Draft, write: () => string): string {
  if (draft.commons) return write();
  const commons = (draft.commons = new Commons());
  const sql = write();
  draft.commons = undefined;
  const { definitions, recursive } = commons;
  return definitions.length === 0 ? sql : `with ${recursive ? 'recursive ' : ''}${definitions.join(', ')} ${sql}`;
}

/** A source as it stands in a FROM clause. */
export function sourceSql(draft: Draft, source: Source, outer: Frame | undefined): string {
  const { commons } = draft;
  if (!source.common) return `(${armsSql(draft, source, outer)})`;
  if (!commons) return `(${withCommons(draft, () => `select * from ${sourceSql(draft, source, outer)}`)})`;
  if (source.common === 'self') {
    const innermost = commons.open.at(-1);
    if (innermost && innermost.nesting === source.nesting) return commons.names.get(innermost) as string;
    throw new UsageError(
      'The Select that recursive() hands to its step has no meaning outside that step, or in a recursion inside it.',
    );
  }
  const known = commons.names.get(source);
  if (known) return known;
  // A space keeps the name from hiding a table.
  const name = draft.dialect.quote(`cte ${commons.names.size + 1}`);
  commons.names.set(source, name);
  commons.recursive ||= source.common === 'recursive';
  if (source.common === 'recursive') commons.open.push(source);
  commons.definitions.push(`${name} as (${armsSql(draft, source, undefined)})`);
  if (source.common === 'recursive') commons.open.pop();
  return name;
}

/** PostgreSQL cannot tell whether two values of the type `json` are equal. */
function withComparableJson({ dialect }: Draft, query: Query): Query {
  const reads = query.reads?.map((read): Output => {
    const type = typeOf(read.expr);
    if (type?.base !== 'json') return read;
    const parts = [{ kind: 'typed', inner: read.expr, type } as const];
    return { ...read, expr: { kind: 'text', strings: ['', dialect.cast?.(type) ?? ''], parts } };
  });
  return { ...query, reads };
}

function armsSql(draft: Draft, { query, arms }: Source, outer: Frame | undefined): string {
  if (!arms) return draft.nested.select(draft, query, outer);
  const compared = draft.dialect.typeless && arms.some(({ operator }) => operator !== 'union all');
  const select = (rows: Query): string =>
    draft.nested.select(draft, compared ? withComparableJson(draft, rows) : rows, outer);
  // SQLite takes no brackets around an arm, and without them a limit would be that of the whole.
  const arm = (rows: Query): string =>
    isCut(rows) ? `select * from (${select(rows)}) as ${draft.dialect.quote('arm')}` : select(rows);
  return withCommons(draft, () =>
    arms.reduce((sql, next) => `${sql} ${next.operator} ${arm(inFormsOf(draft, query, next.query))}`, arm(query)),
  );
}
