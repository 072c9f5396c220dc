import { setList } from '../dialects/writing';
import { UsageError } from '../errors';
import { CODECS } from '../mapping/types/codec';
import { columnExpr, conjuncts, param } from '../query/expr';
import { outputsOf } from '../query/outputs';
import { blankQuery, NONE, type Query } from '../query/query';
import { type Assignment, type Change, type Conflict, type Insert, lockedKeys } from '../query/writes';
import { asStored, noteCompared } from './convert-forms';
import type { Draft } from './draft';
import { conditions, render } from './expression-sql';
import { Frame } from './frame';
import { filters, openFrame, tableSql } from './join-sql';
import { columnList, selectSql } from './select-sql';

function returning(frame: Frame, wanted: boolean): string {
  if (!wanted) return '';
  // SQLite refuses a star behind a table's name here.
  return ` returning ${frame.query.table.open ? '*' : columnList(frame, true).join(', ')}`;
}

function rendered(frame: Frame, values: readonly Assignment[]): [column: string, value: string][] {
  return values.map(({ column, value }) => [
    frame.draft.dialect.quote(column.name),
    asStored(frame, column, value, render(frame, value)),
  ]);
}

function refuseJoins(frame: Frame): void {
  if (frame.takeJoins().length === 0) return;
  throw new UsageError(
    `A value written to ${frame.query.table.label} cannot come from a path. Use a Select with outer().`,
  );
}

export function insertSql(draft: Draft, insert: Insert): string {
  const { query, columns, rows, conflict } = insert;
  const { dialect } = draft;
  const frame = new Frame(draft, query);
  const names = columns.map(({ name }) => dialect.quote(name)).join(', ');
  const tuples = rows.map(
    (row) =>
      `(${row.map((value, at) => (value ? asStored(frame, columns[at], value, render(frame, value)) : 'default')).join(', ')})`,
  );
  refuseJoins(frame);
  const body = columns.length === 0 ? dialect.defaultValues : `(${names}) values ${tuples.join(', ')}`;
  const upsert = conflict ? ` ${conflictSql(openFrame(draft, query), conflict)}` : '';
  return `insert into ${draft.tableName(query.table)} ${body}${upsert}${returning(frame, insert.returning)}`;
}

/** Conditions for a clause that has no FROM. The joins that they need hang on a row of their own. */
function withJoins(frame: Frame, conditions: readonly string[]): string {
  const [tests, joins] = [conditions.join(' and '), frame.takeJoins().join(' ')];
  const row = frame.draft.dialect.quote('one row');
  return joins ? `exists (select 1 from (select 1) as ${row} ${joins} where ${tests || '1 = 1'})` : tests;
}

/**
 * What the rows that are written must pass besides having a chosen key: the default scopes, and the chain's tests of
 * columns against values. A table may repeat the model's key for each tenant, and may be spread by the tenant.
 */
function repeatedFilters(draft: Draft, { table, guards = NONE, fixed, where }: Query): string[] {
  const simple = conjuncts([...fixed, ...where]).filter((expr) => {
    if (expr.kind === 'compare') return expr.left.kind === 'column' && expr.right.kind === 'param';
    return (
      expr.kind === 'in' && expr.left[0].kind === 'column' && expr.left.length === 1 && expr.right.kind === 'param'
    );
  });
  return [...conjuncts(guards), ...simple].map((expr) => {
    const frame = new Frame(draft, blankQuery(table));
    return withJoins(frame, conditions(frame, [expr]));
  });
}

function conflictSql(frame: Frame, { on, partial = NONE, update, also }: Conflict): string {
  const { quote, upsert } = frame.draft.dialect;
  const values = rendered(frame, also);
  for (const column of on) noteCompared(frame, columnExpr(column), param('filter', column.type ?? CODECS.text, null));
  const visible = withJoins(frame, update.length > 0 ? filters(frame) : []);
  const [keys, copied] = [on, update].map((columns) => columns.map(({ name }) => quote(name)));
  return upsert.clause({ table: frame.alias, keys, partial, copied, values, visible });
}

export function changeSql(draft: Draft, change: Change): string {
  const { query, only, values } = change;
  const { dialect } = draft;
  const direct = openFrame(draft, query);
  const tests = filters(direct);
  if (query.limit ?? query.offset) for (const { expr } of query.orders) noteCompared(direct, expr, expr);
  const plain = direct.takeJoins().length === 0 && !query.limit && !query.offset && !query.lock;

  const frame = new Frame(draft, { ...query, joins: NONE, outputs: NONE, plain: false });
  if (!plain && !values) draft.deletesFrom = query.table.name;
  const set = values && rendered(frame, values);
  const where = [...(plain ? tests : repeatedFilters(draft, query)), ...conditions(frame, only)];
  refuseJoins(frame);
  const table = tableSql(frame);
  if (plain) {
    const action = set ? `update ${table} set ${setList(set)}` : `delete from ${table}`;
    return action + (where.length > 0 ? ` where ${where.join(' and ')}` : '') + returning(frame, change.returning);
  }
  const keys = lockedKeys(query, values ? 'updateAll() with a join or a limit' : 'deleteAll() with a join or a limit');
  const names = outputsOf(keys)
    .slice(-query.table.key.length)
    .map(({ name }) => dialect.quote(name));
  const key = query.table.key.map(({ name }, index): [string, string] => [
    `${frame.alias}.${dialect.quote(name)}`,
    names[index],
  ]);
  const sql = dialect.changeChosen({ table, alias: frame.alias, set, chosen: selectSql(draft, keys), key, where });
  return sql + returning(frame, change.returning);
}
