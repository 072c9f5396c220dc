import { fromFirstWord } from '../../sql/placeholders';

export const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?:--\s|#)[^\n]*|\/\*.*?\*\//gs;

/** The statements in a text, without their strings and comments, but with the comments that MariaDB runs. */
function statementsIn(sql: string): string[] {
  const bare = sql.replace(/\/\*M?!\d*/g, ' ').replace(QUOTED, (text) => (/^['"`]/.test(text) ? "''" : ' '));
  return bare.split(';').map((statement) => statement.replaceAll('*/', ' ').trim());
}

function setsSession(statement: string): boolean {
  if (/^(use|lock)\b|^flush\b.*\b(read\s+lock|for\s+export)\b/is.test(statement)) return true;
  if (!/^set\b(?!\s+(statement|password|default\s+role)\b)/i.test(statement)) return false;
  let list = statement.slice('set'.length);
  for (let before = ''; before !== list;) [before, list] = [list, list.replace(/\([^()]*\)/g, '')];
  // A user variable changes only the statements that name it.
  return list.split(',').some((assignment) => !/^\s*(@(?!@)|(@@)?global\b)/i.test(assignment));
}

export function leavesState(sql: string): boolean {
  const possible = sql.includes(';') || /^(set|use|lock|flush)\b/i.test(fromFirstWord(sql));
  return possible && statementsIn(sql).some(setsSession);
}

const RUNS_OTHERS = /^(call|execute|begin\s+not\s+atomic|if|case|loop|while|repeat|for)\b/i;
const EVER_CHANGING = 'timestamp|rand_seed|insert_id|identity|_count$|gtid|in_transaction';
const STATE =
  "select concat_ws(' ', database(), current_role(), sum(crc32(concat(variable_name, variable_value)))), @@in_transaction " +
  `from information_schema.session_variables where lower(variable_name) not regexp '${EVER_CHANGING}' limit 1`;

export function stateQuery(sql: string): string | undefined {
  const statements = sql.includes(';') ? statementsIn(sql) : [fromFirstWord(sql)];
  return statements.some((statement) => RUNS_OTHERS.test(statement)) ? STATE : undefined;
}
