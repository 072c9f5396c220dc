import { types } from 'node:util';

// A Date holds less than a database's timestamp. One that was read keeps the rest, to be bound as it was stored.

const [YEAR_1, YEAR_10000, DAY] = [-62_135_596_800_000, 253_402_300_800_000, 86_400_000];

/** Makes its argument the `this` of a subclass, which so adds private fields to an object that is not its own. */
class Host {
  constructor(target: object) {
    return target;
  }
}

// Private fields are invisible to equality, and cost a fraction of a WeakMap's entry.
class Stamp extends Host {
  readonly #time: number;
  readonly #rest: number | string;

  constructor(date: Date, rest: number | string) {
    super(date);
    this.#time = date.getTime();
    this.#rest = rest;
  }

  /** Lapses once the Date is set to another time. */
  static restOf(date: Date): number | string | undefined {
    return #rest in date && Object.is(date.#time, (date as Date).getTime()) ? date.#rest : undefined;
  }
}

/** `rest` is the microseconds beyond the Date's millisecond, or else the whole text to bind in its place. */
export function stamped(date: Date, rest: number | string): Date {
  if (rest !== 0) new Stamp(date, rest);
  return date;
}

/** Whether it is a Date without a stamp, at the millisecond of the other. */
export function isPlainCopy(value: unknown, of: unknown): boolean {
  if (!types.isDate(value) || !types.isDate(of)) return false;
  return value.getTime() === of.getTime() && Stamp.restOf(value) === undefined;
}

export function isInRange(time: number): boolean {
  return time >= YEAR_1 && time < YEAR_10000;
}

/** ISO text with three digits of fraction, and more where they were read. What ISO cannot say is in the database's words. */
export function instantText(value: unknown): string | undefined {
  if (!types.isDate(value)) return undefined;
  const [time, rest] = [value.getTime(), Stamp.restOf(value)];
  if (typeof rest === 'string') return rest;
  return isInRange(time) ? `${isoText(time)}${rest ? String(1000 + rest).slice(1) : ''}Z` : undefined;
}

/** The reverse of `instantText`. */
export function instantOf(text: string): Date {
  return text.length === 24 && text[23] === 'Z' ? new Date(text) : stamped(new Date(text), text);
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, '0'));
let lastDay = { start: NaN, text: '' };

/** As `toISOString` without the Z, which is the dearest step of a bulk insert. Rows in a batch mostly share their day. */
function isoText(time: number): string {
  const start = Math.floor(time / DAY) * DAY;
  if (start !== lastDay.start) lastDay = { start, text: new Date(start).toISOString().slice(0, 11) };
  const seconds = Math.floor((time - start) / 1000);
  const clock = `${TWO_DIGITS[Math.floor(seconds / 3600)]}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  return `${lastDay.text}${clock}.${String(1000 + ((time - start) % 1000)).slice(1)}`;
}
