import type { Engine } from '../database/engine';
import type { RawRow } from '../dialects/dialect';
import { fetchable } from '../query/computed';
import { parentKeys } from '../query/correlate';
import { countIn, typeOf } from '../query/expr';
import { hasUnknownColumns, outputsOf } from '../query/outputs';
import { NONE, type Query, runningOf } from '../query/query';
import { amongLevel, isWholeNumber, MAX_PARENTS } from '../query/tree';
import { rowsOf } from '../rows/layout';
import { keyedQuery } from './keyed-query';
import type { Fetched } from './run-query';

/** The rows of one query in a tree, with a level `below` for each relation that it loads. */
export interface Level {
  readonly query: Query;
  readonly onRow: boolean;
  readonly width: number;
  readonly below: Level[];
  fetched?: Fetched;
}

/** Each row carries a NULL for each column of the other levels, so beyond this, separate statements send less. */
const MAX_COLUMNS = 120;

/** The levels of a query and its loads, the first being its own. Undefined where one statement cannot serve. */
export function levelsOf(engine: Engine, chain: Query): Level[] | undefined {
  if (engine.dialect.lacks.includes('relations in one statement')) return undefined;
  if ((countIn(chain.limit) ?? 0) > MAX_PARENTS) return undefined;
  const levels: Level[] = [];

  const add = (given: Query, onRow: boolean): Level | undefined => {
    const query = fetchable(given);
    if (query.lock || hasUnknownColumns(query)) return undefined;
    const outputs = outputsOf(query);
    const level: Level = { query, onRow, width: outputs.length, below: [] };
    const number = levels.push(level) - 1;
    for (const { relation, query: refined } of (!query.reads && query.notes.loads) || NONE) {
      const { own, theirs, target } = relation.ties;
      const place = outputs.findLastIndex(({ property }) => property === own[0].property);
      const serves =
        own.length === 1 &&
        place >= 0 &&
        isWholeNumber({ type: typeOf(outputs[place].expr) }) &&
        isWholeNumber(theirs[0]) &&
        target.options.connection === relation.owner.options.connection &&
        !refined.lock &&
        Object.keys(runningOf(refined.notes)).length === 0;
      if (!serves) return undefined;
      const tie = amongLevel(parentKeys(relation)[0], number, place);
      const notes = { ...runningOf(chain.notes), ...refined.notes, engine };
      const keyed = keyedQuery(relation, { ...refined, fixed: [...refined.fixed, tie], notes });
      const child = add(keyed.query, keyed.onRow);
      if (!child) return undefined;
      level.below.push(child);
    }
    return level;
  };

  const whole = add(chain, true) && levels.length > 1;
  return whole && levels.reduce((sum, { width }) => sum + width, 0) <= MAX_COLUMNS ? levels : undefined;
}

/** Runs one statement, and gives each level its rows. */
export async function runTree(engine: Engine, levels: readonly Level[]): Promise<void> {
  const [query, ...others] = levels.map((level) => level.query);
  const statement = engine.planner.statement({ kind: 'tree', query, levels: others });
  const result = await engine.run(statement, query);
  const starts = [1];
  for (const { width } of levels) starts.push(starts[starts.length - 1] + width);
  const raws = levels.map((): RawRow[] => []);
  for (const row of result.rows) {
    const at = Number(row[0]);
    raws[at].push(row.slice(starts[at], starts[at + 1]));
  }
  levels.forEach((level, at) => {
    const [raw, fields] = [raws[at], result.fields.slice(starts[at], starts[at + 1])];
    const rows = rowsOf(engine, statement, level.query, { rows: raw, fields }, at);
    level.fetched = { rows, raw, fields, engine };
  });
}
