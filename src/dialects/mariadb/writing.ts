import { type ChosenChange, setList, type Upsert } from '../writing';

/** A join, since an UPDATE with IN scans, and locks, the whole table. DISTINCT makes MariaDB work the keys out first. */
export function changeChosen({ table, alias, set, chosen, key, where }: ChosenChange): string {
  const on = key.map(([column, name]) => `${column} = \`chosen rows\`.${name}`).join(' and ');
  const tables = `${table} join (select distinct * from (${chosen}) as \`keys\`) as \`chosen rows\` on ${on}`;
  const action = set
    ? `update ${tables} set ${setList(set.map(([column, value]) => [`${alias}.${column}`, value]))}`
    : `delete ${alias} from ${tables}`;
  return where.length > 0 ? `${action} where ${where.join(' and ')}` : action;
}

export const OTHER_KEY = '/* another unique key */';

// ON DUPLICATE KEY has no WHERE, and fires for any unique key. The first assignment changes nothing: it decides for the
// others, counts a row that is left alone, and fails on a subquery of two rows if another key was the one that clashed.
export const upsert: Upsert = {
  clause({ table, keys, copied, values, visible }) {
    const first = `${table}.${keys[0]}`;
    const sameKey = keys.map((key) => `${table}.${key} = values(${key})`).join(' and ');
    // The ON clause of a subquery sees the present row only from inside a further SELECT.
    const allowed = copied.length === 0 ? 'false' : visible ? `coalesce((select ${visible}), false)` : 'true';
    const decide = `@scopeline_skipped := @scopeline_skipped + (not (@scopeline_write := ${allowed}))`;
    const clash = `(select ${first} union all select ${first} ${OTHER_KEY})`;
    const set = [...copied.map((column) => [column, `values(${column})`] as const), ...values];
    return `on duplicate key update ${setList([
      [keys[0], `if(${sameKey}, if((${decide}) is null, ${first}, ${first}), ${clash})`],
      ...set.map(([column, value]) => [column, `if(@scopeline_write, ${value}, ${table}.${column})`] as const),
    ])}`;
  },
  trustsKeys: true,
  tally: ['set @scopeline_skipped = 0, @scopeline_write = 0', 'select @scopeline_skipped'],
};
