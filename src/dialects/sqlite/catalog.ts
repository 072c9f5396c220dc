import { CODECS } from '../../mapping/types/codec';
import type { TypeName } from '../../sql/types';
import { type AskText, type Catalog, type CatalogTable, runs, typeMatching } from '../catalog';
import { doubleQuote, singleQuote } from '../shared-sql';
import { candidates, misfitSql, mismatch, sampleSql } from './form-guard';
import { formOf } from './stored-forms';

// SQLite takes any words as a type, so these go by what people write.
const TYPES = {
  boolean: /^bool/i,
  json: /^json/i,
  uuid: /^(uuid|guid)/i,
  timestamp: /^(datetime|timestamp)/i,
  time: /^time\b/i,
  date: /^date\b/i,
  bigint: /big ?int|^int8\b/i,
  integer: /^(unsigned )?(tiny|small|medium)?int(eger|[24])?\b/i,
  text: /char|clob|text/i,
  binary: /blob|binary/i,
  float: /^(real|float|double)/i,
  decimal: /^(numeric|decimal)/i,
};
const HOLDS: Readonly<Record<string, readonly TypeName[]>> = {
  text: ['json', 'time', 'date', 'timestamp'],
  json: ['text'],
  integer: ['boolean'],
  float: ['decimal'],
  decimal: ['float'],
};

// "text" among the words keeps SQLite from turning a value that looks like a number into one.
const NAMES: Partial<Record<TypeName, string>> = {
  float: 'real',
  decimal: 'numeric',
  uuid: 'uuid text',
  timestamp: 'datetime',
  json: 'json text',
  binary: 'blob',
};

const hex = (bytes: number): string => `lower(hex(randomblob(${bytes})))`;
const RANDOM_UUID = `${hex(4)} || '-' || ${hex(2)} || '-4' || substr(${hex(2)}, 2) || '-a' || substr(${hex(2)}, 2) || '-' || ${hex(6)}`;

async function read(ask: AskText): Promise<CatalogTable[]> {
  const listed = await ask(
    "select schema, name, type from pragma_table_list where type <> 'shadow' and schema <> 'temp' and substr(name, 1, 7) <> 'sqlite_' order by 1, 2",
  );
  const tables: CatalogTable[] = [];
  for (const [schema, name, kind] of listed) {
    const [here, within] = [singleQuote(name), singleQuote(schema)];
    const columns = await ask(
      `select name, type, "notnull", dflt_value is not null, pk, hidden, dflt_value from pragma_table_xinfo(${here}, ${within}) where hidden <> 1`,
    ).catch((error: unknown) => {
      // A view of a dropped table, or a virtual table without its module, has no columns to tell.
      if (kind === 'table') throw error;
      return [];
    });
    if (columns.length === 0) continue;
    const primaryKey = columns
      .filter((row) => row[4] !== '0')
      .sort((a, b) => Number(a[4]) - Number(b[4]))
      .map(([column]) => column);
    const indexes = await ask(
      `select list.name, list."unique" and not list.partial, info.name from pragma_index_list(${here}, ${within}) as list, pragma_index_info(list.name, ${within}) as info order by info.seqno`,
    );
    // A key that names no columns of its parent means the primary key.
    const keys = await ask(
      `select id, "from", "table", coalesce("to", (select name from pragma_table_info("table", ${within}) where pk = seq + 1)) from pragma_foreign_key_list(${here}, ${within}) order by id desc, seq`,
    );
    tables.push({
      schema,
      name,
      visible: schema === 'main',
      view: kind === 'view',
      columns: columns.map(([column, declared, required, defaulted, place, hidden, given]) => {
        const type = typeMatching(TYPES, declared);
        const rowId = place === '1' && primaryKey.length === 1 && /^integer$/i.test(declared);
        const holds = type ? HOLDS[type] : (Object.keys(CODECS) as TypeName[]);
        return {
          name: column,
          declared,
          type,
          holds,
          nullable: required === '0' && place === '0',
          defaulted: defaulted === '1' || rowId || hidden !== '0',
          generated: hidden !== '0',
          stamped: /^(current_timestamp|datetime\('now'\))$/i.test(given),
        };
      }),
      primaryKey,
      indexes: [
        { unique: true, columns: primaryKey },
        ...runs(indexes).map((rows) => ({ unique: rows[0][1] === '1', columns: rows.map((row) => row[2] || null) })),
      ],
      foreignKeys: runs(keys).map((rows) => ({
        columns: rows.map((row) => row[1]),
        schema,
        table: rows[0][2],
        references: rows.map((row) => row[3]),
      })),
    });
  }
  return tables;
}

export const sqliteCatalog: Catalog = {
  read,
  foldsCase: ['tables', 'columns'],
  // Only a key that is declared as "integer" is filled in, and it has 64 bits.
  columnType: ({ base, array, form }, keyed) =>
    array ? 'json text' : keyed && base === 'bigint' ? 'integer' : form === 'jsonb' ? form : (NAMES[base] ?? base),
  forms: {
    async find(ask, { schema, name }, column, base, declared) {
      const [rows, value] = [`${doubleQuote(schema)}.${doubleQuote(name)}`, doubleQuote(column)];
      const fits = async (form?: string): Promise<boolean> =>
        (await ask(misfitSql(rows, value, base, form))).length === 0;
      if (declared && (await fits(declared.form))) return declared.form;
      const [[sample]] = await ask(sampleSql(rows, value));
      for (const form of candidates(base, sample)) if (await fits(form)) return form;
      return null;
    },
    mismatch,
    now: ({ base, form }) => form && formOf(base, form).now,
  },
  generatedKeys: {
    integer: 'primary key autoincrement',
    bigint: 'primary key autoincrement',
    uuid: `default (${RANDOM_UUID}) primary key`,
  },
  createIndex: (table, columns, name) => `create index ${name} on ${table} (${columns.join(', ')})`,
};
