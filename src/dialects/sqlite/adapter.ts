import type { Raw } from '../dialect';

export interface ResultColumn {
  readonly name: string;
  readonly type: string | null;
}

/** A statement of a runtime's own SQLite. Rows are arrays, and integers are bigints. */
export interface NativeStatement {
  readonly reader: boolean;
  columns(): ResultColumn[];
  all(values: unknown[]): unknown[][];
  iterate(values: unknown[]): Iterable<unknown[]>;
  run(values: unknown[]): { changes: number | bigint; lastInsertRowid: number | bigint };
}

export interface FunctionOptions {
  readonly deterministic?: boolean;
  readonly safeIntegers?: boolean;
}

export type SqlFunction = (...values: unknown[]) => unknown;

/** A connection of a runtime's own SQLite. */
export interface Native {
  prepare(sql: string): NativeStatement;
  exec(sql: string): void;
  inTransaction(): boolean;
  function(name: string, options: FunctionOptions, body: SqlFunction): void;
  aggregate(name: string, options: FunctionOptions): void;
  close(): void;
  /** Gives the driver's error SQLite's name for it, as `code`. */
  named(error: unknown): unknown;
}

export type OpenNative = (filename: string, readonly: boolean) => Native;

const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|(--[^\n]*|\/\*.*?(?:\*\/|$))/gs;
const TRIGGER = /^(explain\s+(query\s+plan\s+)?)?create\s+(temp\w*\s+)?trigger\b/i;
const CHANGES = /^(insert|update|delete|replace)\b|^with\b.*\b(insert|update|delete|replace\s+into)\b/is;

/** The part of better-sqlite3's interface that knex and the session use, over a runtime's own SQLite. */
export function adapted(open: OpenNative): unknown {
  return class extends AdaptedDatabase {
    constructor(filename = '', { readonly = false } = {}) {
      super(open(filename, readonly), filename === '' || filename === ':memory:');
    }
  };
}

class AdaptedDatabase {
  open = true;
  readonly #native: Native;
  #safeIntegers = false;

  constructor(
    native: Native,
    readonly memory: boolean,
  ) {
    this.#native = native;
    this.exec('pragma busy_timeout = 5000; pragma foreign_keys = on');
  }

  get inTransaction(): boolean {
    return this.open && this.#native.inTransaction();
  }

