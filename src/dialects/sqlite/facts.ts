import { type ColumnFacts, type FactFinder, typeOfDefault, uniqueKeys, type WriteEvent } from '../facts';
import { doubleQuote } from '../shared-sql';

const TOKEN = /--[^\n]*|\/\*.*?(?:\*\/|$)|'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|[\w$\u0080-\uffff]+|./gs;

/** SQLite keeps a trigger's event and an index's condition only in the text that made them. */
function tokensOf(sql: unknown): string[] {
  return (String(sql).match(TOKEN) ?? []).map((token) => (/^(--|\/\*)/.test(token) ? ' ' : token));
}

function conditionOf(index: unknown): string | null {
  const tokens = tokensOf(index);
  const at = tokens.findIndex((token) => /^where$/i.test(token));
  return at < 0 ? null : tokens.slice(at + 1).join('');
}

function eventOf(trigger: unknown): WriteEvent {
  return tokensOf(trigger)
    .find((token) => /^(insert|update|delete)$/i.test(token))
    ?.toLowerCase() as WriteEvent;
}

export const facts: FactFinder = {
  version: (schema = 'main') => `pragma ${doubleQuote(schema)}.schema_version`,
  async read(ask, name, schema) {
    const [table] = await ask(
      'select schema, type, wr from pragma_table_list(?) where schema = coalesce(?, schema) collate nocase ' +
        "order by schema <> 'temp', schema <> 'main'",
      [name, schema ?? null],
    );
    if (!table) return undefined;
    const [home, type, withoutRowid] = table;
    const catalog = `${doubleQuote(home as string)}.sqlite_schema`;
    const rows = await ask('select name, type, dflt_value, pk, hidden from pragma_table_xinfo(?, ?)', [name, home]);
    const primary = rows.filter(([, , , place]) => place).map(([column]) => column as string);
    const rowid = type === 'table' && !withoutRowid;
    const columns = rows.map(([column, declared, fallback, place, hidden]): [string, ColumnFacts] => [
      (column as string).toLowerCase(),
      {
        fills:
          rowid && place && primary.length === 1 && /^integer$/i.test(declared as string)
            ? 'integer'
            : typeOfDefault(fallback),
        generated: Boolean(hidden),
        latest: rowid ? '_rowid_ = last_insert_rowid()' : undefined,
      },
    ]);
    const indexes = await ask(
      `select list.name, part.name, (select sql from ${catalog} where type = 'index' and name = list.name) ` +
        'from pragma_index_list(?, ?) as list, pragma_index_info(list.name, ?) as part where list."unique"',
      [name, home, home],
    );
    const triggers = await ask(
      `select sql from (select * from ${catalog} union all select * from temp.sqlite_schema) ` +
        "where type = 'trigger' and tbl_name = ? collate nocase",
      [name],
    );
    return {
      view: type === 'view',
      columns: new Map(columns),
      keys: [
        ...(primary.length > 0 ? [{ columns: primary }] : []),
        ...uniqueKeys(indexes.map(([index, column, sql]) => [index, column, conditionOf(sql)])),
      ],
      // There, any trigger changes a row by a statement of its own.
      triggers: triggers.map(([sql]) => ({ event: eventOf(sql), late: true })),
    };
  },
};
