import type { TypeName } from '../../sql/types';
import { type Ask, type ColumnFacts, type FactFinder, typeOfDefault, uniqueKeys, type WriteEvent } from '../facts';
import { doubleQuote, singleQuote } from '../shared-sql';

const COLUMNS = `select c.oid, c.relkind, a.attname, t.typname, a.attgenerated <> '',
    coalesce(pg_get_expr(d.adbin, d.adrelid), t.typdefault), s.oid::regclass,
    has_table_privilege(s.oid, 'select') and has_schema_privilege(s.relnamespace, 'usage')
  from pg_class c
  join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
  join pg_type t on t.oid = a.atttypid
  left join pg_attrdef d on d.adrelid = c.oid and d.adnum = a.attnum
  left join pg_class s on s.relkind = 'S' and s.oid = case
    when a.attidentity <> '' then (select min(objid) from pg_depend where refclassid = 'pg_class'::regclass
      and refobjid = c.oid and refobjsubid = a.attnum and classid = 'pg_class'::regclass and deptype = 'i')
    when pg_get_expr(d.adbin, d.adrelid) like 'nextval(%::regclass)' then (select min(refobjid) from pg_depend
      where classid = 'pg_attrdef'::regclass and objid = d.oid and refobjid <> c.oid) end
  where c.oid = to_regclass($1)`;

const KEYS = `select i.indexrelid, a.attname, pg_get_expr(i.indpred, i.indrelid)
  from pg_index i cross join generate_series(0, i.indnkeyatts - 1) as place
  left join pg_attribute a on a.attrelid = i.indrelid and a.attnum = i.indkey[place]
  where i.indrelid = $1 and i.indisunique and i.indisvalid`;

// A write to a table fires the triggers of its partitions too. Bit 2 of a trigger's type says BEFORE.
const TRIGGERS = `with recursive family (id) as (
    select $1::oid union select inhrelid from pg_inherits join family on inhparent = id
  ), events (name, bit, code) as (values ('insert', 4, '3'), ('update', 16, '2'), ('delete', 8, '4'))
  select name, tgtype & 2 = 0 from family join pg_trigger on tgrelid = id and not tgisinternal
    join events on tgtype & bit <> 0
  union select name, true from pg_rewrite join events on ev_type::text = code where ev_class = $1::oid`;

const HOLDS = new Map<unknown, TypeName>([
  ['int2', 'integer'],
  ['int4', 'integer'],
  ['int8', 'bigint'],
  ['float4', 'float'],
  ['float8', 'float'],
  ['bool', 'boolean'],
  ['timestamp', 'timestamp'],
  ['timestamptz', 'timestamp'],
  ['date', 'date'],
]);

/** Whether a sequence is far from the end of JavaScript's safe integers. */
async function isLow(ask: Ask, sequence: string): Promise<boolean> {
  return Math.abs(Number((await ask(`select last_value from ${sequence}`))[0][0])) < 2 ** 52;
}

export const facts: FactFinder = {
  async read(ask, name, schema) {
    const rows = await ask(COLUMNS, [(schema ? `${doubleQuote(schema)}.` : '') + doubleQuote(name)]);
    if (rows.length === 0) return undefined;
    const [[oid, kind]] = rows;
    const columns = new Map<string, ColumnFacts>();
    for (const [, , column, type, generated, fallback, sequence, readable] of rows as string[][]) {
      const high = type === 'int8' && readable === 't' && !(await isLow(ask, sequence));
      columns.set(column.toLowerCase(), {
        holds: HOLDS.get(type),
        fills: sequence ? (high ? 'bigint' : 'integer') : typeOfDefault(fallback),
        generated: generated === 't',
        latest: sequence ? `${doubleQuote(column)} = (select currval(${singleQuote(sequence)}))` : undefined,
      });
    }
    const triggers = (await ask(TRIGGERS, [oid])).map(([event, late]) => ({
      event: event as WriteEvent,
      late: late === 't',
    }));
    return { view: kind === 'v', columns, keys: uniqueKeys(await ask(KEYS, [oid])), triggers };
  },
};
