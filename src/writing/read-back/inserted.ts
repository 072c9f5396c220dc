import type { Planner } from '../../compile/planner';
import { transact } from '../../database/transactions/context';
import { engineOf } from '../../database/registry';
import type { TableFacts } from '../../dialects/facts';
import { UsageError } from '../../errors';
import { guardsOf } from '../../query/scopes/default-scopes';
import { dependsOn } from '../../query/analysis/depends-on';
import { allOf, ALWAYS, columnExpr, compare, type Expr, rowCount } from '../../query/expr';
import { noting, type Query, restrict } from '../../query/query';
import { operand } from '../../query/resolve/resolve';
import type { Assignment, Insert } from '../../query/writes';
import type { Fields } from '../../rows/changes';
import { fetchAll } from '../../reading/terminals/fetch';
import { rowsOf } from '../../rows/layout';
import { changesLater, factsOfColumn, hasUniqueKey, intervenes, type Send } from '../atomic';
import { equalsWritten, isExact } from './updated';
import { readAgain } from '../read-again';
import { Stored } from '../../rows/origin';
import { summarize } from '../../reading/terminals/aggregates';

const ONE_BY_ONE = new Error('The rows must be inserted one by one.');

/** Runs an insert, and gives its rows as they stay. One that a trigger has skipped or put out of sight is undefined. */
export async function inserted(
  insert: Insert,
  planner: Planner,
  send: Send,
  facts: TableFacts | undefined,
): Promise<(object | undefined)[]> {
  const { query, rows } = insert;
  const { table } = query;
  const engine = engineOf(query);
  const hasKey = (row: object): boolean => table.key.every(({ property }) => (row as Fields)[property] !== null);
  const run = async (): Promise<object[]> => {
    const statement = planner.statement(insert);
    const result = await send(planner === engine.planner ? statement : { ...statement, reusable: false });
    return rowsOf(engine, statement, query, result);
  };
  const complete = async (found: object[]): Promise<object[]> => {
    const late = changesLater(facts, 'insert');
    const keyed = table.key.length > 0 && table.key.every(({ property }) => found[0] && property in found[0]);
    return keyed && (late || table.computed.length > 0)
      ? await readAgain(query, found, late, hasUniqueKey(facts, table))
      : found;
  };

  if (!facts || !intervenes(facts, 'insert')) {
    const found = await run();
    if (found.length === rows.length) return await complete(found);
    // A constraint has ignored a row, or a trigger is newer than the facts. Outside a transaction that is past undoing.
    engine.tables.forget(table);
    if (rows.length > 1) return await complete(found);
    if (facts || !intervenes(await engine.factsOf(query), 'insert')) return [];
    const row = await locate(insert, ALWAYS);
    if (row) return [row];
    throw new UsageError(
      `${table.label}: a trigger that was added moments ago gave no row, and may have stored one. Check before you repeat it.`,
    );
  }

  if (rows.length > 1) {
    try {
      return await transact(engine, async () => {
        const found = await run();
        if (found.length < rows.length || !found.every(hasKey)) throw ONE_BY_ONE;
        return await complete(found);
      });
    } catch (error) {
      if (error !== ONE_BY_ONE) throw error;
    }
    const found = [];
    for (const row of rows) found.push(...(await inserted({ ...insert, rows: [row] }, planner, send, facts)));
    return found;
  }

  const above = facts.view && intervenes({ ...facts, view: false }, 'insert') ? await abovePresent(insert) : undefined;
  const [row] = await run();
  if (row && hasKey(row)) return await complete([row]);
  // SQLite's mark is that of an earlier row where a trigger has skipped this one. A sequence has moved on regardless.
  const marked = row || engine.dialect.name !== 'sqlite';
  const latest = marked && table.key.map((column) => factsOfColumn(facts, column)?.latest).find(Boolean);
  const mark: Expr | undefined = latest ? { kind: 'text', strings: [latest], parts: [] } : above;
  return [await locate(insert, mark)];
}

/** The table, with those of its default scopes lifted that a new row need not pass. */
function inSight(query: Query): Query {
  const { defaultScopes, enforced } = query.table;
  const lifted = [...(query.notes.lifted ?? []), ...[...defaultScopes.keys()].filter((name) => !enforced.has(name))];
  return noting(query, { lifted, primary: true });
}

/** A view does not tell which key its trigger made. If that is counted up, it will pass this condition. */
async function abovePresent({ query, columns, rows: [row] }: Insert): Promise<Expr | undefined> {
  const key = query.table.key.find(
    (column) => !row[columns.indexOf(column)] && /^(integer|bigint)$/.test(column.type?.base ?? ''),
  );
  if (!key) return undefined;
  const highest = await summarize(inSight(query), 'max', key.property);
  return highest === null ? ALWAYS : compare(columnExpr(key), '>', operand(query, key.type, highest, key, 'filter'));
}

/**
 * Finds the one row of an insert that gave none, or none with a key: by its `mark`, or by the key that it was given.
 * Only a mark of the connection's own is proof. Any other row must have the given values too, or it could be a stranger.
 */
async function locate(insert: Insert, mark: Expr | undefined): Promise<object | undefined> {
  const { query, columns, rows } = insert;
  const { table } = query;
  const given = columns.flatMap((column, at): Assignment[] => (rows[0][at] ? [{ column, value: rows[0][at] }] : []));
  const key = given.filter(({ column }) => table.key.some(({ name }) => name === column.name));
  const byKey = key.length > 0 && key.length === table.key.length;
  const engine = engineOf(query);
  const own = !byKey && mark && (mark.kind === 'text' || engine.dialect.lacks.includes('a server'));
  const scopes = allOf(guardsOf(query));
  const values = given.filter((each) => isExact(each) && (!own || dependsOn(table, scopes, each.column)));
  const conditions = [...(byKey || !mark ? [] : [mark]), ...[...key, ...values].map(equalsWritten)];
  if (!byKey && !mark) return undefined;
  const found = await fetchAll({ ...restrict(inSight(query), ...conditions), limit: rowCount(2) });
  if (found.length !== 1) return undefined;
  const [row] = found;
  // The scopes were lifted to find it, and hold for what is done with it.
  if (row instanceof Stored) Stored.remember(row, Stored.rawOf(row), { engine, lifted: query.notes.lifted });
  return row;
}
