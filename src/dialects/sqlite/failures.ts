import type { Failure } from '../dialect';

const KINDS: Readonly<Record<string, Failure['kind']>> = {
  SQLITE_CONSTRAINT_UNIQUE: 'unique',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'unique',
  SQLITE_CONSTRAINT_ROWID: 'unique',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'foreignKey',
  SQLITE_CONSTRAINT_NOTNULL: 'notNull',
  SQLITE_CONSTRAINT_CHECK: 'check',
  SQLITE_CONSTRAINT_DATATYPE: 'data',
  SQLITE_MISMATCH: 'data',
  SQLITE_TOOBIG: 'data',
  SQLITE_BUSY: 'locked',
  SQLITE_BUSY_RECOVERY: 'locked',
  SQLITE_INTERRUPT: 'cancelled',
  SQLITE_BUSY_SNAPSHOT: 'serialization',
  SQLITE_CANTOPEN: 'connection',
  SQLITE_NOTADB: 'connection',
};

export function classify({ message, code = '' }: Error & { code?: string }): Failure {
  if (message.startsWith('FOREIGN KEY constraint')) return { kind: 'foreignKey' };
  const kind = KINDS[code] ?? (message.includes('pattern too complex') ? 'data' : 'other');
  const subject = /constraint failed: (.*)$/s.exec(message)?.[1];
  if (!subject || kind === 'check') return { kind, constraint: subject };
  const index = /^index '(.*)'$/s.exec(subject)?.[1];
  if (index) return { kind, constraint: index };
  const table = subject.slice(0, subject.indexOf('.'));
  return { kind, table, columns: subject.slice(table.length + 1).split(`, ${table}.`) };
}