  prepare(sql: string): AdaptedStatement {
    const bare = sql.replace(QUOTED, (_, comment) => (comment ? ' ' : "''")).replace(/^[\s;]+/, '');
    // These drivers would run the first statement, and drop the others.
    if ((TRIGGER.test(bare) ? /;\s*end\s*;[\s;]*[^\s;]/i : /;\s*[^\s;]/).test(bare))
      throw new RangeError('The supplied SQL string contains more than one statement');
    if (!bare) throw new RangeError('The supplied SQL string contains no statements');
    const statement = attempt(this.#native, () => this.#native.prepare(sql));
    return new AdaptedStatement(this.#native, statement, bare).safeIntegers(this.#safeIntegers);
  }

  exec(sql: string): this {
    attempt(this.#native, () => this.#native.exec(sql));
    return this;
  }

  pragma(text: string, { simple = false } = {}): unknown {
    const statement = this.prepare(`pragma ${text}`);
    return simple ? statement.pluck().get() : statement.all();
  }

  function(name: string, options: FunctionOptions | SqlFunction, body = options as SqlFunction): this {
    const settings = { safeIntegers: this.#safeIntegers, ...options };
    this.#native.function(name, settings, (...values) => body(...values.map((value) => rawOf(value, true))));
    return this;
  }

  aggregate(name: string, options: FunctionOptions): this {
    this.#native.aggregate(name, options);
    return this;
  }

  defaultSafeIntegers(on = true): this {
    this.#safeIntegers = on;
    return this;
  }

  close(): void {
    if (this.open) this.#native.close();
    this.open = false;
  }
}

class AdaptedStatement {
  readonly reader: boolean;
  readonly readonly: boolean;
  readonly #changes: boolean;
  readonly #placeholders: number;
  readonly #named: boolean;
  #safeIntegers = false;
  #shape: 'object' | 'array' | 'value' = 'object';

  /** `bare` is its SQL without strings, quoted names and comments. */
  constructor(
    private readonly native: Native,
    private readonly statement: NativeStatement,
    bare: string,
  ) {
    this.reader = statement.reader;
    this.#changes = CHANGES.test(bare);
    this.readonly = this.reader && !this.#changes;
    this.#placeholders = bare.split('?').length - 1;
    this.#named = /(?<![\w$\P{ASCII}])[:@$]\w/u.test(bare);
  }

  safeIntegers(on = true): this {
    this.#safeIntegers = on;
    return this;
  }

  raw(): this {
    this.#shape = 'array';
    return this;
  }

  pluck(): this {
    this.#shape = 'value';
    return this;
  }

  columns(): ResultColumn[] {
    return this.statement.columns();
  }

  all(...given: unknown[]): unknown[] {
    const rows = attempt(this.native, () => this.statement.all(this.#values(given)));
    for (const row of rows) this.#convert(row);
    if (this.#shape === 'array' || rows.length === 0) return rows;
    if (this.#shape === 'value') return rows.map(([first]) => first);
    const columns = this.columns();
    return rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index]])));
  }

  get(...given: unknown[]): unknown {
    return this.all(...given)[0];
  }

  /** Gives arrays. */
  iterate(...given: unknown[]): Iterable<unknown[]> {
    return this.#converted(attempt(this.native, () => this.statement.iterate(this.#values(given))));
  }

  run(...given: unknown[]): { changes: number; lastInsertRowid: Raw } {
    const { changes, lastInsertRowid } = attempt(this.native, () => this.statement.run(this.#values(given)));
    // After any other statement, SQLite repeats the count of the last write.
    return {
      changes: this.#changes ? Number(changes) : 0,
      lastInsertRowid: rawOf(lastInsertRowid, this.#safeIntegers),
    };
  }

  *#converted(rows: Iterable<unknown[]>): Iterable<unknown[]> {
    try {
      for (const row of rows) yield this.#convert(row);
    } catch (error) {
      throw this.native.named(error);
    }
  }

  #convert(row: unknown[]): unknown[] {
    for (let index = 0; index < row.length; index++) row[index] = rawOf(row[index], this.#safeIntegers);
    return row;
  }

  /** The drivers would take a missing value for NULL, and Bun would wrap a large integer around. */
  #values(given: unknown[]): unknown[] {
    if (this.#named) {
      const [names] = given;
      if (!names || Array.isArray(names)) throw new TypeError('Missing named parameters');
      return [Object.fromEntries(Object.entries(names).map(([name, value]) => [`@${name}`, bindable(value)]))];
    }
    const values = given.flat();
    if (values.length === this.#placeholders) return values.map(bindable);
    throw new RangeError(`Too ${values.length < this.#placeholders ? 'few' : 'many'} parameter values were provided`);
  }
}

function bindable(value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'number' || ArrayBuffer.isView(value)) return value;
  if (value === null || value === undefined) return null;
  if (typeof value !== 'bigint')
    throw new TypeError('SQLite3 can only bind numbers, strings, bigints, buffers, and null');
  if (BigInt.asIntN(64, value) === value) return value;
  throw new RangeError('The bound string, buffer, or bigint is too big');
}

function rawOf(value: unknown, safeIntegers: boolean): Raw {
  if (typeof value === 'bigint') return safeIntegers ? value : Number(value);
  if (typeof value !== 'object' || value === null) return value as Raw;
  const { buffer, byteOffset, byteLength } = value as Uint8Array;
  return Buffer.from(buffer, byteOffset, byteLength);
}

function attempt<T>(native: Native, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw native.named(error);
  }
}
