import { checkOptions, quoted } from '../errors';
import { lineage } from '../mapping/decorators/declarations';
import { defineTable } from '../mapping/table';
import { checkedName } from '../sql/fragment';
import type { ModelClass } from './types';

export interface ClasslessOptions {
  readonly schema?: string;
  /** The columns that `find` and `upsert` go by, and that break ties between pages. */
  readonly primaryKey?: string | readonly string[];
}

const MAX_MODELS = 1000;
// Plans are cached by the identity of tables, so one name should keep giving one class.
const models = new Map<string, ModelClass>();

/** A stand-in class for a table that has none. `kin` is Model or any class under it, which gives the base. */
export function classlessModel(kin: ModelClass, name: string, options: ClasslessOptions): ModelClass {
  checkOptions(`The table ${quoted(name)}`, options, ['schema', 'primaryKey']);
  const { schema } = options;
  const key = [options.primaryKey ?? []].flat().map(checkedName);
  const id = JSON.stringify([checkedName(name), schema === undefined || checkedName(schema), key]);
  const known = models.get(id);
  if (known) return known;
  class Row extends lineage(kin)[1] {}
  defineTable(Row, name, { schema }, key);
  if (models.size >= MAX_MODELS) models.clear();
  models.set(id, Row);
  return Row;
}
