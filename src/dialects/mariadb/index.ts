import type { Connection } from 'mysql2';
import { unsupported } from '../../errors';
import type { Codec } from '../../mapping/types/codec';
import type { Encoded } from '../../mapping/types/column-types';
import type { TypeName } from '../../sql/types';
import type { Dialect, Failure, Writer } from '../dialect';
import { jsonArrayWriter, portableReader, rewritePattern, tuple, zonelessTimestamp } from '../shared-sql';
import { adopt, configure, locate, withoutHooks } from './connecting';
import { facts } from './facts';
import { Digits, literal } from './literals';
import { inTransaction, MariadbSession } from './session';
import { leavesState, QUOTED, stateQuery } from './session-changes';
import { changeChosen, OTHER_KEY, upsert } from './writing';

const WRITERS: Partial<Record<TypeName, Writer>> = {
  decimal: (value) => new Digits(value as string),
  timestamp: zonelessTimestamp,
};

export function writerFor({ base, array }: Codec): Writer | undefined {
  return array ? jsonArrayWriter(base) : WRITERS[base];
}

function write(type: Codec | undefined, value: Encoded): unknown {
  const writer = type && WRITERS[type.base];
  return writer && value !== null ? writer(value) : value;
}

const KINDS = new Map<number, Failure['kind']>(
  Object.entries({
    unique: [1062, 1586],
    foreignKey: [1216, 1217, 1451, 1452],
    notNull: [1048, 1364],
    check: [4025],
    data: [1264, 1265, 1267, 1292, 1366, 1367, 1406, 1690],
    deadlock: [1213],
    serialization: [1020],
    locked: [1205],
    cancelled: [1317, 1969],
    connection: [1040, 1044, 1045, 1049, 1053, 1153, 1927],
  }).flatMap(([kind, numbers]) => numbers.map((number) => [number, kind as Failure['kind']] as const)),
);

// Under ANSI_QUOTES, messages have their names in double quotes.
const NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;
const NAME = '(`(?:[^`]|``)*`|"(?:[^"]|"")*")';

function unquoted(name: string): string {
  return name.slice(1, -1).replaceAll(name[0].repeat(2), name[0]);
}

function classify(error: Error): Failure {
  const { errno = -1, fatal, message, sql } = error as Error & { errno?: number; fatal?: boolean; sql?: string };
  if (errno === 1242 && sql?.includes(OTHER_KEY)) return { kind: 'unique' };
  const kind = fatal || errno < 0 ? 'connection' : (KINDS.get(errno) ?? 'other');
  const find = (pattern: string): string[] => (new RegExp(pattern, 's').exec(message) ?? []).slice(1);
  if (kind === 'unique') return { kind, constraint: find(".* for key '(.*)'$")[0] };
  if (kind === 'notNull') return { kind, columns: find("^\\w+ '(.*)' (?:cannot|doesn't)") };
  if (kind === 'check') {
    const [constraint, , table] = find(`^CONSTRAINT ${NAME} failed for ${NAME}\\.${NAME}`).map(unquoted);
    return { kind, table, constraint };
  }
  if (kind !== 'foreignKey') return { kind };
  const [names] = find(`\\.(${NAME}, CONSTRAINT ${NAME} FOREIGN KEY \\(.*?\\)) REFERENCES`);
  if (!names) return { kind };
  const [table, constraint, ...columns] = (names.match(new RegExp(NAME, 'g')) ?? []).map(unquoted);
  return { kind, table, constraint, columns };
}

