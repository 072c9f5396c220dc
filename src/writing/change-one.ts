import { engineOf } from '../database/registry';
import type { Raw, RawRow, Result } from '../dialects/dialect';
import type { TableFacts } from '../dialects/facts';
import { StaleRecordError, UsageError } from '../errors';
import type { ColumnInfo } from '../mapping/table';
import { storedEquals } from '../query/encoded-values';
import { columnExpr, compare, type Expr, isNull } from '../query/expr';
import { type Query, restrict } from '../query/query';
import { operand } from '../query/resolve/resolve';
import { type Assignment, type Change, removal, update } from '../query/writes';
import { exists } from '../reading/terminals/aggregates';
import { hydrateAll, type Layout, layoutOf } from '../rows/layout';
import { rawOf, type Row } from '../rows/origin';
import { gone, tenantColumnsOf } from '../rows/origin-query';
import { atomically, type Send } from './atomic';
import { confirmed } from './change-all';
import { changesLater, intervenes, isSureUpdate, readsPlainly } from './predict';
import { equalsWritten, readUpdated } from './read-back/updated';

function sameVersion(query: Query, row: Row): Expr[] {
  const { version } = query.table.roles;
  return version
    ? [compare(columnExpr(version), '=', operand(query, version.type, row[version.property], version, 'filter'))]
    : [];
}

/**
 * Runs a change of one row, which must be there and of the version that the program holds. Gives undefined where a
 * trigger skipped it.
 */
async function change(command: Change, row: Row, send: Send): Promise<{ result: Result; layout?: Layout } | undefined> {
  const { query } = command;
  const { table } = query;
  const engine = engineOf(query);
  const versioned = { ...command, only: sameVersion(query, row) };
  const checked = table.enforced.size > 0 ? await confirmed(versioned) : versioned;
  const statement = engine.planner.statement(checked);
  const result = await send(statement);
  if (result.affected > 0) {
    if (!command.returning) return { result };
    return { result, layout: layoutOf(engine.dialect, statement.plan, query, result.fields) };
  }
  // MariaDB has no trigger that skips a row, and there a plain read may still see one that is gone.
  if (!engine.dialect.readsSnapshot && (await exists(restrict(query, ...checked.only)))) {
    const event = command.values ? 'update' : 'delete';
    if (!intervenes(engine.tables.last(table), event)) engine.tables.forget(table);
    if (intervenes(await engine.factsOf(query), event)) return undefined;
  }
  if (!table.roles.version || !(await exists(query))) throw gone(table);
  throw new StaleRecordError(
    `This ${table.label} was changed by someone else after it was read. Reload it, and try again.`,
  );
}

/** The conditions that find a stored row once these values are written. */
function keyAfter(query: Query, raw: RawRow, set: readonly Assignment[]): Expr[] {
  const { table } = query;
  const held = (column: ColumnInfo): Raw => raw[table.stored.indexOf(column)];
  const tenant = tenantColumnsOf(table).filter((column) => held(column) !== null);
  return [...(table.key as ColumnInfo[]), ...tenant].map((column) => {
    const moved = set.find((assignment) => assignment.column === column);
    if (moved?.value.kind === 'param' && moved.value.value === null) return isNull(columnExpr(column));
    return moved ? equalsWritten(moved) : storedEquals(query, columnExpr(column), held(column));
  });
}

/** Updates the row that `query` finds, and hands `refresh` what the database then holds. */
export function updateOne(
  query: Query,
  row: Row,
  set: readonly Assignment[],
  refresh: (fresh: object) => void,
): Promise<void> {
  const { table } = query;
  const engine = engineOf(query);
  const updateReturns = !engine.dialect.lacks.includes('update returning');
  const before = rawOf(row) as RawRow;
  const isSure = updateReturns && readsPlainly(table) && ((facts: TableFacts) => isSureUpdate(table, set, facts));
  return atomically(query, isSure, async (send, facts) => {
    // SQLite counts the rows of a view only where it returns them.
    const returning = updateReturns && (table.computed.length === 0 || changesLater(facts, 'update'));
    const command = { ...update(query, set), returning };
    const { result, layout } = (await change(command, row, send)) ?? {};
    const returned = result?.rows[0];
    const read = (raw: RawRow): object => hydrateAll(layout as Layout, [raw], { engine })[0];
    if (returned && !changesLater(facts, 'update')) {
      try {
        return refresh(read(returned));
      } catch (error) {
        if (facts) throw error;
        // Someone else has stored an unreadable value in another column. This write stands, so it must not throw.
        const isWritten = (at: number): boolean =>
          command.values?.some(({ column }) => column === table.stored[at]) ?? false;
        return refresh(read(returned.map((raw, at) => (isWritten(at) ? raw : before[at]))));
      }
    }
    // Under the update's lock, the row that is read back is the one that was written.
    const key = keyAfter(query, returned ?? before, result && !returned ? set : []);
    const fresh = await readUpdated(query, key, result ? set : [], facts);
    if (fresh) return refresh(fresh);
    if (returned && table.computed.length === 0) return refresh(read(returned));
    if (!result) throw gone(table);
    throw new UsageError(`The key of ${table.label} cannot be set from itself on save(). Use updateAll().`);
  });
}

export function deleteOne(query: Query, row: Row): Promise<void> {
  const isSure = (facts: TableFacts): boolean => !intervenes(facts, 'delete');
  return atomically(query, isSure, async (send, facts) => {
    const returning = facts?.view === true && engineOf(query).dialect.name === 'sqlite';
    if (await change({ ...removal(query), returning }, row, send)) return;
    throw new UsageError(
      `A trigger or rule kept this ${query.table.label} from being deleted. Use deleteAll(), which expects no row.`,
    );
  });
}
