import type { Dialect } from './dialect';
import { mariadb } from './mariadb';
import { postgres } from './postgres';
import { sqlite } from './sqlite';

/** By URL scheme, and by the name of a knex client. */
export const DIALECTS: ReadonlyMap<string, Dialect> = new Map([
  ['postgres', postgres],
  ['postgresql', postgres],
  ['pg', postgres],
  ['sqlite', sqlite],
  ['better-sqlite3', sqlite],
  ['sqlite3', sqlite],
  ['file', sqlite],
  ['mariadb', mariadb],
  ['mysql', mariadb],
  ['mysql2', mariadb],
]);
