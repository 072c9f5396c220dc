import { unsupported, UsageError } from '../errors';
import { keepsUnmatched } from '../query/derive';
import type { Step } from '../query/expr';
import { blankQuery, type Join, LINK, NONE, type Query } from '../query/query';
import { toManyError } from '../query/resolve/names';
import type { Draft } from './draft';
import { conditions } from './expression-sql';
import { Frame } from './frame';
import { sourceSql } from './source-sql';

/** A frame with the joins that the query asks for. Paths add theirs as they are met. */
export function openFrame(draft: Draft, query: Query, outer?: Frame, joinedAs?: string): Frame {
  const frame = new Frame(draft, query, outer, joinedAs);
  for (const join of query.joins) frame.joined.set(join.name, addJoin(frame, join));
  return frame;
}

/** Every condition on a frame's rows. */
export function filters(frame: Frame): string[] {
  const { guards, fixed, where, table } = frame.query;
  // Only the walk that finds a statement's shape evaluates default scopes, and it did not meet this query.
  if (!guards) throw new UsageError(`${table.label} is out of reach of outer(). Join it first.`);
  return conditions(frame, [...fixed, ...(keepsUnmatched(frame.query) ? NONE : guards), ...where]);
}

export function tableSql(frame: Frame): string {
  const { draft, query, alias } = frame;
  const { table, source, guards } = query;
  // In the WHERE clause, default scopes would also judge the rows that have no match here.
  const guarded =
    guards?.length && keepsUnmatched(query) && `(${draft.nested.select(draft, { ...blankQuery(table), guards })})`;
  const from = source ? sourceSql(draft, source, frame.edge()) : guarded || shielded(frame);
  return from === alias ? from : `${from} as ${alias}`;
}

/**
 * On MariaDB a lock takes the rows of all tables that are joined, and a DELETE with a join cannot read its own table
 * again. Neither holds for a table inside a subquery in FROM.
 */
function shielded({ draft, query: { table }, besideLock, outer }: Frame): string {
  const name = draft.tableName(table);
  const exposed = besideLock || (outer !== undefined && draft.deletesFrom === table.name);
  return exposed && draft.dialect.lacks.includes('lock of one table') ? `(select * from ${name})` : name;
}

function addJoin(parent: Frame, { name, type, by, query, on }: Join): Frame {
  const { lacks, title } = parent.draft.dialect;
  if (type === 'full' && lacks.includes('full join'))
    throw unsupported('fullJoin()', title, 'Unite a left and a right join.');
  const frame = openFrame(parent.draft, query, parent, name === LINK ? query.table.name : name);
  const tests = [...conditions(frame, on), ...filters(frame)];
  // What the ON clause needs is joined inside brackets, so that it decides the match and cannot drop the parent.
  const nested = frame.takeJoins();
  const table = nested.length > 0 ? `(${tableSql(frame)} ${nested.join(' ')})` : tableSql(frame);
  if (by === 'nature') parent.addJoin(`natural ${type === 'inner' ? '' : `${type} `}join ${table}`);
  else if (type === 'cross' && tests.length === 0) parent.addJoin(`cross join ${table}`);
  else parent.addJoin(`${type === 'cross' ? 'inner' : type} join ${table} on ${tests.join(' and ') || '1 = 1'}`);
  return frame;
}

export function enter(frame: Frame, step: Step): Frame {
  const { name, query } = step;
  const known = (query ? frame.reached : frame.joined).get(name);
  if (known) return known;
  if (!query) throw new UsageError(`${frame.query.table.label} uses a column of "${name}", which is not joined here.`);
  if (step.many) throw toManyError(frame.query, step);
  const joined = addJoin(frame, { name, type: 'left', query, on: NONE });
  frame.reached.set(name, joined);
  return joined;
}
