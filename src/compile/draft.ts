import type { Knex } from 'knex';
import type { Bind, Compared, Dialect, Statement, Writer } from '../dialects/dialect';
import { unsupported, UsageError } from '../errors';
import type { TableInfo } from '../mapping/table';
import type { Codec } from '../mapping/types/codec';
import type { Encoded } from '../mapping/types/column-types';
import type { Expr, Param, Step } from '../query/expr';
import type { Query } from '../query/query';
import type { Frame } from './frame';
import type { Commons } from './source-sql';

/** Makes one binding from the values of a statement. */
export type Binder = (values: readonly Encoded[]) => unknown;

/** All that follows from the shape of a statement. It is shared by every caller, and holds none of their values. */
export interface Plan {
  readonly sql: string;
  readonly pieces: readonly string[];
  /** For each placeholder, the index of its binding. */
  readonly uses: readonly number[];
  readonly binders: readonly Binder[];
  /** Whether it locks rows for a later statement. */
  readonly locks: boolean;
  /** The names of all tables that it was made from. */
  readonly tables: readonly string[];
  /** The tables that it writes to, where it is a write. An empty list means that they are not known. */
  readonly writes: readonly TableInfo[] | undefined;
  readonly dependsOn?: Statement['dependsOn'];
  readonly compared?: readonly Compared[];
  readonly keepsForms?: boolean;
}

/** Writes the queries inside an expression or a FROM clause. It is passed in, as those hold expressions in turn. */
export interface Nested {
  select(draft: Draft, query: Query, outer?: Frame): string;
  /** The frame one step along a path. */
  enter(frame: Frame, step: Step): Frame;
  /** A condition of `root`, on a path that leads on from `frame`. */
  through(root: Frame, frame: Frame, steps: readonly Step[], test: Expr): string;
}

// NUL can be in no name and no fragment, so it marks the places of parameters beyond doubt.
export const MARK = /\0(\d+)\0/g;

/** One statement while it is being compiled. Its SQL holds marks, which become placeholders at the end. */
export class Draft {
  readonly binders: Binder[] = [];
  locks = false;
  /** The table of a DELETE that has a join. */
  deletesFrom: string | undefined;
  readonly tables = new Set<string>();
  /** Whether the server works out the type of any value from the column that it meets. */
  infersTypes = false;
  commons: Commons | undefined;
  readonly compared: Compared[] = [];
  keepsForms = true;
  /** The types of the values in fragments that have no cast, by mark. */
  readonly #uncast = new Map<number, Codec>();

  constructor(
    readonly dialect: Dialect,
    readonly knex: Knex,
    readonly nested: Nested,
  ) {}

  readonly bind: Bind = (param, write, cast = '') => {
    this.infersTypes ||= cast === '' && param.role !== 'count' && param.role !== 'pattern';
    if (cast === '' && param.role === 'literal') this.#uncast.set(this.binders.length, param.type);
    return `\0${this.binders.push(binderFor(param, write)) - 1}\0${cast}`;
  };

  tableName(table: TableInfo): string {
    const { schema } = table.options;
    this.tables.add(table.name);
    return (schema ? `${this.dialect.quote(schema)}.` : '') + this.dialect.quote(table.name);
  }

  /** Replaces the marks. Where placeholders are not numbered, a mark that repeats is bound again. */
  finish(text: string, writes: Plan['writes'], dependsOn?: Plan['dependsOn']): Plan {
    const { dialect } = this;
    // MariaDB gets its values inside the text, where one in quotes could end them.
    if (text.match(dialect.quoted)?.some((quoted) => quoted.includes('\0'))) {
      throw new UsageError('An SQL fragment has a value inside quotes or a comment. Remove the quotes around ${…}.');
    }
    const parts = text.split(MARK);
    const pieces = parts.filter((_, index) => index % 2 === 0);
    const marks = parts.filter((_, index) => index % 2 === 1).map(Number);
    if (this.#uncast.size > 0) {
      dialect.typeless?.(pieces).forEach((isTypeless, at) => {
        const type = isTypeless && this.#uncast.get(marks[at]);
        if (type) pieces[at + 1] = dialect.cast?.(type) + pieces[at + 1];
      });
    }
    const bound = dialect.numbered ? [...new Set(marks)] : marks;
    if (bound.length > (dialect.maxValues ?? Infinity)) {
      const feature = `A statement with more than ${dialect.maxValues?.toLocaleString('en')} values`;
      throw unsupported(
        feature,
        dialect.title,
        'Send it in parts, or use oneOf() or insertMany(), which take any number.',
      );
    }
    const positions = new Map(bound.map((mark, index) => [mark, index]));
    const uses = marks.map((mark, index) => (dialect.numbered ? (positions.get(mark) as number) : index));
    const sql = pieces.map((piece, index) => (index === 0 ? piece : dialect.placeholder(uses[index - 1] + 1) + piece));
    return {
      sql: sql.join(''),
      pieces,
      uses,
      binders: bound.map((mark) => this.binders[mark]),
      locks: this.locks && !writes,
      tables: [...this.tables],
      writes,
      dependsOn,
      compared: this.compared.length > 0 ? this.compared : undefined,
      keepsForms: this.keepsForms,
    };
  }
}

function binderFor({ slot, value: constant }: Param, write: Writer | undefined): Binder {
  return (values) => {
    const value = slot === undefined ? constant : values[slot];
    return write && value !== null ? write(value) : value;
  };
}
