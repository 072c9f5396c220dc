import type { Output, Query } from '../query/query';
import { typeOf } from '../query/expr';
import { wrapped } from '../query/resolve';
import { hasUnknownColumns, outputsOf } from '../query/rows';
import type { Draft } from './draft';
import { conditions, render, term } from './expression';
import { Frame } from './frame';
import { assemble, type Clauses } from './knex';

/** A SELECT inside another statement. */
export function selectSql(draft: Draft, query: Query, outer?: Frame): string {
  return assemble(draft.knex, clausesOf(new Frame(draft, query, outer), false));
}

/** `final` is for the statement whose rows reach the program: only there do custom types wrap their columns. */
export function clausesOf(frame: Frame, final: boolean): Clauses {
  const { query, draft } = frame;
  return {
    from: fromClause(frame),
    distinct: query.distinct,
    columns: columnList(frame, final),
    where: conditions(frame, query.where),
    orders: query.orders.map((order) => draft.dialect.order(term(frame, order.expr), order)),
    limit: query.limit && render(frame, query.limit),
    offset: query.offset && render(frame, query.offset),
  };
}

function fromClause({ draft, query, alias, outer }: Frame): string {
  const from = query.source ? `(${selectSql(draft, query.source.query, outer)})` : draft.tableName(query.table);
  return from === alias ? from : `${from} as ${alias}`;
}

export function columnList(frame: Frame, final: boolean): string[] {
  const columns = outputsOf(frame.query).map((output) => outputSql(frame, output, final));
  return hasUnknownColumns(frame.query) ? [`${frame.alias}.*`, ...columns] : columns;
}

function outputSql(frame: Frame, output: Output, final: boolean): string {
  const expr = final ? wrapped(frame.query, typeOf(output.expr), 'readSql', output.expr) : output.expr;
  const sql = render(frame, expr);
  const named = expr.kind === 'column' && expr.column.name === output.name;
  return named ? sql : `${sql} as ${frame.draft.dialect.quote(output.name)}`;
}
