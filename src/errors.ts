interface Details {
  readonly code?: string;
  readonly cause?: unknown;
}

/** The base of every error that Scopeline throws. */
export class ScopelineError extends Error {
  /** Stable across releases, unlike the message. */
  readonly code: string;
  /** The HTTP status that fits, where one does. */
  readonly status: number | undefined;

  constructor(message: string, { code = 'SCOPELINE', cause }: Details = {}, status?: number) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.status = status;
    Object.defineProperty(this, 'name', { value: new.target.name, configurable: true, writable: true });
    // The default of ten frames can end inside the library, short of the caller's line.
    const limit = Error.stackTraceLimit;
    Reflect.set(Error, 'stackTraceLimit', limit && Math.max(limit, 40));
    Error.captureStackTrace(this, new.target);
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
}

/** A model, column, relation or scope is declared wrongly. */
export class DefinitionError extends ScopelineError {
  constructor(message: string, details?: Details) {
    super(message, { code: 'DEFINITION', ...details });
  }
}

/** The program called Scopeline in a way that cannot work. */
export class UsageError extends ScopelineError {
  constructor(message: string, details?: Details) {
    super(message, { code: 'USAGE', ...details });
  }
}

/** One thing that is wrong with an input. */
export interface InputIssue {
  readonly field: string;
  readonly message: string;
}

/** A value does not fit. The message is safe to show to whoever sent it. */
export class InvalidInputError extends ScopelineError {
  /** Each field or parameter at fault. */
  readonly issues: readonly InputIssue[];
  /** For a filter expression, the index of the character at fault. */
  readonly position: number | undefined;

  constructor(message: string, details: Details & { issues?: readonly InputIssue[]; position?: number } = {}) {
    super(message, { code: 'INVALID_INPUT', ...details }, 400);
    this.issues = details.issues ?? [];
    this.position = details.position;
  }
}

/** A row that had to be there is not. */
export class NotFoundError extends ScopelineError {
  constructor(message: string, details?: Details) {
    super(message, { code: 'NOT_FOUND', ...details }, 404);
  }
}

/** Someone else changed the row after it was read. */
export class StaleRecordError extends ScopelineError {
  constructor(message: string, details?: Details) {
    super(message, { code: 'STALE_RECORD', ...details }, 409);
  }
}

/** The database could not be reached, or the connection to it broke. */
export class ConnectionError extends ScopelineError {
  constructor(message: string, details?: Details) {
    super(message, { code: 'CONNECTION', ...details }, 503);
  }
}

/** A statement, or the wait for a connection, ran out of time or was aborted. */
export class TimeoutError extends ScopelineError {
  constructor(message: string, details?: Details) {
    super(message, { code: 'TIMEOUT', ...details }, 503);
  }
}

interface QueryDetails extends Details {
  readonly sql?: string;
  readonly table?: string;
  readonly constraint?: string;
  readonly columns?: readonly string[];
}

/** The database refused a statement. `cause` is the driver's error, which may quote values. */
export class QueryError extends ScopelineError {
  /** The statement, with placeholders in place of its values. */
  readonly sql: string | undefined;
  readonly table: string | undefined;
  readonly constraint: string | undefined;
  /** Columns by their names in the database; empty where the database does not tell. */
  readonly columns: readonly string[];

  constructor(message: string, details: QueryDetails = {}, status?: number) {
    super(message, { code: 'QUERY', ...details }, status);
    this.sql = details.sql;
    this.table = details.table;
    this.constraint = details.constraint;
    this.columns = details.columns ?? [];
  }
}

/** Another row already holds that key or unique value. */
export class UniqueViolationError extends QueryError {
  constructor(message: string, details?: QueryDetails) {
    super(message, { code: 'UNIQUE_VIOLATION', ...details }, 409);
  }
}

/** The row points at one that is missing, or other rows still point at it. */
export class ForeignKeyViolationError extends QueryError {
  constructor(message: string, details?: QueryDetails) {
    super(message, { code: 'FOREIGN_KEY_VIOLATION', ...details }, 409);
  }
}

/** A column that needs a value got none. */
export class NotNullViolationError extends QueryError {
  constructor(message: string, details?: QueryDetails) {
    super(message, { code: 'NOT_NULL_VIOLATION', ...details }, 400);
  }
}

/** The row fails a check constraint. */
export class CheckViolationError extends QueryError {
  constructor(message: string, details?: QueryDetails) {
    super(message, { code: 'CHECK_VIOLATION', ...details }, 400);
  }
}

// A minifier renames classes, and leaves keys alone.
for (const [value, type] of Object.entries({
  ScopelineError,
  DefinitionError,
  UsageError,
  InvalidInputError,
  NotFoundError,
  StaleRecordError,
  ConnectionError,
  TimeoutError,
  QueryError,
  UniqueViolationError,
  ForeignKeyViolationError,
  NotNullViolationError,
  CheckViolationError,
})) {
  Object.defineProperty(type, 'name', { value });
}

export function unsupported(feature: string, database: string, remedy = ''): UsageError {
  return new UsageError(`${feature} is not supported on ${database}. ${remedy}`.trim(), { code: 'UNSUPPORTED' });
}

export function invalid(field: string, message: string): InvalidInputError {
  return new InvalidInputError(message, { issues: [{ field, message }] });
}

/** The second sentence of a message about an unknown name. */
export function suggest(name: unknown, known: Iterable<string>): string {
  const names = [...known];
  const typed = String(name).slice(0, 64).toLowerCase();
  const [best] = names
    .map((candidate) => ({ candidate, edits: distance(typed, candidate.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  if (!best) return 'There are none.';
  if (best.edits <= Math.max(2, typed.length / 4) && best.edits < best.candidate.length) {
    return `Did you mean "${best.candidate}"?`;
  }
  return `Use one of: ${names.join(', ')}.`;
}

/** A name as a message shows it: quoted, escaped and of bounded length, since it may come from a request. */
export function quoted(name: unknown): string {
  const text = typeof name === 'string' ? name : typeof name;
  return JSON.stringify(text.length > 64 ? `${text.slice(0, 64)}…` : text);
}

/** Refuses a misspelt option, which would otherwise be ignored. */
export function checkOptions(where: string, options: object, known: readonly string[], Fault = UsageError): void {
  for (const key in options) {
    if (!known.includes(key)) throw new Fault(`${where} has no option ${quoted(key)}. ${suggest(key, known)}`);
  }
}

function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}
