import type { Codec } from '../../mapping/types/codec';
import { type Count, isTemporal, TEXT_FORM } from '../../mapping/types/stored-form';
import type { Encoded } from '../../mapping/types/column-types';
import type { TypeName } from '../../sql/types';
import type { Forms, Raw, Reader } from '../dialect';
import { singleQuote, zonelessTimestamp } from '../shared-sql';
import { READERS, Unreadable } from '../readers';

/** One way to hold the values of a type. */
export interface Form {
  /** An `exact` value is for comparing: one that the form cannot hold sorts between its neighbours, and equals none. */
  write(value: Encoded, exact: boolean): Raw;
  /** SQL that is true for a value in this form. */
  fits(sql: string): string;
  /** SQL for the present time, which any program can run. */
  readonly now?: string;
  /** Set where stored values do not compare as they are. They are brought into this form first. */
  readonly comparedAs?: string;
}

const OWN_TIMESTAMP = 'YYYY-MM-DD HH:MM:SS[.SSS]';
const EXACT_TIMESTAMP = 'YYYY-MM-DD HH:MM:SS.SSSSSSSSS';
const JULIAN_EPOCH = 210_866_760_000_000;
const DAY = 86_400_000;

/** The milliseconds of a whole second, and the digits after it. */
function split(iso: Encoded): [number, string] {
  const text = iso as string;
  return text.length === 10 ? [Date.parse(text), ''] : [Date.parse(`${text.slice(0, 19)}Z`), text.slice(20, -1)];
}

// Text affinity turns a number into its digits.
const isNumber = (sql: string): string => `(typeof(${sql}) <> 'blob' and ${sql} = cast(${sql} as numeric))`;
const within = (sql: string, low: number, high: number): string => `cast(${sql} as numeric) between ${low} and ${high}`;

function counted(places: number, whole: boolean): Form {
  const unit = 10 ** places;
  const now = `unixepoch('now', 'subsec')`;
  return {
    write(iso, exact) {
      const [time, fraction] = split(iso);
      const units = BigInt(time / 1000) * BigInt(unit) + BigInt(fraction.slice(0, places).padEnd(places, '0'));
      const rest = Number(`0.${fraction.slice(places)}`);
      return rest > 0 && (exact || !whole) ? Number(units) + rest : units;
    },
    fits: (sql) =>
      [
        isNumber(sql),
        within(sql, -62_135_596_800 * unit, 253_402_300_800 * unit),
        ...(whole ? [`${sql} = cast(${sql} as integer)`] : []),
        // A date of our time in a coarser unit would be an odd moment early in 1970.
        ...(places > 0 ? [`not (${within(sql, unit * 1e6, unit * 4e6)} and ${sql} % ${unit} <> 0)`] : []),
      ].join(' and '),
    now: whole ? (places === 0 ? 'unixepoch()' : `cast(round(${now} * ${unit}) as integer)`) : now,
  };
}

const COUNTED: Readonly<Record<Count, Form>> = {
  'julian days': {
    write: (iso) => (Date.parse(iso as string) + JULIAN_EPOCH) / DAY,
    fits: (sql) => `${isNumber(sql)} and ${within(sql, 1_721_425, 5_373_485)}`,
    now: "julianday('now')",
  },
  seconds: counted(0, true),
  'fractional seconds': counted(0, false),
  milliseconds: counted(3, true),
  microseconds: counted(6, true),
};

