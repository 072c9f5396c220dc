/** One statement that was sent to the database. */
export interface QueryEvent {
  /** With placeholders in place of its values. */
  readonly sql: string;
  /** Only under the option `logValues`. */
  readonly values?: readonly unknown[];
  /** Milliseconds, without the wait for a connection. */
  readonly duration: number;
  /** Rows read, or written. */
  readonly rows: number;
  /** Unset for a statement that no model made. */
  readonly model?: string;
  /** The names of the scopes that built it. */
  readonly scopes: readonly string[];
  readonly replica: boolean;
  readonly error?: Error;
}

export function errorType(error: Error & { code?: unknown }): string {
  return typeof error.code === 'string' ? error.code : error.name;
}
