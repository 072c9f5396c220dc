/** The SQL modes that statements rely on. */
const NEEDED_MODES = [
  // A value that does not fit would be cut, and a division by zero stored as NULL, with only a warning.
  'STRICT_ALL_TABLES',
  'ERROR_FOR_DIVISION_BY_ZERO',
  // An UPDATE would read its own new values.
  'SIMULTANEOUS_ASSIGNMENT',
];

/** The SQL modes that would change what a statement means. All others stay as the server has them. */
const BARRED_MODES = [
  // knex escapes quotes with backslashes, so a value could end its own string.
  'NO_BACKSLASH_ESCAPES',
  // Values would not come back as they were written.
  'EMPTY_STRING_IS_NULL',
  'PAD_CHAR_TO_FULL_LENGTH',
  // NOT would bind more tightly than a comparison.
  'HIGH_NOT_PRECEDENCE',
  // MariaDB does not see that a key decides the other columns of its row.
  'ONLY_FULL_GROUP_BY',
  // These change the grammar or the types, or would bring one of the above back. The harmless modes in them stay.
  ...['ORACLE', 'MSSQL', 'MAXDB', 'DB2', 'POSTGRESQL', 'ANSI', 'MYSQL323', 'MYSQL40'],
];

/** The server passes over the empty items that this leaves in the list. */
function modeWithout(modes: readonly string[]): string {
  return modes.reduce((list, mode) => `replace(${list}, ',${mode},', ',')`, "concat(',', @@sql_mode, ',')");
}

/** The driver writes UTF-8, and its own collation is the one to fall back on. */
const CHARACTER_SETS = {
  character_set_client: 'utf8mb4',
  character_set_results: 'utf8mb4',
  collation_connection: "if(@@character_set_connection = 'utf8mb4', @@collation_connection, 'utf8mb4_unicode_ci')",
};

/** What the code relies on. A limit that fails a statement aloud, such as sql_safe_updates, is the server owner's. */
const SETTINGS = {
  // A write outside a transaction is stored once it is acknowledged.
  autocommit: '1',
  // COMMIT neither begins another transaction nor closes the connection.
  completion_type: "'NO_CHAIN'",
  ...CHARACTER_SETS,
  sql_mode: `concat(${modeWithout(BARRED_MODES)}, '${NEEDED_MODES.join(',')}')`,
  // TIMESTAMP columns and now() follow the session's zone.
  time_zone: "'+00:00'",
  // At these limits the server cuts a result short, with at most a warning.
  sql_select_limit: '18446744073709551615',
  max_recursive_iterations: '4294967295',
  group_concat_max_len: '1073741824',
  // Below their defaults, averages lose digits, and text sorts by a shorter prefix than a cursor compares.
  div_precision_increment: 'greatest(@@div_precision_increment, 4)',
  max_sort_length: 'greatest(@@max_sort_length, 1024)',
  // "id is null" would find the row that was inserted last.
  sql_auto_is_null: '0',
  // The names of constraints and columns are read from messages and from the catalog's SQL.
  lc_messages: "'en_US'",
  sql_quote_show_create: '1',
};

function setAll(settings: Readonly<Record<string, string>>): string {
  const assignments = Object.entries(settings).map(([name, value]) => `${name} = ${value}`);
  return `set ${assignments.join(', ')}`;
}

export const SET_UP = setAll(SETTINGS);

/** Puts back the settings that decide where a literal ends. */
export const RESTORE_LITERALS = setAll({ ...CHARACTER_SETS, sql_mode: modeWithout(['NO_BACKSLASH_ESCAPES']) });