function written([, separator, fixed = '', optional = '', trimmed, zone = '']: RegExpExecArray): Form {
  const places = trimmed ? 9 : (fixed || optional).length;
  const [, sign = '+', hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  const offset = Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes));
  const clock = `????-??-??${separator}??:??:??`;
  const shown = (digits: string): string =>
    trimmed ? digits.replace(/0+$/, '') : optional && Number(digits) === 0 ? '' : digits;
  const digits = `substr(strftime('%f', 'now') || '000000', 3, ${places && places + 1})`;
  const fraction = trimmed
    ? `rtrim(rtrim(${digits}, '0'), '.')`
    : optional
      ? `replace(${digits}, '.${'0'.repeat(places)}', '')`
      : digits;
  return {
    write(iso, exact) {
      const [time, all] = split(iso);
      const start = new Date(time + offset * 60_000).toISOString().slice(0, 19).replace('T', separator);
      const between = exact && Number(all.slice(places)) > 0;
      const kept = all.slice(0, places).padEnd(places, '0');
      const tail = between ? kept : shown(kept);
      return `${start}${tail && '.'}${tail}${zone}${between ? '~' : ''}`;
    },
    fits(sql) {
      const like = (tail: string): string => `${sql} glob '${clock}${tail}${zone}'`;
      const full = like(places ? `.${'[0-9]'.repeat(places)}` : '');
      if (trimmed) return `(${like('')} or ${like('.*[1-9]')} and not ${like('.*[^0-9]*')})`;
      return optional ? `(${like('')} or ${full} and not ${like(`.${'0'.repeat(places)}`)})` : full;
    },
    now: `strftime('%Y-%m-%d${separator}%H:%M:%S', 'now', '${offset} minutes') || ${fraction} || '${zone}'`,
    // "Z" sorts after the point and the digits of a longer fraction.
    comparedAs: !fixed && places > 0 && /^[A-Z]/.test(zone) ? EXACT_TIMESTAMP : undefined,
  };
}

function words(yes: string, no: string): Form {
  return { write: (value) => (value ? yes : no), fits: (sql) => `${sql} in ('${yes}', '${no}')` };
}

function cased(change: 'upper' | 'lower'): Form {
  return {
    write: (value) => (change === 'upper' ? (value as string).toUpperCase() : value) as string,
    // The column's collation decides, so one that ignores case takes both.
    fits: (sql) => `length(${sql}) = 36 and ${sql} = ${change}(${sql})`,
  };
}

const inMilliseconds = written(TEXT_FORM.exec(OWN_TIMESTAMP) as RegExpExecArray);

const OWN: Partial<Record<TypeName, Form>> = {
  // A Date that was read with microseconds is bound with them.
  timestamp: {
    write: (iso) =>
      zonelessTimestamp(
        (iso as string).length === 10
          ? `${iso} 00:00:00`
          : (iso as string).replace(/(?<=\.\d{3}(\d{3})?)(000)+Z$/, 'Z'),
      ),
    fits: (sql) =>
      `${inMilliseconds.fits(sql)} or ${sql} glob '????-??-?? ??:??:??.${'[0-9]'.repeat(6)}' and ${sql} not glob '*000'`,
  },
  date: { write: (value) => (value as string).slice(0, 10), fits: (sql) => `${sql} glob '????-??-??'` },
  boolean: { write: (value) => BigInt(value as boolean), fits: isNumber },
  uuid: cased('lower'),
  json: { write: (value) => value as string, fits: (sql) => `not (typeof(${sql}) = 'blob' and json_valid(${sql}, 8))` },
};

const known = new Map<string, Form>([
  ...Object.entries(COUNTED),
  ['t/f', words('t', 'f')],
  ['true/false', words('true', 'false')],
  ['upper case', cased('upper')],
  ['jsonb', { ...(OWN.json as Form), fits: () => '1', comparedAs: '' }],
]);

/** Without a name, the form that we choose. */
export function formOf(base: TypeName, name: string | undefined): Form {
  if (!name) return OWN[base] as Form;
  if (name === 'mixed') {
    const fits = (sql: string): string => `readable(${sql}, '${base}')`;
    return { ...formOf(base, undefined), fits, comparedAs: base === 'timestamp' ? EXACT_TIMESTAMP : '' };
  }
  if (!known.has(name)) known.set(name, written(TEXT_FORM.exec(name) as RegExpExecArray));
  return known.get(name) as Form;
}

/** The name of the form that an expression of this type has inside a statement. */
export function comparedForm({ base, form }: Codec): string {
  return form ? (formOf(base, form).comparedAs ?? form) : '';
}

const UNITS: Readonly<Record<string, number>> = {
  seconds: 1e6,
  'fractional seconds': 1e6,
  milliseconds: 1e3,
  microseconds: 1,
};

