import type { Encoded } from '../../mapping/types/column-types';
import { plainStatement } from '../dialect';
import type { BulkLoad } from '../writing';
import { toText } from './text-format';

const SPECIAL = /[\\\t\n\r]/;
const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };
const CHUNK = 1 << 15;

function field(value: Encoded): string {
  if (typeof value === 'number') return `${value}`;
  const text = toText(value);
  if (text === null) return '\\N';
  return SPECIAL.test(text) ? text.replace(/[\\\t\n\r]/g, (character) => ESCAPES[character]) : text;
}

export const copy: BulkLoad = {
  threshold: 100,
  // COPY refuses views and row security, passes over rules, and overwrites a column that is GENERATED ALWAYS.
  check: (table, columns) => ({
    ...plainStatement(
      "select 1 from pg_class c where oid = to_regclass($1) and relkind in ('r', 'p') and not relrowsecurity " +
        "and not relhasrules and not exists (select from pg_attribute where attrelid = c.oid and attidentity = 'a' " +
        'and attname = any($2))',
    ),
    bindings: [table, columns],
    reusable: true,
  }),
  load: (table, columns, rows) => ({
    ...plainStatement(`copy ${table} (${columns.join(', ')}) from stdin`),
    input: chunks(rows),
  }),
};

/** Made while they are sent, so that the server reads one as the next is written. */
function* chunks(rows: readonly (readonly Encoded[])[]): Iterable<Buffer> {
  let text = '';
  for (const row of rows) {
    for (let index = 0; index < row.length; index++) text += field(row[index]) + (index + 1 < row.length ? '\t' : '\n');
    if (text.length < CHUNK) continue;
    yield Buffer.from(text);
    text = '';
  }
  yield Buffer.from(text);
}
