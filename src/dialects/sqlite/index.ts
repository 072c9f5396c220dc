import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Database } from 'better-sqlite3';
import { InvalidInputError, unsupported } from '../../errors';
import type { Codec } from '../../mapping/types/codec';
import type { Encoded } from '../../mapping/types/column-types';
import { fromFirstWord } from '../../sql/placeholders';
import type { TypeName } from '../../sql/types';
import type { Dialect, Failure, Writer } from '../dialect';
import {
  doubleQuote,
  jsonArrayWriter,
  portableReader,
  rewritePattern,
  singleQuote,
  standardOrder,
  tuple,
  zonelessTimestamp,
} from '../shared-sql';
import { changeWithCte, onEachConflict } from '../writing';
import { facts } from './facts';
import { comparedForm, formOf, formReader, forms } from './stored-forms';
import { lowerCase } from './functions';
import { SqliteSession } from './session';
import { readUrl } from './url-parameters';

function writeDecimal(value: Encoded): number | bigint {
  const text = value as string;
  if (/^[+-]?\d{1,18}$/.test(text)) return BigInt(text);
  const significant = text.replace(/\D/g, '').replace(/^0+/, '').replace(/0+$/, '');
  const number = Number(text);
  if (significant.length > 15 || !Number.isFinite(number) || (significant && Math.abs(number) < 1e-300)) {
    throw new InvalidInputError('SQLite keeps 15 digits of a decimal, and this one has more. Round it first.');
  }
  return number;
}

// The driver binds every number as a double, and no boolean at all.
const WRITERS: Partial<Record<TypeName, Writer>> = {
  integer: (value) => BigInt(value as number),
  boolean: (value) => BigInt(value as boolean),
  decimal: writeDecimal,
  timestamp: zonelessTimestamp,
};

export function writerFor(type: Codec, stored = false): Writer | undefined {
  const { base, array } = type;
  if (type.form) {
    const form = formOf(base, stored ? type.form : comparedForm(type));
    return (value) => form.write(value, !stored);
  }
  return array ? jsonArrayWriter(base) : WRITERS[base];
}

function jsonItem(write: Writer | undefined, value: Encoded): string {
  const item = write && value !== null ? write(value) : value;
  return typeof item === 'bigint' ? String(item) : JSON.stringify(Buffer.isBuffer(item) ? item.toString('hex') : item);
}

const KINDS: Readonly<Record<string, Failure['kind']>> = {
  SQLITE_CONSTRAINT_UNIQUE: 'unique',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'unique',
  SQLITE_CONSTRAINT_ROWID: 'unique',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'foreignKey',
  SQLITE_CONSTRAINT_NOTNULL: 'notNull',
  SQLITE_CONSTRAINT_CHECK: 'check',
  SQLITE_CONSTRAINT_DATATYPE: 'data',
  SQLITE_MISMATCH: 'data',
  SQLITE_TOOBIG: 'data',
  SQLITE_BUSY: 'locked',
  SQLITE_BUSY_RECOVERY: 'locked',
  SQLITE_INTERRUPT: 'cancelled',
  SQLITE_BUSY_SNAPSHOT: 'serialization',
  SQLITE_CANTOPEN: 'connection',
  SQLITE_NOTADB: 'connection',
};

function classify({ message, code = '' }: Error & { code?: string }): Failure {
  if (message.startsWith('FOREIGN KEY constraint')) return { kind: 'foreignKey' };
  const kind = KINDS[code] ?? (message.includes('pattern too complex') ? 'data' : 'other');
  const subject = /constraint failed: (.*)$/s.exec(message)?.[1];
  if (!subject || kind === 'check') return { kind, constraint: subject };
  const index = /^index '(.*)'$/s.exec(subject)?.[1];
  if (index) return { kind, constraint: index };
  const table = subject.slice(0, subject.indexOf('.'));
  return { kind, table, columns: subject.slice(table.length + 1).split(`, ${table}.`) };
}

