import { unplanned } from '../compile/planner';
import { engineOf } from '../database/registry';
import { plainStatement } from '../dialects/dialect';
import type { TableFacts, UniqueKey } from '../dialects/facts';
import { checkOptions, UsageError } from '../errors';
import type { ColumnRef } from '../mapping/table';
import type { Join, Query } from '../query/query';
import { bookkeeping, type Conflict, writable } from '../query/writes';
import { isSql } from '../rows/changes';
import { keyToken } from '../rows/keys';
import type { Fields } from '../rows/origin';
import { atomically } from './atomic';
import { batches, differentColumns, listOfRows, runAll } from './insert-many';
import { rowCompleter, withoutClauses } from './new-rows';

export interface UpsertOptions<Name = string> {
  /** The unique key that decides whether a row is there. The default is the primary key. */
  readonly on?: Name | readonly Name[];
  /** The columns to overwrite; `[]` leaves present rows alone. The default is all given ones but the keys. */
  readonly update?: readonly Name[];
}

export async function upsert(chain: Query, given: unknown, options: UpsertOptions): Promise<number> {
  checkOptions('upsert()', options, ['on', 'update']);
  const { table } = chain;
  const engine = engineOf(chain);
  // The chain's conditions and joins guard the present row, as its default scopes do.
  const query = { ...withoutClauses(chain), joins: joinsOfPresentRow(chain), fixed: chain.fixed, where: chain.where };
  const on =
    options.on === undefined ? table.keyFor('upsert()') : [options.on].flat().map((name) => table.column(name));
  if (on.length === 0) throw new UsageError(`${table.label}.upsert() needs at least one column in "on".`);
  const runs = runsOf(listOfRows(chain, given, 'upsert'), rowCompleter(chain, 'upsert'), on);
  const inserts = runs.flatMap(({ given, rows }) => {
    const conflict = conflictFor(query, on, Object.keys(given), options.update);
    return batches(query, rows, () => false).map((insert) => ({ ...insert, conflict }));
  });
  if (inserts.length === 0) return 0;

  const { tally } = engine.dialect.upsert;
  const isSure = (facts: TableFacts): boolean => facts.view || keysOn(facts, on).some(({ where }) => !where);
  return await atomically(query, !tally && isSure, async (send, facts) => {
    const partial = facts && !isSure(facts) ? await conditionsOfKeys(query, on, facts) : undefined;
    const all = inserts.map((insert) => ({ ...insert, conflict: { ...insert.conflict, partial } }));
    if (tally) await send(unplanned(plainStatement(tally[0])));
    const affected = await runAll(engine, all, send);
    if (!tally) return affected;
    const skipped = Number((await send(unplanned(plainStatement(tally[1])))).rows[0][0]);
    return runs.reduce((sum, { rows }) => sum + rows.length, 0) - skipped;
  });
}

function keysOn(facts: TableFacts, on: readonly ColumnRef[]): UniqueKey[] {
  const names = new Set<unknown>(on.map(({ name }) => name.toLowerCase()));
  return facts.keys.filter(
    ({ columns }) => columns.length === names.size && columns.every((name) => names.has(name?.toLowerCase())),
  );
}

/** The conditions of the partial unique indexes on these columns. */
async function conditionsOfKeys(query: Query, on: readonly ColumnRef[], known: TableFacts): Promise<string[]> {
  const { table } = query;
  const engine = engineOf(query);
  let keys = keysOn(known, on);
  if (keys.length === 0) {
    // The index may be newer than the facts.
    engine.tables.forget(table);
    keys = keysOn((await engine.factsOf(query)) ?? known, on);
  }
  if (keys.length === 0 && engine.dialect.upsert.trustsKeys) {
    throw new UsageError(
      `${table.label}.upsert() has (${on.map(({ property }) => property).join(', ')}) in "on", which is no unique key ` +
        `of "${table.name}". Name all the columns of one, or add a unique index.`,
    );
  }
  return keys.flatMap(({ where }) => where ?? []);
}

/** The row is there, so a right join asks of it what an inner one does, and a full join what a left one does. */
function joinsOfPresentRow({ table, joins }: Query): readonly Join[] {
  if (joins.some(({ by }) => by === 'nature'))
    throw new UsageError(`${table.label}.upsert() cannot go through a natural join. Name its columns with { using }.`);
  return joins.map((join) => ({
    ...join,
    type: join.type === 'right' ? 'inner' : join.type === 'full' ? 'left' : join.type,
  }));
}

interface Run {
  /** The first row as the caller gave it. The others have the same columns. */
  readonly given: Fields;
  readonly rows: Fields[];
  readonly keys: Set<unknown>;
}

/** PostgreSQL refuses to meet one key twice in a statement. In two, the later row wins, as it does elsewhere. */
function runsOf(originals: readonly Fields[], complete: (row: Fields) => Fields, on: readonly ColumnRef[]): Run[] {
  const runs: Run[] = [];
  for (const given of originals) {
    const row = complete(given);
    const values = on.map(({ property }) => row[property]);
    const key = values.every((value) => value !== undefined && value !== null && !isSql(value))
      ? keyToken(on, values)
      : row;
    let run = runs.at(-1);
    if (!run || run.keys.has(key) || differentColumns(given, run.given))
      runs.push((run = { given, rows: [], keys: new Set() }));
    run.rows.push(row);
    run.keys.add(key);
  }
  return runs;
}

function conflictFor(
  query: Query,
  on: readonly ColumnRef[],
  given: readonly string[],
  wanted?: readonly string[],
): Conflict {
  const { table } = query;
  const kept = [...on, ...table.key, table.roles.createdAt, table.roles.version].map((column) => column?.property);
  if (given.length === 0) throw new UsageError(`${table.label}.upsert() got a row without values.`);
  // A column that a row does not give keeps its value.
  const update = (wanted ?? given.filter((name) => !kept.includes(name)))
    .map((name) => writable(table, name))
    .filter(({ property }) => given.includes(property) && !on.some((key) => key.property === property));
  return { on, update, also: update.length > 0 ? bookkeeping(query, update) : [] };
}
