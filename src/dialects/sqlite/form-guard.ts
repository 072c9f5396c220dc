import type { Database } from 'better-sqlite3';
import { UsageError } from '../../errors';
import { nameOf } from '../../mapping/types/codec';
import { isTemporal } from '../../mapping/types/stored-form';
import type { TableInfo } from '../../mapping/table';
import { fromFirstWord } from '../../sql/placeholders';
import type { TypeName } from '../../sql/types';
import type { Compared, Raw, Statement } from '../dialect';
import { doubleQuote } from '../shared-sql';
import { formOf, unitOf } from './stored-forms';

/** A read looks at this many rows, once. */
const SAMPLE = 200;
const HARMLESS = /^(begin|commit|savepoint|release|pragma\s+query_only)\b/i;

interface Verified {
  readonly table: TableInfo;
  /** Whether neither a default nor a trigger can bring another form in. */
  readonly steady: boolean;
}

function tableSql({ name, options: { schema } }: TableInfo): string {
  return (schema ? `${doubleQuote(schema)}.` : '') + doubleQuote(name);
}

/** The SQL that gives a row if some value is not in the form. */
export function misfitSql(rows: string, column: string, base: TypeName, form: string | undefined): string {
  return `select 1 from ${rows} where ${column} is not null and not (${formOf(base, form).fits(column)}) limit 1`;
}

/** The SQL for the value that tells most about the form of a column. */
export function sampleSql(rows: string, column: string): string {
  return `select ${column} from ${rows} where ${column} is not null order by length(${column}) desc limit 1`;
}

/** The forms that a column with this value may have, the likeliest first. Undefined is our own. */
export function candidates(base: TypeName, sample: string): (string | undefined)[] {
  if (base === 'json') return [undefined, 'jsonb'];
  if (!isTemporal(base)) return [undefined, ...(base === 'uuid' ? ['upper case'] : ['t/f', 'true/false']), 'mixed'];
  const text = /^.{10}([ T])\d\d:\d\d:\d\d(?:\.(\d{1,9}))?( ?(?:Z|UTC|[+-][01]\d(?::?[0-5]\d)?))?$/.exec(sample);
  // A date's time of day would keep it from being found.
  if (text && base === 'date') return ['mixed'];
  if (text) {
    const [, separator, digits = '', zone = ''] = text;
    const places = 'S'.repeat(digits.length);
    const fractions = digits ? [`.${places}`, `[.${places}]`, '.F'] : [''];
    const patterns = fractions.map((part) => `YYYY-MM-DD${separator}HH:MM:SS${part}${zone}`);
    return digits.length > 3 ? [...patterns, undefined, 'mixed'] : [undefined, ...patterns, 'mixed'];
  }
  if (base === 'date' || Number.isNaN(Number(sample))) return [undefined, 'mixed'];
  const unit = unitOf(Number(sample));
  return [undefined, unit, ...(unit === 'seconds' ? ['fractional seconds'] : []), 'mixed'];
}

/** Completes "… holds values that are". */
export function mismatch(declared: string | undefined, found: string | undefined | null): string {
  if (found === null) return 'not of its type. Correct them, or give the column another type.';
  const now = declared ? `not all stored as '${declared}'` : 'stored in another form than the default';
  const remedy = found ? `Declare the column with { stored: '${found}' }` : 'Remove { stored } from the column';
  return `${now}. ${remedy}, or convert the rows.`;
}

/**
 * SQLite compares a number with text, or two spellings of one instant, without complaint. So the columns that a write
 * compares are searched for other forms first, and again only after something that could have brought one in.
 */
export class FormGuard {
  readonly #verified = new Map<string, Verified>();
  readonly #sampled = new WeakSet<object>();
  #versions = '';

  /** Statements on a `shared` connection may pass us by. */
  constructor(
    private readonly database: Database,
    private readonly shared: boolean,
  ) {}

