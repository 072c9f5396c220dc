import type { Failure } from '../dialect';
import { OTHER_KEY } from './writing';

const KINDS = new Map<number, Failure['kind']>(
  Object.entries({
    unique: [1062, 1586],
    foreignKey: [1216, 1217, 1451, 1452],
    notNull: [1048, 1364],
    check: [4025],
    data: [1264, 1265, 1267, 1292, 1366, 1367, 1406, 1690],
    deadlock: [1213],
    serialization: [1020],
    locked: [1205],
    cancelled: [1317, 1969],
    connection: [1040, 1044, 1045, 1049, 1053, 1153, 1927],
  }).flatMap(([kind, numbers]) => numbers.map((number) => [number, kind as Failure['kind']] as const)),
);

// Under ANSI_QUOTES, messages have their names in double quotes.
const NAME = '(`(?:[^`]|``)*`|"(?:[^"]|"")*")';

function unquoted(name: string): string {
  return name.slice(1, -1).replaceAll(name[0].repeat(2), name[0]);
}

export function classify(error: Error): Failure {
  const { errno = -1, fatal, message, sql } = error as Error & { errno?: number; fatal?: boolean; sql?: string };
  if (errno === 1242 && sql?.includes(OTHER_KEY)) return { kind: 'unique' };
  const kind = fatal || errno < 0 ? 'connection' : (KINDS.get(errno) ?? 'other');
  const find = (pattern: string): string[] => (new RegExp(pattern, 's').exec(message) ?? []).slice(1);
  if (kind === 'unique') return { kind, constraint: find(".* for key '(.*)'$")[0] };
  if (kind === 'notNull') return { kind, columns: find("^\\w+ '(.*)' (?:cannot|doesn't)") };
  if (kind === 'check') {
    const [constraint, , table] = find(`^CONSTRAINT ${NAME} failed for ${NAME}\\.${NAME}`).map(unquoted);
    return { kind, table, constraint };
  }
  if (kind !== 'foreignKey') return { kind };
  const [names] = find(`\\.(${NAME}, CONSTRAINT ${NAME} FOREIGN KEY \\(.*?\\)) REFERENCES`);
  if (!names) return { kind };
  const [table, constraint, ...columns] = (names.match(new RegExp(NAME, 'g')) ?? []).map(unquoted);
  return { kind, table, constraint, columns };
}
