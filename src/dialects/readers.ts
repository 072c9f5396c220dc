import { plainDigits } from '../mapping/values';
import type { TypeName } from '../sql/types';
import type { Reader } from './dialect';

/** A stored value that its column's type cannot hold. The caller knows the column, and names it. */
export class Unreadable extends Error {}

function fail(reason: string): never {
  throw new Unreadable(reason);
}

function readInteger(raw: unknown): number {
  const value = Number(raw);
  return Number.isSafeInteger(value) ? value : fail("is no integer in JavaScript's safe range; try bigint or decimal");
}

/** For 64-bit results of no declared type, such as a hand-written count(*). */
export function readWholeNumber(raw: unknown): number | bigint {
  const value = Number(raw);
  return Number.isSafeInteger(value) ? value : BigInt(raw as string);
}

const TIMESTAMP =
  /^(\d{4,})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d)(?::(\d\d)(\.\d+)?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?( BC)?$/;
const MAX_TIME = 8.64e15;

/** Reads a timestamp, as UTC unless it names an offset. `new Date(text)` would take the process's zone. */
function readTimestamp(raw: unknown): Date {
  if (typeof raw !== 'string') return new Date(Number(raw));
  const quick = readCommonTimestamp(raw);
  if (!Number.isNaN(quick)) return new Date(quick);
  if (raw === 'infinity' || raw === '-infinity') return new Date(raw[0] === '-' ? -MAX_TIME : MAX_TIME);
  const match = TIMESTAMP.exec(raw);
  if (!match || match[2] === '00' || match[3] === '00') fail('is no timestamp');
  const [year, month, day, hours, minutes, seconds] = match.slice(1, 7).map((part) => Number(part ?? 0));
  const [zoneHours, zoneMinutes, zoneSeconds] = match.slice(9, 12).map((part) => Number(part ?? 0));
  const offset = (match[8] === '-' ? -1 : 1) * (zoneHours * 3600 + zoneMinutes * 60 + zoneSeconds);
  const date = new Date(0);
  date.setUTCFullYear(match[12] ? 1 - year : year, month - 1, day);
  date.setUTCHours(hours, minutes, seconds - offset, Number((match[7] ?? '.').slice(1, 4).padEnd(3, '0')));
  return date;
}

// "2026-04-03 12:30:00.123456+00", read digit by digit, as this is the dearest column of a large result.
function readCommonTimestamp(text: string): number {
  const end = text.endsWith('+00') ? text.length - 3 : text.length;
  if (end < 19 || end > 26 || text.charCodeAt(4) !== 45 || (end > 19 && text.charCodeAt(19) !== 46)) return NaN;
  const year = digits(text, 0, 4);
  const month = digits(text, 5, 7);
  if (year < 100 || month === 0) return NaN;
  const fraction = digits(text, 20, end);
  const places = Math.max(end - 20, 0);
  const milliseconds = places > 3 ? Math.floor(fraction / 10 ** (places - 3)) : fraction * 10 ** (3 - places);
  const [day, hours, minutes] = [digits(text, 8, 10), digits(text, 11, 13), digits(text, 14, 16)];
  return Date.UTC(year, month - 1, day, hours, minutes, digits(text, 17, 19), milliseconds);
}

function digits(text: string, from: number, to: number): number {
  let value = 0;
  for (let index = from; index < to; index++) {
    const digit = text.charCodeAt(index) - 48;
    if (digit < 0 || digit > 9) return NaN;
    value = value * 10 + digit;
  }
  return value;
}

function readText(raw: unknown): string {
  return typeof raw === 'string' ? raw : String(raw);
}

/** From a driver's value to the value of each built-in type. A dialect replaces the ones it stores differently. */
export const READERS: Readonly<Record<TypeName, Reader>> = {
  integer: readInteger,
  float(raw) {
    const value = Number(raw);
    return Number.isNaN(value) && raw !== 'NaN' ? fail('is no number') : value;
  },
  bigint(raw) {
    try {
      return BigInt(raw as string);
    } catch {
      return fail('is no integer');
    }
  },
  // A double holds 15 decimal digits; any beyond are noise from arithmetic on it.
  decimal: (raw) => (typeof raw === 'number' ? plainDigits(Number(raw.toPrecision(15))) : readText(raw)),
  text: readText,
  uuid: readText,
  time: (raw) => readText(raw).replace(/\.0*$|(?<=\.\d*[1-9])0+$/, ''),
  date(raw) {
    if (typeof raw !== 'string') return readTimestamp(raw).toISOString().slice(0, 10);
    return raw.length > 10 && /^.{10}[ T]\d/.test(raw) ? raw.slice(0, 10) : raw;
  },
  timestamp: readTimestamp,
  boolean(raw) {
    if (raw === 't' || raw === 'true') return true;
    if (raw === 'f' || raw === 'false') return false;
    return Buffer.isBuffer(raw) ? raw.some(Boolean) : READERS.float(raw) !== 0;
  },
  json(raw) {
    try {
      return JSON.parse(readText(raw));
    } catch {
      return fail('is not JSON');
    }
  },
  // A copy, so that a change made in place differs from the snapshot.
  binary: (raw) => Buffer.from(raw as Buffer),
};
