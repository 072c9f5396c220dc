import type { Database, Statement as Compiled } from 'better-sqlite3';
import { CODECS } from '../../mapping/codec';
import type { Failure, Field, Raw, Result, Session, Statement } from '../dialect';
import { READERS } from '../readers';
import { registerFunctions } from './functions';

interface Prepared {
  readonly compiled: Compiled;
  readonly fields: readonly Field[];
  /** The position and the declared scale of each decimal column. */
  readonly decimals: readonly (readonly [number, number])[];
}

const DECIMAL = /^(?:numeric|decimal)\s*\(\s*\d+\s*,\s*(\d+)/i;
// An expression has no declared type, so its value is not rounded to one.
const UNPADDED = ['+', ''] as const;
const MAX_PREPARED = 200;

export class SqliteSession implements Session {
  inTransaction = false;
  readonly #prepared = new Map<string, Prepared>();

  constructor(private readonly database: Database) {
    database.pragma('foreign_keys = on');
    registerFunctions(database);
  }

  async run(statement: Statement): Promise<Result> {
    const { compiled, fields, decimals } = this.#prepare(statement);
    if (!compiled.reader) return { rows: [], fields, affected: compiled.run(statement.bindings).changes };
    if (statement.sink) {
      for (const row of compiled.iterate(statement.bindings) as Iterable<Raw[]>) {
        for (const [index, scale] of decimals) row[index] = padded(row[index], scale);
        statement.sink(row);
      }
      return { rows: [], fields, affected: 0 };
    }
    const rows = compiled.all(statement.bindings) as Raw[][];
    for (const [index, scale] of decimals) for (const row of rows) row[index] = padded(row[index], scale);
    return { rows, fields, affected: compiled.readonly ? 0 : rows.length };
  }

  async describe(failure: Failure): Promise<Failure> {
    const { kind, table, constraint, columns } = failure;
    if (kind !== 'unique' || constraint) return failure;
    const indexes = this.database
      .prepare<[unknown], { name: string; columns: string }>(
        'select list.name, (select json_group_array(name) from pragma_index_info(list.name)) as columns ' +
          'from pragma_index_list(?) as list where list."unique"',
      )
      .all(table);
    return {
      ...failure,
      constraint: indexes.find((index) => index.columns === JSON.stringify(columns))?.name ?? 'PRIMARY',
    };
  }

  #prepare({ sql, reusable }: Statement): Prepared {
    const known = reusable && this.#prepared.get(sql);
    if (known) return known;
    const compiled = this.database.prepare(sql).safeIntegers(true);
    const columns = compiled.reader ? compiled.raw(true).columns() : [];
    const prepared = {
      compiled,
      fields: columns.map(({ name, type }) => ({
        name,
        type: declaredType(type ?? ''),
        exact: DECIMAL.test(type ?? '') ? UNPADDED : undefined,
      })),
      decimals: columns.flatMap(({ type }, index) => {
        const scale = DECIMAL.exec(type ?? '')?.[1];
        return scale ? [[index, Number(scale)] as const] : [];
      }),
    };
    if (this.#prepared.size >= MAX_PREPARED) this.#prepared.delete(this.#prepared.keys().next().value as string);
    // The columns that a star stands for change with the schema.
    if (reusable && !/\*(?!\))/.test(sql)) this.#prepared.set(sql, prepared);
    return prepared;
  }
}

function declaredType(declared: string): Field['type'] {
  if (/^bool/i.test(declared)) return CODECS.boolean;
  if (/^json/i.test(declared)) return CODECS.json;
  return /^(datetime|timestamp)/i.test(declared) ? CODECS.timestamp : undefined;
}

// SQLite keeps 1.50 as the double 1.5; the other databases give the digits that the column declares.
function padded(raw: Raw, scale: number): Raw {
  if (typeof raw !== 'number' && typeof raw !== 'bigint') return raw;
  const [whole, fraction = ''] = (READERS.decimal(raw) as string).split('.');
  return scale === 0 && fraction === '' ? whole : `${whole}.${fraction.padEnd(scale, '0')}`;
}
