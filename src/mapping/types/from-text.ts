import type { TypeName } from '../../sql/types';
import { isRounded, parseJson } from './exact-json';
import { readClock, readDay, readInstant } from './times-from-text';

const TRUTH = new Map<string, boolean>([
  ...['true', 't', '1', 'on', 'yes', 'y'].map((word) => [word, true] as const),
  ...['false', 'f', '0', 'off', 'no', 'n'].map((word) => [word, false] as const),
]);
// "1.000" is left out, as it may be a thousand.
const WHOLE = /^([+-]?\d{1,30})(\.00?)?$/;

/** Reads text from a URL or a form as a value of the type. Gives undefined where it is not plainly one. */
export function readFormText(base: TypeName, input: string, timeZone?: string): unknown {
  if (base === 'text') return input;
  if (base === 'json') return readJson(input.trim());
  const text = tidied(input);
  switch (base) {
    case 'integer':
    case 'bigint': {
      const digits = WHOLE.exec(text)?.[1];
      return digits && (base === 'integer' ? Number(digits) : BigInt(digits));
    }
    case 'float':
      return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined;
    case 'boolean':
      return TRUTH.get(text.toLowerCase());
    case 'timestamp':
      return readInstant(text, timeZone);
    case 'date':
      return readDay(text, timeZone);
    case 'time':
      return readClock(text);
    case 'uuid':
      return text.replace(/^\{(.*)\}$/, '$1').replace(/^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/, '$1-$2-$3-$4-$5');
    case 'binary':
      return readBase64(text);
    default:
      return text;
  }
}

/** Phones and copied text bring wide characters, a true minus, unusual spaces and marks of direction. */
export function tidied(input: string): string {
  return input
    .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replace(/[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069]/g, '')
    .replace(/\p{Zs}/gu, ' ')
    .replaceAll('\u2212', '-')
    .trim();
}

function readJson(text: string): unknown {
  try {
    const value = parseJson(text, true);
    return isRounded(text, value) ? undefined : value;
  } catch {
    return undefined;
  }
}

/** Node would pass over what does not fit. */
function readBase64(given: string): Buffer | undefined {
  const text = given.replace(/\r?\n/g, '');
  const bytes = Buffer.from(text, 'base64');
  const bare = text.replace(/={1,2}$/, '');
  const whole = bytes.toString('base64url') === bare.replaceAll('+', '-').replaceAll('/', '_');
  return whole && (bare === text || text.length % 4 === 0) ? bytes : undefined;
}
