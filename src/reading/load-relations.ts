import type { Engine } from '../database/engine';
import { engineOfTable } from '../database/registry';
import { UsageError } from '../errors';
import { put } from '../mapping/decorators/declarations';
import type { Relation } from '../mapping/relation';
import { byParent, parentKeys, targetQuery } from '../query/correlate';
import { NEVER, rowCount } from '../query/expr';
import { alsoReading, internal, isWhole } from '../query/outputs';
import { type Load, NO_NOTES, type Notes, noting, type Query, runningOf } from '../query/query';
import { totallyOrdered } from '../query/total-order';
import { readerFor } from '../rows/hydrate';
import { keyToken, storedKeyIn } from '../rows/keys';
import { engineOfRow, type Fields, originOf } from '../rows/origin';
import { noteLoaded } from '../rows/stale-relations';
import { pairKeys } from './pair-keys';
import { type Fetched, runQuery } from './run-query';

/** The values that tie a row to a relation, or undefined where one of them is NULL. */
function ownKey(relation: Relation, row: object): unknown[] | undefined {
  const values = relation.ties.own.map(({ property }) => {
    const value = (row as Fields)[property];
    if (value !== undefined) return unpadded(row, property, value);
    throw new UsageError(
      `${relation.label} needs the row's ${property}, and it has none. Select it, or save the row first.`,
    );
  });
  return values.includes(null) ? undefined : values;
}

/** The spaces that fill up a `char(n)` would count in a column of another type. */
function unpadded(row: object, property: string, text: unknown): unknown {
  if (typeof text !== 'string' || !text.endsWith(' ')) return text;
  const { slots, fields } = originOf(row) ?? {};
  const index = slots?.find((slot) => slot.property === property)?.index;
  return index !== undefined && fields?.[index].padded ? text.replace(/ +$/, '') : text;
}

/** Keeps the rows of these parents. */
function ofParents(relation: Relation, query: Query, keys: readonly (readonly unknown[])[]): Query {
  const condition = storedKeyIn(query, relation.ties.own, keys, parentKeys(relation));
  return { ...query, fixed: [...query.fixed, condition] };
}

/** A related row is on its parent's database, unless the two models name different connections. */
function engineFor({ owner, ties }: Relation, parent: Engine): Engine {
  return ties.target.options.connection === owner.options.connection ? parent : engineOfTable(ties.target);
}

/** The query behind `row.related(name)`. */
export function relatedQuery(relation: Relation, row: object): Query {
  const key = ownKey(relation, row);
  const query = noting(targetQuery(relation), {
    engine: engineFor(relation, engineOfRow(row, relation.owner)),
    parent: { relation, row, key },
  });
  return key ? ofParents(relation, query, [key]) : { ...query, fixed: [NEVER] };
}

/** Loads a relation onto models, each from the database that it came from. */
export async function loadOnto(rows: readonly object[], load: Load): Promise<void> {
  const { owner, label } = load.relation;
  if (!Array.isArray(rows) || !rows.every((row) => row instanceof owner.model)) {
    throw new UsageError(`${label} can be loaded only onto an array of ${owner.label} rows.`);
  }
  const engines = rows.map((row) => engineOfRow(row, owner));
  for (const engine of new Set(engines)) {
    await loadAll(
      rows.filter((_, index) => engines[index] === engine),
      [load],
      engine,
      NO_NOTES,
    );
  }
  for (const row of rows) noteLoaded(row, load.relation);
}

export async function runAndLoad(query: Query): Promise<Fetched> {
  const fetched = await runQuery(query);
  if (query.notes.loads && !query.reads) await loadAll(fetched.rows, query.notes.loads, fetched.engine, query.notes);
  return fetched;
}

/** Loads relations onto rows, with one statement for each. `notes` are those of the query that gave the rows. */
export async function loadAll(
  rows: readonly object[],
  loads: readonly Load[],
  engine: Engine,
  notes: Notes,
): Promise<void> {
  const loaded = await Promise.all(loads.map((load) => relatedRows(rows, load, engine, notes)));
  // Only now, so that the order of properties never depends on which statement ended first.
  loads.forEach(({ relation }, at) => rows.forEach((row, index) => put(row, relation.name, loaded[at][index])));
}

async function relatedRows(parents: readonly object[], load: Load, engine: Engine, notes: Notes): Promise<unknown[]> {
  const { relation } = load;
  const { own, theirs, link, target } = relation.ties;
  const keys = parents.map((parent) => ownKey(relation, parent));
  const distinct = new Map<unknown, unknown[]>();
  for (const key of keys) if (key) distinct.set(keyToken(own, key), key);
  const wanted = [...distinct.values()];
  const query = {
    ...load.query,
    notes: { ...runningOf(notes), ...load.query.notes, engine: engineFor(relation, engine) },
  };
  const found = wanted.length > 0 ? await fetchKeyed(relation, ofParents(relation, query, wanted)) : NOTHING;
  const tokenOf = await pairKeys(query, link?.table ?? target, [own, theirs], wanted, found.keys);
  const groups = new Map<unknown, object[]>();
  found.rows.forEach((row, index) => {
    const token = tokenOf(found.keys[index], theirs);
    const group = groups.get(token);
    if (group) group.push(row);
    else groups.set(token, [row]);
  });
  return keys.map((key) => {
    const group = key && groups.get(tokenOf(key, own));
    return relation.many ? (group?.slice() ?? []) : (group?.[0] ?? null);
  });
}

const NOTHING = { rows: [], keys: [] };

/** The related rows, and for each the key of its parent. */
async function fetchKeyed(relation: Relation, refined: Query): Promise<{ rows: object[]; keys: unknown[][] }> {
  const { theirs, link } = relation.ties;
  // An order on a HasOne picks one row of what may be many, and the others need not travel.
  const picking = !relation.many && refined.orders.length > 0 && !refined.limit;
  const ordered = relation.kind === 'hasOne' ? totallyOrdered(refined) : refined;
  const { query, keys } = byParent(relation, picking ? { ...ordered, limit: rowCount(1) } : ordered);
  const onRow = isWhole(query) && !link;
  const { rows, raw, fields, engine } = await runAndLoad(
    onRow ? query : alsoReading(query, ...keys.map((key, at) => internal(`parent${at}`, key))),
  );

  const first = fields.length - keys.length;
  const readers = onRow ? [] : theirs.map(({ type }, at) => readerFor(engine.dialect, type ?? fields[first + at].type));
  const keyOf = (row: object, index: number): unknown[] =>
    theirs.map(({ property }, at) =>
      onRow ? unpadded(row, property, (row as Fields)[property]) : readers[at](raw[index][first + at] as string),
    );
  return { rows, keys: rows.map(keyOf) };
}
