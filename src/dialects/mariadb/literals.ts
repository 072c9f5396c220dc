import { singleQuote } from '../shared-sql';

/** A decimal that is sent as digits. In quotes it would be compared as a double. */
export class Digits {
  constructor(private readonly digits: string) {}

  toString(): string {
    return this.digits;
  }

  toJSON(): string {
    return this.digits;
  }

  /** The hook that mysql2 looks for, when a binding reaches it through knex. */
  toSqlString(): string {
    return this.digits;
  }
}

/**
 * A binding as SQL. Values travel inside the text, as they do under knex, so a statement has no limit on their
 * number. No backslash is ever written, so the text means the same with NO_BACKSLASH_ESCAPES on or off.
 */
export function literal(binding: unknown): string {
  if (typeof binding === 'string') {
    return /[\\\0]/.test(binding) ? `_utf8mb4 x'${Buffer.from(binding).toString('hex')}'` : singleQuote(binding);
  }
  // Unlike x'…', this is a number to a BIT, and bytes to anything else.
  if (Buffer.isBuffer(binding)) return binding.length > 0 ? `0x${binding.toString('hex')}` : "x''";
  if (Array.isArray(binding))
    return binding.map((item) => (Array.isArray(item) ? `(${literal(item)})` : literal(item))).join(', ');
  return String(binding);
}
