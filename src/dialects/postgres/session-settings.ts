interface Setting {
  readonly value: string;
  /** The values that serve as well. */
  readonly fits: RegExp;
  /** The server tells the client when it changes. A pooler then keeps it for that client, and it keeps no other. */
  readonly reported?: true;
}

/** The settings of a session that the library relies on. All others are the server owner's to choose. */
const SETTINGS: Readonly<Record<string, Setting>> = {
  // now() must agree with what is written to a column without a zone.
  TimeZone: { value: 'UTC', fits: /^UTC$/, reported: true },
  // The only style that the readers parse.
  DateStyle: { value: 'ISO', fits: /^ISO/, reported: true },
  // Text is sent and decoded as this.
  client_encoding: { value: 'UTF8', fits: /^UTF8$/, reported: true },
  // It decides where a string ends, in a fragment and in the literals that createTables() writes.
  standard_conforming_strings: { value: 'on', fits: /^on$/, reported: true },
  // Below 1, a float is sent rounded, and can then be neither found nor written back.
  extra_float_digits: { value: '1', fits: /^[1-3]$/ },
  // The only format that the reader parses.
  bytea_output: { value: 'hex', fits: /^hex$/ },
  // Without it, a null in an array is stored as the text NULL.
  array_nulls: { value: 'on', fits: /^on$/ },
  // A statement that was just prepared must be planned for its values.
  plan_cache_mode: { value: 'auto', fits: /^(auto|force_custom_plan)$/ },
};

const ENTRIES = Object.entries(SETTINGS);

/**
 * Gives whether there is a pooler, and for each setting a value if it had to be changed. A pooler invents the process id
 * that it tells the client. Behind one, what it does not keep for the client must not stay on a shared connection.
 */
export function setUpSql(processId: number): string {
  const pooled = `pg_backend_pid() <> ${Number(processId)}`;
  const changes = ENTRIES.map(([name, { value, fits, reported }]) =>
    reported
      ? `set_config('${name}', '${value}', false)`
      : `case when current_setting('${name}', true) !~ '${fits.source}' then set_config('${name}', '${value}', ${pooled}) end`,
  );
  return `select ${[pooled, ...changes].join(', ')}`;
}

/** Behind a pooler: the statement that makes, for one transaction, the changes that `setUpSql` could not make last. */
export function localSettingsSql(changed: readonly unknown[]): string | undefined {
  const owed = ENTRIES.filter(([, { reported }], index) => !reported && changed[index] !== null);
  const changes = owed.map(([name, { value }]) => `set_config('${name}', '${value}', true)`);
  return changes.length > 0 ? `select ${changes.join(', ')}` : undefined;
}

export function isMisfit(name: string, value: string): boolean {
  return SETTINGS[name]?.fits.test(value) === false;
}
