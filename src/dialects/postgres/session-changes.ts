import { fromFirstWord, QUOTED } from '../../sql/placeholders';

const SETS = String.raw`(set\s+(?!(local|transaction|constraints)\b)|reset\s|discard\s+all\b|update\s+pg_settings\b)`;
const STATEMENT_SETS = new RegExp(String.raw`(^|;)\s*${SETS}`, 'i');
const BLOCK_SETS = new RegExp(
  String.raw`(;|\b(begin|then|else|loop)\s|\bexecute\s+(format\s*\(\s*)?'+)\s*${SETS}`,
  'i',
);
const TRUE = /^'?(t|true|on|yes|1)'?$/i;

/** Without strings and comments, and with single spaces. A string that spells true stays, as set_config() may be given one. */
function bare(sql: string): string {
  const masked = (text: string): string => {
    if (/^(--|\/\*)/.test(text)) return ' ';
    return TRUE.test(text) || text === '"set_config"' ? text.replaceAll('"', '') : "''";
  };
  return sql.replace(QUOTED, masked).replace(/\s+/g, ' ');
}

/** Whether some call of set_config() is not known to be for the transaction alone. */
function configuresSession(sql: string, bindings: readonly unknown[]): boolean {
  let position = 0;
  const text = sql.replace(/(?<!\\)\?/g, () => `$${++position}`);
  return [...text.matchAll(/\bset_config\s*\(/gi)].some((call) => {
    let [depth, last] = [1, ''];
    for (const character of text.slice(call.index + call[0].length)) {
      if (character === '(') depth++;
      else if (character === ')' && --depth === 0) break;
      last = character === ',' && depth === 1 ? '' : last + character;
    }
    const isLocal = last.replace(/::\s*bool\w*/i, '').trim();
    return !TRUE.test(isLocal.replace(/^\$(\d+)$/, (_, place: string) => String(bindings[Number(place) - 1])));
  });
}

export function leavesState(sql: string, bindings: readonly unknown[]): boolean {
  if (!/;|set_config|pg_settings/i.test(sql) && !/^(set|reset|discard)\b/i.test(fromFirstWord(sql))) return false;
  const text = bare(sql);
  if (STATEMENT_SETS.test(text) || configuresSession(text, bindings)) return true;
  if (!/(^|;) ?do\b/i.test(text)) return false;
  const block = sql.replace(/--[^\n]*|\/\*.*?\*\//gs, ' ').replace(/\s+/g, ' ');
  return BLOCK_SETS.test(block) || configuresSession(block, []);
}

const STATE =
  "select concat_ws(' ', current_user, string_agg(name || '=' || setting, ' ' order by name)) " +
  "from pg_catalog.pg_settings where source = 'session' and name not like 'transaction%'";

export function stateQuery(sql: string): string | undefined {
  return /^call\b/i.test(fromFirstWord(sql)) ? STATE : undefined;
}