  /** Call before each statement. */
  admit({ sql, plan }: Statement, readonly: boolean): void {
    const compared = plan?.compared;
    if (compared && plan.writes) this.#verify(compared);
    else if (compared && !this.#sampled.has(compared)) this.#sample(compared);
    if (this.#verified.size === 0 || (compared && !plan.writes)) return;
    const table = plan?.keepsForms && plan.writes?.[0];
    if (table) {
      for (const [key, known] of this.#verified) {
        const rival = known.table !== table && known.table.name.toLowerCase() === table.name.toLowerCase();
        if (rival || !known.steady) this.#verified.delete(key);
      }
      return;
    }
    const start = fromFirstWord(sql);
    // The driver takes these two for statements that change nothing.
    if (readonly ? /^(rollback|attach)\b/i.test(start) : !HARMLESS.test(start)) this.forget();
  }

  forget(): void {
    this.#verified.clear();
  }

  #sample(compared: readonly Compared[]): void {
    for (const each of compared) {
      if (each.beside) continue;
      this.#demand(each, `(select ${doubleQuote(each.column.name)} from ${tableSql(each.table)} limit ${SAMPLE})`);
    }
    this.#sampled.add(compared);
  }

  #verify(compared: readonly Compared[]): void {
    const versions = String(this.#ask('pragma data_version'));
    if (versions !== this.#versions || this.shared) this.forget();
    this.#versions = versions;
    for (const each of compared) {
      const { table, column, type } = each;
      const key = JSON.stringify([tableSql(table), column.name, type.base, type.form]);
      if (this.#verified.has(key) || !this.#demand(each, tableSql(table))) continue;
      // The version is that of the main file alone.
      if (!table.options.schema) this.#verified.set(key, { table, steady: this.#isSteady(each) });
    }
  }

  /** Gives false where the rows pass only because both sides have the same other form. */
  #demand(compared: Compared, rows: string): boolean {
    const { column, type, beside } = compared;
    if (!this.#ask(misfitSql(rows, doubleQuote(column.name), type.base, type.form))) return true;
    const found = this.#formOf(compared);
    if (found && found !== 'mixed' && beside && beside.type.form === type.form && this.#formOf(beside) === found)
      return false;
    throw new UsageError(
      `${nameOf(column)} cannot be compared, as it holds values that are ${mismatch(type.form, found)}`,
      {
        code: 'STORED_FORM',
      },
    );
  }

  #formOf({ table, column, type: { base } }: Compared): string | undefined | null {
    const [rows, name] = [tableSql(table), doubleQuote(column.name)];
    for (const form of candidates(base, String(this.#ask(sampleSql(rows, name)))))
      if (!this.#ask(misfitSql(rows, name, base, form))) return form;
    return null;
  }

  #isSteady({ table, column, type }: Compared): boolean {
    const schema = 'select type, name, sql from sqlite_schema union all select type, name, sql from sqlite_temp_schema';
    const indirect = `select 1 from (${schema}) where iif(type = 'trigger', instr(lower(sql), lower(@table)), type = 'view' and name like @table)`;
    const names = { table: table.name, column: column.name };
    if (this.#ask(indirect, names)) return false;
    const given = this.#ask(
      `select iif(hidden, 'randomblob(1)', dflt_value) from pragma_table_xinfo(@table) where lower(name) = lower(@column)`,
      names,
    );
    try {
      return !given || !this.#ask(misfitSql(`(select ${given} as value)`, 'value', type.base, type.form));
    } catch {
      // A default may be a bare word, which is no expression.
      return false;
    }
  }

  #ask(sql: string, ...values: object[]): Raw | undefined {
    try {
      return this.database
        .prepare<object[], Raw>(sql)
        .pluck()
        .get(...values);
    } catch (error) {
      // The rows of a table that is not there are the statement's to miss.
      if (/^no such (table|column)/.test((error as Error).message)) return undefined;
      throw error;
    }
  }
}
