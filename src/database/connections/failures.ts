import type { Failure, Statement } from '../../dialects/dialect';
import {
  CheckViolationError,
  ConnectionError,
  ForeignKeyViolationError,
  InvalidInputError,
  NotNullViolationError,
  QueryError,
  type ScopelineError,
  TimeoutError,
  UniqueViolationError,
  UsageError,
} from '../../errors';

const VIOLATIONS = {
  unique: [UniqueViolationError, 'another row already has that value', 'Use a different one, or upsert().'],
  foreignKey: [ForeignKeyViolationError, 'a row would point at one that is missing', 'Check the related rows.'],
  notNull: [NotNullViolationError, 'a value is required', 'Give one.'],
  check: [CheckViolationError, 'the row fails a check', 'Give values that pass it.'],
} as const;

const CODES: Partial<Record<Failure['kind'], string>> = {
  deadlock: 'DEADLOCK',
  serialization: 'SERIALIZATION_FAILURE',
  locked: 'LOCK_NOT_AVAILABLE',
};

/** Turns a driver's error into one of ours, whose message holds no bound value. */
export function translate(cause: Error, failure: Failure, statement: Statement, label: string): ScopelineError {
  const { kind, table, constraint, columns } = failure;
  const details = { cause, sql: statement.sql, table, constraint, columns };
  if (kind in VIOLATIONS) {
    const [Violation, problem, remedy] = VIOLATIONS[kind as keyof typeof VIOLATIONS];
    const place = columns?.length ? columns.join(', ') : constraint;
    return new Violation(`${label}: ${problem}${place ? ` (${place})` : ''}. ${remedy}`, details);
  }
  const reason = redact(cause.message, statement);
  if (kind === 'connection') return new ConnectionError(`${label}: the connection failed (${reason}).`, { cause });
  if (kind === 'cancelled') return new TimeoutError(`${label}: the database cancelled the statement.`, { cause });
  if (kind === 'data') return new InvalidInputError(`${label}: a value does not fit (${reason}).`, { cause });
  return new QueryError(`${label}: ${reason}`, { ...details, code: CODES[kind] ?? 'QUERY' });
}

export function commitUnknown(label: string, cause: ConnectionError): ConnectionError {
  const message = `${label}: the connection broke before the database answered, so the write may or may not be stored. Check before you repeat it.`;
  return new ConnectionError(message, { code: 'COMMIT_UNKNOWN', cause });
}

export function ended(): UsageError {
  const message =
    'This work has outlived its transaction. Await it inside the transaction, or start it in afterCommit().';
  return new UsageError(message, { code: 'TRANSACTION_ENDED' });
}

export function aborted(cause: unknown): QueryError {
  const message =
    'The transaction was rolled back, because a statement in it failed. To go on after an error, run that statement in a nested transaction.';
  return new QueryError(message, { code: 'TRANSACTION_ABORTED', cause });
}

export function endedEarly(cause: unknown): UsageError {
  const message =
    'A statement ended the transaction that it ran in, so the work before it may be committed. Run that statement outside the transaction.';
  return new UsageError(message, { code: 'TRANSACTION_ENDED', cause });
}

/** Servers quote values in their messages, whole or in part. Of what is quoted, only the statement's own text stays. */
function redact(message: string, { sql, bindings }: Statement): string {
  const names = sql.replace(/["`]/g, '');
  // MariaDB puts the name of the database before a table's.
  const isOwn = (text: string): boolean => names.includes(text.replace(/^\w+\.(?=\w+$)/, ''));
  let text = message.replace(/ near '.*' at line/s, " near '…' at line");
  for (const value of new Set(bindings.flat(2).map(String))) {
    if (value === '' || !text.includes(value) || names.includes(value)) continue;
    const escaped = value.replace(/[^\w\s]/g, '\\$&');
    text =
      value.length > 3 ? text.replaceAll(value, '…') : text.replace(new RegExp(`(?<!\\w)${escaped}(?!\\w)`, 'g'), '…');
  }
  return text.replace(/"([^"]*)"|(?<!\w)'([^']*)'/g, (whole, double?: string, single?: string) =>
    isOwn(double ?? single ?? '') ? whole : `${whole[0]}…${whole[0]}`,
  );
}
