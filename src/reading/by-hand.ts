import { unborrowed } from '../database/transactions/context';
import { inBatches, oneByOne, STREAM_BATCH } from '../database/streams/batches';
import type { Engine } from '../database/engine';
import type { Field, RawRow, Result } from '../dialects/dialect';
import { checkOptions, quoted, UsageError } from '../errors';
import type { Class } from '../mapping/decorators/declarations';
import { type TableInfo, tableOf } from '../mapping/table';
import { byHand } from '../query/by-hand';
import { hydratorFor, type Slot } from '../rows/hydrate';
import { hydrateAll } from '../rows/layout';

export type RowForm = 'objects' | 'arrays' | 'column' | Class;

/** What a statement by hand gives. */
export interface QueryResult<T> {
  readonly rows: T[];
  /** The names of the result's columns, in order. */
  readonly columns: string[];
  /** How many rows it wrote. */
  readonly affected: number;
}

const FORMS = ['objects', 'arrays', 'column'];

function formOf(options: { as?: RowForm }): Exclude<RowForm, Class> | TableInfo {
  checkOptions('A statement by hand', options, ['as']);
  const { as = 'objects' } = options;
  if (typeof as === 'function') return tableOf(as);
  if (FORMS.includes(as)) return as;
  throw new UsageError(`Rows come as a model's class or as one of: ${FORMS.join(', ')}; not as ${quoted(as)}.`);
}

/** `reusable` says that it will run again, so that it is worth keeping prepared. */
export async function runByHand(
  engine: Engine,
  fragment: unknown,
  options: { as?: RowForm },
  reusable: boolean,
): Promise<QueryResult<unknown>> {
  const [form, command] = [formOf(options), byHand(fragment, engine)];
  const result = await unborrowed(engine, () =>
    engine.run({ ...engine.planner.statement(command), reusable }, command.query),
  );
  return {
    rows: shaped(engine, result, form),
    columns: result.fields.map(({ name }) => name),
    affected: result.affected,
  };
}

export async function* streamByHand(
  engine: Engine,
  fragment: unknown,
  options: { as?: RowForm },
): AsyncGenerator<unknown, void> {
  const [form, command] = [formOf(options), byHand(fragment, engine)];
  const statement = { ...engine.planner.statement(command), reusable: false };
  const convert = (result: Result): unknown[] => shaped(engine, result, form);
  yield* oneByOne(unborrowed(engine, () => inBatches(engine, statement, command.query, STREAM_BATCH, convert)));
}

function shaped(engine: Engine, { rows, fields }: Result, form: ReturnType<typeof formOf>): unknown[] {
  const hydrated = (slots: Slot[], raw: readonly RawRow[], table?: TableInfo): object[] => {
    const hydrate = hydratorFor(engine.dialect, table, slots);
    return hydrateAll({ label: table?.label ?? 'Statement', slots, hydrate }, raw, { engine, slots });
  };
  if (fields.length === 0) return [];
  if (form === 'arrays' || form === 'column') {
    const slots = fields
      .slice(0, form === 'column' ? 1 : undefined)
      .map(({ type }, index) => ({ property: `${index}`, index, type }));
    return hydrated(slots, rows).map((row) => (form === 'column' ? Reflect.get(row, 0) : Object.values(row)));
  }
  const names = fields.map(({ name }) => name);
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice !== undefined) {
    throw new UsageError(
      `The statement ran, but gives two columns named ${quoted(twice)}. Rename one, or ask for { as: 'arrays' }.`,
    );
  }
  if (form === 'objects')
    return hydrated(
      fields.map(({ name, type }, index) => ({ property: name, index, type })),
      rows,
    );

  // A model remembers its raw row, which must hold the stored columns in their own order.
  const places = form.stored.map(({ name }) => names.indexOf(name));
  const missing = form.stored.filter((_, at) => places[at] < 0).map(({ name }) => name);
  if (missing.length > 0)
    throw new UsageError(`The statement ran, but a ${form.label} needs its column(s) ${missing.join(', ')} too.`);
  const extras = [...names.keys()].filter((index) => !places.includes(index));
  const slots = [
    ...form.stored,
    ...extras.map((index) => form.computed.find(({ name }) => name === names[index]) ?? extra(form, fields[index])),
  ].map(({ property, type }, index) => ({ property, index, type }));
  const order = [...places, ...extras];
  return hydrated(
    slots,
    rows.map((row) => order.map((index) => row[index])),
    form,
  );
}

function extra(table: TableInfo, { name, type }: Field): Omit<Slot, 'index'> {
  if (!table.columns.has(name) && !(name in table.model.prototype)) return { property: name, type };
  throw new UsageError(
    `The statement ran, but ${table.label} already has a property ${quoted(name)}. Rename that column.`,
  );
}