export const mariadb: Dialect = {
  name: 'mariadb',
  title: 'MariaDB',
  driver: 'mysql2',
  configure,
  adopt,
  locate,
  rowsThroughKnex(answer) {
    const [rows] = (answer as { response?: [unknown[] | { affectedRows?: number }] }).response ?? [];
    return Array.isArray(rows) ? rows.length : (rows?.affectedRows ?? 0);
  },
  open: (connection) => MariadbSession.open(withoutHooks(connection as Connection)),
  reader: portableReader,
  classify,
  begin: ({ isolation, readOnly }) => [
    ...(isolation ? [`set transaction isolation level ${isolation}`] : []),
    `start transaction${readOnly ? ' read only' : ''}`,
  ],
  readsSnapshot: true,
  commitsImplicitly:
    /^\s*(alter|rename|truncate|lock|grant|revoke|(analyze|check)\s+table|optimize|repair|flush|start\s+transaction|begin(?!\s+not\s+atomic)|(create|drop)(?!(\s+or\s+replace)?\s+temporary))\b/i,
  inTransaction,
  leavesState,
  stateQuery,

  quoted: QUOTED,
  quote: (name) => `\`${name.replaceAll('`', '``')}\``,
  placeholder: () => '?',
  numbered: false,
  literal,
  parameter(param, bind) {
    if (param.role === 'literal' && param.type.array) {
      throw unsupported('An array as a value in a fragment', 'MariaDB', 'Use sql.join() for a list.');
    }
    return bind(param, param.role === 'stored' ? undefined : writerFor(param.type));
  },
  inList(left, types, list, bind) {
    const item = (value: Encoded): unknown =>
      list.role === 'tuples' ? (value as Encoded[]).map((part, at) => write(types[at], part)) : write(list.type, value);
    return `${tuple(left)} in (${bind(list, (items) => (items as Encoded[]).map(item))})`;
  },
  numberedItems(none, _, list, bind) {
    const row = (item: Encoded, at: number): string => ` union all select ${literal(item)}, ${at}`;
    return none + bind(list, (items) => new Digits((items as Encoded[]).map(row).join('')));
  },
  // Beside a number, text counts as the number that it starts with, or else as 0.
  strictly(column, text, bind) {
    const numbers = bind(text, (given) => [null, ...[given].flat().filter((item) => NUMBER.test(String(item)))]);
    const spelled = `concat(${column}) in (${bind(text)})`;
    return `(${spelled} or concat(${column}) not rlike '^[-0-9.e]+$' or ${column} in (${numbers}) is true)`;
  },
  // The usual collations ignore case and accents. "!" escapes, as a backslash depends on the SQL mode.
  match(left, { pattern, ignoreCase, anchored }, bind) {
    const escaped = (value: Encoded): string => rewritePattern(value, '%_', (c) => ('%_!'.includes(c) ? `!${c}` : c));
    const text = bind(pattern, escaped);
    const [subject, wanted] = ignoreCase ? [`lower(${left})`, `lower(${text})`] : [left, text];
    const exact = `${subject} like ${wanted} collate utf8mb4_bin escape '!'`;
    if (ignoreCase || !anchored) return exact;
    // An index serves only the column's own collation, and only ASCII is sure to be in its character set.
    const start = bind(pattern, (value) => `${/^(?:![%_!]|[^%_!\x80-\uffff])*/.exec(escaped(value))}%`);
    return `(${left} like ${start} escape '!' and ${exact})`;
  },
  distinct: (left, right) => `not (${left} <=> ${right})`,
  holdsJson: ({ base, array }) => array || base === 'json',
  // As a condition, json_equals() passes a NULL for true.
  jsonEquals: (left, right) => `(json_equals(${left}, ${right}) = 1)`,
  // Under a padding collation, text of only spaces equals ''.
  isEmpty: (operand, array) => `${array ? 'json_length' : 'char_length'}(${operand}) = 0`,
  nullsHigh: false,
  comparesRows: false,
  order(expr, { descending, nulls }) {
    const direction = `${expr} ${descending ? 'desc' : 'asc'}`;
    const natural = nulls === undefined || (nulls === 'last') === descending;
    return natural ? direction : `${expr} is null ${descending ? 'desc' : 'asc'}, ${direction}`;
  },
  aggregate({ name, distinct, separator }, argument, type, bind) {
    const values = (distinct ? 'distinct ' : '') + argument;
    // A separator must be a bare literal, which text with a backslash is only as bytes.
    const bare: Writer = (text) => (String(text).includes('\\') ? Buffer.from(String(text)) : text);
    if (separator) return `group_concat(${values} separator ${bind(separator, bare)})`;
    // The average of integers would be cut to four decimal places.
    return name === 'avg' && type?.base !== 'decimal' && type?.base !== 'bigint' ? `avg(${values} * 1e0)` : undefined;
  },
  lacks: ['full join', 'outer in from', 'distinct on', 'expressions in having', 'lock of one table', 'cursors'],
  explain: (analyze) => `${analyze ? 'analyze' : 'explain'} format=json`,
  forKnex(text) {
    if (text.includes('?'))
      throw unsupported('toKnex() with a question mark in a name or fragment', 'MariaDB', 'Pass it as a value.');
    return text;
  },
  now: 'utc_timestamp(6)',
  random: 'rand()',
  defaultValues: '() values ()',
  takesDefault: true,
  updateReturns: false,
  changeChosen,
  upsert,
  facts,
  lock: ({ mode, wait }) => (mode === 'share' ? 'lock in share mode' : 'for update') + (wait ? ` ${wait}` : ''),
};
