import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { unescape } from 'node:querystring';
import type { Knex } from 'knex';
import { choice, each, readParameters, refusal, type Rules } from '../url-parameters';

const RULES: Rules = {
  mode: choice({ ro: { readonly: true }, rw: { mustExist: true }, rwc: {}, memory: { memory: true } }),
  ...each('connection_limit pool', choice({ 1: {} }, 'SQLite has one connection.')),
  ...each('foreign_keys _foreign_keys _fk', choice({ on: {}, true: {}, 1: {} }, 'Foreign keys are always checked.')),
  cache: choice({ private: {} }, 'The driver has no shared cache.'),
};

/** Prisma writes a plain path after "file:", and other programs a URL with escapes. */
function pathOf(url: string): string {
  const path = url.replace(/^file:(\/\/(localhost(?=\/))?)?(\/(?=[a-z]:\/))?/i, '');
  const name = path.split('?')[0];
  // Prisma's paths start at its schema.
  const nearSchema = name && !isAbsolute(name) ? [join('prisma', name)] : [];
  return ([name, ...nearSchema].find((file) => existsSync(file)) ?? unescape(name)) + path.slice(name.length);
}

export function readUrl(url: string): Knex.BetterSqlite3ConnectionConfig {
  const whole = /^file:/i.test(url) ? pathOf(url) : url.replace(/^sqlite3?:(\/\/)?/i, '');
  const start = whole.search(/\?[\w.-]+=/);
  // A file may have a question mark in its name.
  if (start < 0 || existsSync(whole)) return { filename: whole || ':memory:' };
  const { readonly, mustExist, memory } = readParameters(whole.slice(start), RULES);
  const filename = (!memory && whole.slice(0, start)) || ':memory:';
  if (mustExist && !existsSync(filename))
    throw refusal('mode', `is rw, and there is no file ${JSON.stringify(filename)}.`);
  return readonly ? { filename, options: { readonly: true } } : { filename };
}
