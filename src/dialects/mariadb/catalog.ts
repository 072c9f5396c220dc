import type { TypeName } from '../../sql/types';
import { type AskText, type Catalog, type CatalogTable, grouped, runs, typeMatching } from '../catalog';
import { doubleQuote } from '../shared-sql';
import { literal } from './literals';
import { syntax } from './syntax';

const TYPES = {
  boolean: /^(tinyint|bit)\(1\)/,
  bigint: /^bigint/,
  integer: /^((tiny|small|medium)?int|year)\b/,
  float: /^(float|double)/,
  decimal: /^decimal/,
  text: /^((var)?char|(tiny|medium|long)?text|enum)\b/,
  uuid: /^uuid/,
  timestamp: /^(datetime|timestamp)/,
  time: /^time/,
  date: /^date/,
  json: /^json/,
  binary: /^((var)?binary|(tiny|medium|long)?blob|bit)\b/,
  spatial: /^(geometry|(multi)?(point|linestring|polygon))/,
};
const HOLDS: Readonly<Record<string, readonly TypeName[]>> = {
  text: ['json'],
  json: ['text'],
  bit: ['integer', 'bigint'],
};

const FORMS = [
  [/^bigint.* unsigned/, 'unsigned'],
  [/^float/, 'single precision'],
] as const;

const NAMES: Readonly<Record<TypeName, string>> = {
  integer: 'bigint',
  bigint: 'bigint',
  float: 'double',
  decimal: 'decimal(65, 30)',
  text: 'longtext',
  uuid: 'uuid',
  time: 'time(6)',
  date: 'date',
  timestamp: 'datetime(6)',
  boolean: 'boolean',
  json: 'json',
  binary: 'longblob',
};
// An index holds 3,072 bytes, which is three such columns.
const KEYED: Partial<Record<TypeName, string>> = {
  text: 'varchar(255)',
  binary: 'varbinary(255)',
};

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', '0': '\0' };

function labelsOf(declared: string): string[] | undefined {
  if (!declared.startsWith('enum(')) return undefined;
  return [...declared.matchAll(/'((?:[^'\\]|''|\\.)*)'/gs)].map(([, label]) =>
    label.replace(/''|\\(.)/gs, (_, escaped?: string) => (escaped === undefined ? "'" : (ESCAPES[escaped] ?? escaped))),
  );
}

async function read(ask: AskText, schemas: readonly string[]): Promise<CatalogTable[]> {
  const [[current]] = await ask('select database()');
  const wanted = literal([current, ...schemas]);
  const rowsBy = async (
    columns: string,
    view: string,
    rest = '',
    schema = 'table_schema',
  ): Promise<ReturnType<typeof grouped>> =>
    grouped(
      await ask(
        `select ${schema}, table_name, ${columns} from information_schema.${view} where ${schema} in (${wanted}) ${rest}`,
      ),
      2,
    );
  const columns = await rowsBy(
    'column_name, column_type, is_nullable, column_default is not null, extra',
    'columns',
    'order by ordinal_position',
  );
  const checks = await rowsBy('check_clause', 'check_constraints', '', 'constraint_schema');
  const indexes = await rowsBy('index_name, non_unique, column_name', 'statistics', 'order by seq_in_index');
  const keys = await rowsBy(
    'constraint_name, column_name, referenced_table_schema, referenced_table_name, referenced_column_name',
    'key_column_usage',
    'and referenced_table_name is not null order by ordinal_position, constraint_name',
  );
  const tables = await ask(
    `select table_schema, table_name, table_type from information_schema.tables where table_schema in (${wanted}) and table_type not in ('SEQUENCE', 'TEMPORARY') order by 1, 2`,
  );

  return tables.map(([schema, table, kind]) => ({
    schema,
    name: table,
    visible: schema === current,
    view: kind === 'VIEW',
    columns: columns(schema, table).map(([name, declared, nullable, defaulted, extra]) => {
      // JSON is text with a check, whose quotes depend on ANSI_QUOTES.
      const spellings = [syntax.quote(name), doubleQuote(name)].map((quoted) => `json_valid(${quoted})`);
      const json = checks(schema, table).some(([clause]) => spellings.includes(clause as string));
      const type = json ? 'json' : typeMatching(TYPES, declared);
      const generated = /GENERATED/.test(extra);
      const holds = declared.startsWith('tinyint')
        ? (['boolean', 'integer'] as const)
        : HOLDS[declared.startsWith('bit') ? 'bit' : (type ?? '')];
      return {
        name,
        declared,
        type,
        holds,
        form: FORMS.find(([pattern]) => pattern.test(declared))?.[1],
        enum: labelsOf(declared),
        nullable: nullable === 'YES',
        defaulted: defaulted === '1' || generated || extra.includes('auto_increment'),
        generated,
      };
    }),
    primaryKey: indexes(schema, table)
      .filter(([index]) => index === 'PRIMARY')
      .map((row) => row[2]),
    indexes: runs(indexes(schema, table)).map((rows) => ({
      unique: rows[0][1] === '0',
      columns: rows.map((row) => row[2]),
    })),
    foreignKeys: runs(keys(schema, table)).map((rows) => ({
      columns: rows.map((row) => row[1]),
      schema: rows[0][2],
      table: rows[0][3],
      references: rows.map((row) => row[4]),
    })),
  }));
}

export const mariadbCatalog: Catalog = {
  read,
  foldsCase: ['columns'],
  columnType: ({ base, array }, keyed) => (array ? 'json' : (keyed && KEYED[base]) || NAMES[base]),
  // MariaDB keeps a CHECK as text, and loses a backslash from a hex literal that names its character set.
  checkLiteral: (value) => literal(value).replace(/^_utf8mb4 /, ''),
  // Naming the character set would also replace the collation that the database was given.
  async tableOptions(ask, schema) {
    const name = schema === undefined ? 'database()' : literal(schema);
    const [found] = await ask(
      `select default_character_set_name from information_schema.schemata where schema_name = ${name}`,
    );
    // A table of MyISAM or Aria would keep what a transaction rolls back.
    const [engine] = await ask(
      'select transactions from information_schema.engines where engine = @@default_storage_engine',
    );
    return (engine?.[0] === 'YES' ? '' : ' engine InnoDB') + (found?.[0] === 'utf8mb4' ? '' : ' character set utf8mb4');
  },
  generatedKeys: {
    integer: 'auto_increment primary key',
    bigint: 'auto_increment primary key',
    uuid: 'default uuid() primary key',
  },
  createIndex: (table, columns) => `alter table ${table} add index (${columns.join(', ')})`,
};