/** Where no unit is stated, the one that puts the number between 1973 and 5138. */
export function unitOf(count: number): Count {
  const size = Math.abs(count);
  if (count > 1_721_425 && count < 5_373_485) return 'julian days';
  return size < 1e11 ? 'seconds' : size < 1e14 ? 'milliseconds' : 'microseconds';
}

/** A stored timestamp of any form as ISO text, with all its digits. */
function isoOf(raw: NonNullable<Raw>, form: string): string {
  let time: number;
  let fraction: string;
  if (typeof raw === 'string' && !/^-?[\d.]+$/.test(raw)) {
    time = (READERS.timestamp(raw.replace(/ ?UTC$/, 'Z')) as Date).getTime();
    fraction = /:\d\d\.(\d+)/.exec(raw)?.[1] ?? '';
  } else {
    const count = Number(raw);
    const unit = form in COUNTED ? form : unitOf(count);
    const micro = unit in UNITS ? count * UNITS[unit] : Math.round(count * DAY - JULIAN_EPOCH) * 1000;
    if (!(Math.abs(micro) < 2.6e17)) throw new Unreadable(`is no timestamp in ${unit}`);
    const exact = typeof raw === 'bigint' && unit in UNITS ? raw * BigInt(UNITS[unit]) : BigInt(Math.round(micro));
    const rest = ((exact % 1_000_000n) + 1_000_000n) % 1_000_000n;
    time = Number((exact - rest) / 1000n);
    fraction = String(rest).padStart(6, '0');
  }
  if (Number.isNaN(time)) throw new Unreadable('is no timestamp');
  return `${new Date(time).toISOString().slice(0, -4)}${fraction.padEnd(3, '0')}Z`;
}

function encodedOf(raw: NonNullable<Raw>, base: TypeName, form: string): Encoded {
  if (base === 'timestamp') return isoOf(raw, form);
  if (base === 'date') return /^\d{4}-/.test(String(raw)) ? String(raw).slice(0, 10) : isoOf(raw, form).slice(0, 10);
  if (base === 'uuid') return String(raw).toLowerCase();
  return READERS.boolean(typeof raw === 'string' ? raw.toLowerCase() : raw) as boolean;
}

export function formReader({ base, form }: Codec): Reader | undefined {
  if (!form || !isTemporal(base)) return undefined;
  if (base === 'date') return (raw) => encodedOf(raw, base, form);
  return (raw) => READERS.timestamp(isoOf(raw, form).replace('T', ' ').slice(0, -1));
}

/** The SQL function `restated`. What is no value of the type stays as it is. */
export function restated(raw: Raw, base: TypeName, from: string, to: string, exact: bigint): Raw {
  return raw !== null && readable(raw, base, from)
    ? formOf(base, to).write(encodedOf(raw, base, from), exact > 0)
    : raw;
}

export function readable(raw: NonNullable<Raw>, base: TypeName, form = ''): boolean {
  try {
    const value = encodedOf(raw, base, form);
    return base !== 'uuid' || (value as string).length === 36;
  } catch (error) {
    if (error instanceof Unreadable) return false;
    throw error;
  }
}

function restate(sql: string, base: TypeName, from: string, to: string, exact: boolean): string {
  return base === 'json' ? sql : `restated(${sql}, ${[base, from, to].map(singleQuote).join(', ')}, ${Number(exact)})`;
}

export const forms: Forms = {
  column(sql, type) {
    const { base, form = '' } = type;
    if (form === 'jsonb') return `json(${sql})`;
    return comparedForm(type) === form ? sql : restate(sql, base, form, comparedForm(type), true);
  },
  convert(sql, from, to, role) {
    if (to.form === 'jsonb' && role === 'write') return `jsonb(${sql})`;
    if (from && from.base !== to.base && !(isTemporal(from.base) && isTemporal(to.base))) return sql;
    const wanted = role === 'write' ? (to.form ?? '') : comparedForm(to);
    // A number from a fragment is taken to be in the column's unit.
    const given = from ? comparedForm(from) : wanted;
    return from && given === wanted ? sql : restate(sql, to.base, given, wanted, role !== 'write');
  },
};
