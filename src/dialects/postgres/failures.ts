import type { DatabaseError } from 'pg';
import type { Failure } from '../dialect';

const KINDS: Readonly<Record<string, Failure['kind']>> = {
  '23505': 'unique',
  '23503': 'foreignKey',
  '23001': 'foreignKey',
  '23502': 'notNull',
  '23514': 'check',
  '40001': 'serialization',
  '40P01': 'deadlock',
  '55P03': 'locked',
  '57014': 'cancelled',
};

export function classify(error: Error): Failure {
  const { code = '', severity, table, constraint, column, detail } = error as DatabaseError;
  if (!severity || severity === 'FATAL' || severity === 'PANIC' || /^(08|57P|25P0[34])/.test(code)) {
    return { kind: code === '08P01' && severity === 'ERROR' ? 'other' : 'connection' };
  }
  const kind = KINDS[code] ?? (code.startsWith('22') && code !== '22012' ? 'data' : 'other');
  const listed = kind === 'unique' || kind === 'foreignKey' ? /^[^(]*\((.*?)\)=\(/s.exec(detail ?? '')?.[1] : undefined;
  const columns = listed
    ?.match(/"(?:[^"]|"")*"|[^,\s][^,]*/g)
    ?.map((name) => name.replace(/^"(.*)"$/s, '$1').replaceAll('""', '"'));
  return { kind, table, constraint, columns: column ? [column] : columns };
}
