import { types } from 'node:util';
import { DefinitionError, invalid, quoted, suggest, UsageError } from '../../errors';
import { type AnyType, ColumnType, type ColumnTypeOptions, type TypeName } from '../../sql/types';
import { type Encoded, isIrregular, type Rule, RULES, UNSIGNED } from './column-types';
import { AmbiguousNumber, inheritDigits, itemSpellings, type Spelling } from './exact-json';
import { readFormText } from './from-text';

/** Names a value in a message: `User` and `age` give "User.age". */
export interface Subject {
  readonly owner: string;
  readonly property: string;
}

/** A column's type, as every path sees it: filters, writes, rows, relations, aggregates and cursors. */
export class Codec {
  /** The same type without its array, enum and custom parts. */
  readonly plain: Codec;
  readonly #rule: Rule;

  constructor(
    readonly base: TypeName,
    readonly array = false,
    readonly allowed?: readonly unknown[],
    readonly custom?: ColumnTypeOptions<unknown, TypeName>,
    /** How SQLite holds the values, where that is not our own way. */
    readonly form?: string,
    unsigned = false,
  ) {
    this.#rule = unsigned ? UNSIGNED : RULES[base];
    this.plain = array || allowed || custom || form || unsigned ? CODECS[base] : this;
  }

  /** Checks a value and takes a copy that later changes to it cannot reach. */
  encode(value: unknown, subject: Subject, wasRead = false): Encoded {
    if (value === undefined) {
      throw new UsageError(`The value for ${nameOf(subject)} is undefined. Pass null for NULL, or leave it out.`);
    }
    if (value === null) return null;
    try {
      if (!this.array) return this.#encodeOne(value, subject, wasRead);
      if (!Array.isArray(value)) throw misfit(subject, 'an array');
      if (isIrregular(value))
        throw misfit(subject, 'an array of one dimension from index 1. Declare the column as text');
      const spellings = this.base === 'json' ? itemSpellings(value) : undefined;
      return Array.from(value, (item, at) =>
        item === null ? null : this.#encodeOne(item, subject, wasRead, spellings?.[at]),
      );
    } catch (error) {
      if (!(error instanceof AmbiguousNumber)) throw error;
      throw misfit(subject, 'no long number that has moved among others which round alike. Declare the column as text');
    }
  }

  /** `encode` for a value that came from the database, which may hold more than the type or its enum allows. */
  encodeStored(value: unknown, subject: Subject): Encoded {
    return this.encode(value, subject, true);
  }

  /** The value for an encoded one, which may come from another type of the same family. */
  decode(encoded: Encoded): unknown {
    const one = (item: Encoded): unknown => {
      const value = item === null ? null : (RULES[this.base].decode?.(item as string) ?? item);
      return item !== null && this.custom?.decode ? this.custom.decode(value) : value;
    };
    return this.array && encoded !== null ? (encoded as Encoded[]).map(one) : one(encoded);
  }

  /** Turns what a URL, a form or a JSON body holds into a checked value of this type. */
  read(input: unknown, subject: Subject, timeZone?: string): unknown {
    if (input === null) return null;
    if (!this.array) return this.#readOne(input, subject, timeZone);
    return (Array.isArray(input) ? input : [input]).map((item) => this.#readOne(item, subject, timeZone));
  }

  #encodeOne(value: unknown, subject: Subject, wasRead = false, spelling?: Spelling): Encoded {
    const { allowed, custom } = this;
    if (allowed && !wasRead && !allowed.includes(value)) throw misfit(subject, `one of: ${allowed.join(', ')}`);
    const rule = this.#rule;
    const plain = custom?.encode ? inheritDigits(custom.encode(value), value) : value;
    const encoded = rule.encode(plain, spelling);
    if (encoded !== undefined) return encoded;
    if (!rule.isOdd?.(plain)) throw misfit(subject, rule.expected);
    if (wasRead) return plain as Encoded;
    throw misfit(
      subject,
      `${rule.expected}. If the column can hold this value, ${rule.remedy ?? 'write it as sql`…`'}`,
    );
  }

  #readOne(input: unknown, subject: Subject, timeZone: string | undefined): unknown {
    const { base, custom } = this;
    let value = typeof input === 'string' ? readFormText(base, input, timeZone) : input;
    const encoded = value === undefined ? undefined : this.#rule.encode(value);
    if (encoded === undefined) throw misfit(subject, RULES[base].expectedText ?? RULES[base].expected);
    if (base !== 'timestamp' && base !== 'json') value = encoded;
    try {
      if (custom?.decode) value = custom.decode(value);
    } catch {
      throw misfit(subject, 'a value of its own type');
    }
    this.#encodeOne(value, subject);
    return value;
  }
}

export const CODECS = Object.fromEntries(
  Object.keys(RULES).map((base) => [base, new Codec(base as TypeName)]),
) as Readonly<Record<TypeName, Codec>>;

// Plans are cached by the identity of codecs, so a type must always give the same one.
const customCodecs = new WeakMap<ColumnType, Codec>();
const arrayCodecs = new Map(Object.values(CODECS).map((codec) => [codec, new Codec(codec.base, true)]));

export function codecOf(type: AnyType, where: string): Codec {
  if (type instanceof ColumnType) {
    const known = customCodecs.get(type);
    if (known) return known;
    const codec = new Codec(codecOf(type.options.base, where).base, false, undefined, type.options);
    customCodecs.set(type, codec);
    return codec;
  }
  if (Object.hasOwn(CODECS, type)) return CODECS[type];
  throw new DefinitionError(`${where} has the unknown type ${quoted(type)}. ${suggest(type, Object.keys(CODECS))}`);
}

/** The codec for a value that meets no typed column, as in a fragment. */
export function inferCodec(value: unknown, subject: Subject): Codec {
  if (typeof value === 'string' || value === null || value === undefined) return CODECS.text;
  if (typeof value === 'boolean') return CODECS.boolean;
  if (typeof value === 'bigint') return CODECS.bigint;
  if (typeof value === 'number') {
    if (!Number.isSafeInteger(value)) return CODECS.float;
    return Math.abs(value) < 2 ** 31 ? CODECS.integer : CODECS.bigint;
  }
  if (types.isDate(value)) return CODECS.timestamp;
  if (types.isUint8Array(value)) return CODECS.binary;
  throw misfit(subject, 'text, a number, a boolean, a Date or a Buffer (pass JSON as its text)');
}

/** The codec for the items of a list that meets no typed column. */
export function inferItemCodec(items: readonly unknown[], subject: Subject): Codec {
  const found = new Set(items.filter((item) => item !== null).map((item) => inferCodec(item, subject)));
  return [CODECS.float, CODECS.bigint].find((wider) => found.has(wider)) ?? [...found][0] ?? CODECS.text;
}

export function arrayOf(codec: Codec): Codec {
  return arrayCodecs.get(codec.plain) as Codec;
}

export function nameOf({ owner, property }: Subject): string {
  return owner ? `${owner}.${property}` : property;
}

export function misfit(subject: Subject, expected: string): Error {
  return invalid(subject.property, `${nameOf(subject)} takes ${expected}.`);
}