export const sqlite: Dialect = {
  name: 'sqlite',
  title: 'SQLite',
  driver: 'better-sqlite3',
  // One connection: SQLite has one writer, and a second connection to :memory: is another database.
  configure: ({ connection, ...config }) => ({
    ...config,
    connection: typeof connection === 'string' ? readUrl(connection) : connection,
    pool: { ...config.pool, min: 1, max: 1 },
    useNullAsDefault: true,
  }),
  locate: ({ filename = ':memory:' }: { filename?: string }) =>
    filename === ':memory:' || filename === '' ? undefined : { database: resolve(filename), options: hostname() },
  rowsThroughKnex(answer) {
    const { response } = answer as { response?: unknown[] | { changes?: number } };
    return Array.isArray(response) ? response.length : (response?.changes ?? 0);
  },
  open: async (connection, options) => new SqliteSession(connection as Database, options),
  reader: (type) => formReader(type) ?? portableReader(type),
  classify,
  // IMMEDIATE takes the write lock at once, so that two processes queue where they would otherwise deadlock.
  begin: ({ readOnly }) => (readOnly ? ['pragma query_only = on', 'begin'] : ['begin immediate']),
  // The one connection is never given up, so a pragma lasts. This one would make every write report one row.
  leavesState(sql) {
    if (!/^pragma\s[\w\s."]*\bcount_changes"?\s*[=(](?!\s*(0|off|false|no)\b)/i.test(fromFirstWord(sql))) return false;
    throw unsupported('PRAGMA count_changes', 'SQLite', 'A write gives its count as `affected`.');
  },
  inTransaction: async (connection) => (connection as Database).inTransaction,
  afterTransaction: ({ readOnly }) => (readOnly ? 'pragma query_only = off' : undefined),

  quoted: /'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|\/\*.*?\*\//gs,
  quote: doubleQuote,
  placeholder: () => '?',
  numbered: false,
  maxValues: 32_766,
  literal(binding) {
    if (Buffer.isBuffer(binding)) return `x'${binding.toString('hex')}'`;
    return typeof binding === 'string' ? singleQuote(binding) : String(binding);
  },
  parameter(param, bind) {
    if (param.role === 'literal' && param.type.array) {
      throw unsupported('An array as a value in a fragment', 'SQLite', 'Use sql.join() for a list.');
    }
    return bind(param, param.role === 'stored' ? undefined : writerFor(param.type, param.role === 'write'));
  },
  // The list travels as one JSON array, so its length is no part of the statement.
  inList(left, types, list, bind) {
    const single = list.role !== 'tuples';
    const itemTypes = single ? [list.type] : types;
    const writers = itemTypes.map((type, at) =>
      types[at]?.form && types[at].base === type?.base ? writerFor(types[at]) : type && WRITERS[type.base],
    );
    const item = (value: Encoded): string =>
      single ? jsonItem(writers[0], value) : `[${(value as Encoded[]).map((part, at) => jsonItem(writers[at], part))}]`;
    const values = itemTypes.map((type, index) => {
      const value = single ? 'value' : `value ->> ${index}`;
      return type?.base === 'binary' ? `unhex(${value})` : value;
    });
    const array = bind(list, (items) => `[${(items as Encoded[]).map(item)}]`);
    return `${tuple(left)} in (select ${values.join(', ')} from json_each(${array}))`;
  },
  numberedItems: (none, _, list, bind) =>
    `${none} union all select value, key from json_each(${bind(list, (items) => JSON.stringify(items))})`,
  // LIKE ignores the case of ASCII letters and of no others; GLOB never does.
  match(left, { pattern, ignoreCase }, bind) {
    const glob = bind(pattern, (text) =>
      rewritePattern(ignoreCase ? lowerCase(text as string) : text, '*?', (c) => ('*?['.includes(c) ? `[${c}]` : c)),
    );
    return `${ignoreCase ? `unicode_lower(${left})` : left} glob ${glob}`;
  },
  forms,
  distinct: (left, right) => `${left} is not ${right}`,
  holdsJson: ({ base, array }) => array || base === 'json',
  jsonEquals: (left, right) => `json_equals(${left}, ${right})`,
  isEmpty: (operand, array) => (array ? `json_array_length(${operand}) = 0` : `${operand} = ''`),
  order: standardOrder,
  nullsHigh: false,
  comparesRows: true,
  aggregate({ name, distinct, separator }, argument, type, bind) {
    if (name === 'sum' && type?.base === 'decimal') return `decimal_sum(${distinct ? 'distinct ' : ''}${argument})`;
    if (!separator) return undefined;
    if (distinct) throw unsupported('stringAgg() of distinct values', 'SQLite', 'Aggregate a distinct subquery.');
    return `group_concat(${argument}, ${bind(separator)})`;
  },
  lacks: ['distinct on', 'cursors', 'a server'],
  explain(analyze) {
    if (analyze) throw unsupported('explain({ analyze: true })', 'SQLite');
    return 'explain query plan';
  },
  forKnex: (text) => text,
  now: "replace(datetime('now', 'subsec'), '.000', '')",
  random: 'random()',
  defaultValues: 'default values',
  takesDefault: false,
  updateReturns: true,
  changeChosen: changeWithCte,
  upsert: onEachConflict,
  facts,
  // A transaction holds the one write lock of the database, which covers every row.
  lock: () => '',
};
