import type { Insert } from '../query/writes';
import type { Draft } from './draft';
import { render } from './expression';
import { Frame } from './frame';
import { columnList } from './select';

export function insertSql(draft: Draft, { query, values }: Insert): string {
  const { dialect } = draft;
  const frame = new Frame(draft, query);
  const names = values.map(({ column }) => dialect.quote(column.name));
  const row = values.map(({ value }) => render(frame, value));
  const body = values.length === 0 ? dialect.defaultValues : `(${names.join(', ')}) values (${row.join(', ')})`;
  return `insert into ${draft.tableName(query.table)} ${body} returning ${columnList(frame, true).join(', ')}`;
}
