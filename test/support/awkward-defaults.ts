/** Defaults that a server's owner could choose, each of which would change a result if a session kept it. */
export const POSTGRES_SETTINGS = {
  DateStyle: 'German',
  TimeZone: 'Pacific/Chatham',
  IntervalStyle: 'sql_standard',
  extra_float_digits: -3,
  bytea_output: 'escape',
  standard_conforming_strings: 'off',
  backslash_quote: 'off',
  array_nulls: 'off',
  client_encoding: 'LATIN1',
  transform_null_equals: 'on',
  plan_cache_mode: 'force_generic_plan',
};

const MODES =
  'ORACLE,ANSI,EMPTY_STRING_IS_NULL,PAD_CHAR_TO_FULL_LENGTH,ONLY_FULL_GROUP_BY,HIGH_NOT_PRECEDENCE,' +
  'NO_BACKSLASH_ESCAPES,NO_UNSIGNED_SUBTRACTION';

export const MARIADB_FLAGS = [
  '--autocommit=0',
  '--completion-type=CHAIN',
  `--sql-mode=${MODES}`,
  '--character-set-server=latin1',
  '--skip-character-set-client-handshake',
  '--default-time-zone=+12:45',
  '--div-precision-increment=0',
  '--max-sort-length=64',
  '--max-recursive-iterations=2',
  '--group-concat-max-len=4',
  '--lc-messages=de_DE',
  '--old-mode=',
  '--innodb-rollback-on-timeout',
];

/** These have no flag. */
export const MARIADB_GLOBALS =
  'set global sql_select_limit = 2, global sql_auto_is_null = 1, global sql_quote_show_create = 0';
