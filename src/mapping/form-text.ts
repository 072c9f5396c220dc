import type { TypeName } from '../sql/types';
import { RULES } from './values';

const TRUTH = new Map<string, boolean>([
  ...['true', '1', 'on', 'yes'].map((word) => [word, true] as const),
  ...['false', '0', 'off', 'no'].map((word) => [word, false] as const),
]);
const WHOLE = /^[+-]?\d{1,30}$/;
// A space stands where a URL's unescaped "+" was.
const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)(?:(Z)|([+ -])(\d\d):?(\d\d)?)?)?$/i;

/** What to send instead, where that differs from what a program would pass. */
export const FORM_HINTS: Partial<Record<TypeName, string>> = {
  float: 'a number such as 1.5',
  timestamp: 'an ISO date such as 2026-04-03 or 2026-04-03T12:30:00Z',
  binary: 'base64 text',
};

/** Reads text from a URL or a form as a value of the type. Gives undefined where it is not plainly one. */
export function readFormText(base: TypeName, input: string, timeZone = 'UTC'): unknown {
  const text = input.trim();
  switch (base) {
    case 'text':
      return input;
    case 'integer':
      return WHOLE.test(text) ? Number(text) : undefined;
    case 'bigint':
      return WHOLE.test(text) ? BigInt(text) : undefined;
    case 'float':
      return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined;
    case 'boolean':
      return TRUTH.get(text.toLowerCase());
    case 'timestamp':
      return readInstant(text, timeZone);
    case 'date':
      return readInstant(text, 'UTC')?.toJSON() ? text.slice(0, 10) : undefined;
    case 'binary':
      return /^[\w+/-]*={0,2}$/.test(text) ? Buffer.from(text, 'base64') : undefined;
    case 'json':
      try {
        return JSON.parse(text);
      } catch {
        return undefined;
      }
    default:
      return text;
  }
}

function readInstant(text: string, timeZone: string): Date | undefined {
  const [, day, time = '00:00', utc, sign, hours, minutes = '00'] = INSTANT.exec(text) ?? [];
  if (RULES.date.encode(day) === undefined) return undefined;
  if (sign) return new Date(`${day}T${time}${sign === '-' ? '-' : '+'}${hours}:${minutes}`);
  const wall = Date.parse(`${day}T${time}Z`);
  if (utc || timeZone === 'UTC' || Number.isNaN(wall)) return new Date(wall);
  // Around a clock change, a repeated time means its first pass and a skipped one moves forward.
  const [before, after] = [-86_400_000, 86_400_000].map((shift) => wall - offsetAt(wall + shift, timeZone));
  return new Date([before, after].find((instant) => instant + offsetAt(instant, timeZone) === wall) ?? before);
}

function offsetAt(instant: number, timeZone: string): number {
  const text = zoneFormat(timeZone).format(instant);
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(?:([+-])(\d+):(\d+)(?::(\d+))?)?$/.exec(text) ?? [];
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

let lastZone: [string, Intl.DateTimeFormat] | undefined;

/** Throws for an unknown zone. One is kept, as making it costs more than a whole query. */
export function zoneFormat(timeZone: string): Intl.DateTimeFormat {
  if (lastZone?.[0] !== timeZone)
    lastZone = [timeZone, new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' })];
  return lastZone[1];
}
