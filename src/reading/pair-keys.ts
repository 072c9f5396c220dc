import { engineOf } from '../database/registry';
import type { ColumnRef, TableInfo } from '../mapping/table';
import { CODECS } from '../mapping/types/codec';
import { byHand } from '../query/by-hand';
import { param } from '../query/expr';
import { noting, type Query, runningOf } from '../query/query';
import { encodeStoredKey, keyToken } from '../rows/keys';
import { Sql } from '../sql/fragment';

type Key = readonly unknown[];
type Columns = readonly ColumnRef[];

/** Gives a token that is the same for two keys exactly when the database takes them for equal. */
type Tokenizer = (key: Key, columns: Columns) => unknown;

function isText({ type }: ColumnRef): boolean {
  return type?.base === 'text' && !type.custom?.writeSql;
}

/** What is left of text once all is dropped that a collation may ignore. Undefined where that cannot be told. */
function skeletonOf(text: string): string | undefined {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '');
  return /[\x80-\uffff]/.test(plain) ? undefined : plain.toLowerCase().replace(/[^a-z1-9]/g, '');
}

/** Whether equal spelling may not be all that pairs the texts that were found with those that were wanted. */
function isDoubtful(wanted: ReadonlySet<string>, found: ReadonlySet<string>): boolean {
  for (const text of found) if (!wanted.has(text)) return true;
  if (found.size === 0 || wanted.size === 1) return false;
  const skeletons = new Set(Array.from(wanted, skeletonOf));
  return skeletons.size < wanted.size || skeletons.has(undefined);
}

/**
 * Pairs the keys that `query` was asked for (values of `own`) with those that it found in `theirs` of `table`. Where padding or a
 * collation may have made different texts equal, the database is asked which.
 */
export async function pairKeys(
  query: Query,
  table: TableInfo,
  [own, theirs]: readonly [Columns, Columns],
  wanted: readonly Key[],
  found: readonly Key[],
): Promise<Tokenizer> {
  const textAt = (key: Key, columns: Columns, at: number): string =>
    encodeStoredKey([columns[at]], [key[at]])[0] as string;
  const spellings = new Map<number, Map<string, unknown>>();
  for (const [at, column] of theirs.entries()) {
    if (!isText(column)) continue;
    const asked = new Set(wanted.map((key) => textAt(key, own, at)));
    const given = new Set(found.map((key) => textAt(key, theirs, at)));
    if (!isDoubtful(asked, given)) continue;
    const texts = [...new Set([...asked, ...given])];
    const classes = await classesOf(query, table, column, texts);
    spellings.set(at, new Map(texts.map((text, index) => [text, classes[index]])));
  }
  if (spellings.size === 0) return (key, columns) => keyToken(columns, key);
  return (key, columns) =>
    JSON.stringify(
      columns.map((column, at) => spellings.get(at)?.get(textAt(key, columns, at)) ?? keyToken([column], [key[at]])),
    );
}

async function classesOf(query: Query, table: TableInfo, column: ColumnRef, texts: string[]): Promise<number[]> {
  const engine = engineOf(query);
  const expr = { kind: 'classes', table, column, list: param('list', CODECS.text, texts) };
  const command = byHand(new Sql({ kind: 'resolved', expr }), engine);
  const notes = { ...runningOf(query.notes), primary: query.notes.primary };
  const { rows } = await engine.run(engine.planner.statement(command), noting(command.query, notes));
  return rows.map(([number]) => Number(number));
}
