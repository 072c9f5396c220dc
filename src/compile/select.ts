import { typeOf } from '../query/expr';
import type { Order, Output, Query } from '../query/query';
import { wrapped } from '../query/resolve';
import { hasUnknownColumns, outputsOf } from '../query/rows';
import type { Draft } from './draft';
import { render, renderOutput, term } from './expression';
import type { Frame } from './frame';
import { filters, openFrame, tableSql } from './joins';
import { assemble, type Clauses } from './knex';

/** A SELECT inside another statement. */
export function selectSql(draft: Draft, query: Query, outer?: Frame): string {
  return assemble(draft.knex, clausesOf(openFrame(draft, query, outer), false));
}

/** `final` is for the statement whose rows reach the program: only there do custom types wrap their columns. */
export function clausesOf(frame: Frame, final: boolean, extra: readonly string[] = []): Clauses {
  const { query, draft } = frame;
  if (query.lock) draft.locks = true;
  return {
    distinct: query.distinct,
    columns: columnList(frame, final),
    where: [...filters(frame), ...extra],
    orders: query.orders.map((order) => orderSql(frame, order)),
    limit: query.limit && render(frame, query.limit),
    offset: query.offset && render(frame, query.offset),
    lock: query.lock && draft.dialect.lock(query.lock, frame.alias),
    // Last, since any clause may have added a join.
    from: tableSql(frame),
    joins: frame.takeJoins(),
  };
}

export function columnList(frame: Frame, final: boolean): string[] {
  const columns = outputsOf(frame.query).map((output) => outputSql(frame, output, final));
  return hasUnknownColumns(frame.query) ? [`${frame.alias}.*`, ...columns] : columns;
}

function outputSql(frame: Frame, output: Output, final: boolean): string {
  const expr = final ? wrapped(frame.query, typeOf(output.expr), 'readSql', output.expr) : output.expr;
  const sql = expr === output.expr ? renderOutput(frame, output) : render(frame, expr);
  const named = expr.kind === 'column' && expr.column.name === output.name;
  return named ? sql : `${sql} as ${frame.draft.dialect.quote(output.name)}`;
}

/** The name of the selected output that an expression stands for, where using it spares a second evaluation. */
function selectedName(frame: Frame, { expr }: Pick<Order, 'expr'>): string | undefined {
  if (expr.kind !== 'alias' || hasUnknownColumns(frame.query) || typeOf(expr)?.custom?.readSql) return undefined;
  const output = frame.query.outputs.find(({ property }) => property === expr.name);
  const selected =
    output && output.expr.kind !== 'column' && outputsOf(frame.query).some(({ name }) => name === output.name);
  return selected ? frame.draft.dialect.quote(output.name) : undefined;
}

function orderSql(frame: Frame, order: Order): string {
  return frame.draft.dialect.order((!order.nulls && selectedName(frame, order)) || term(frame, order.expr), order);
}
