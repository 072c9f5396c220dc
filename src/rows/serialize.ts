import { types } from 'node:util';
import { type Class, lineage, put } from '../mapping/decorators/declarations';
import { type TableInfo, tableOf } from '../mapping/table';
import { isPlainObject } from '../query/plain-object';
import { type Fields, Stored } from './origin';
import { dropStale } from './stale-relations';

export interface SerializeOptions {
  /** The groups of `@Expose` and `@Transform` that apply. */
  readonly groups?: readonly string[];
}

/** What is worked out once for the JSON of a model. */
interface JsonRules {
  readonly table: TableInfo;
  readonly decorated: boolean;
  /** Whether the class has a `toJSON` of its own. */
  readonly custom: boolean;
  readonly hidden: ReadonlySet<string>;
}

const jsonRules = new WeakMap<object, JsonRules>();

function jsonRulesOf({ constructor }: object): JsonRules {
  let rules = jsonRules.get(constructor);
  if (rules) return rules;
  const table = tableOf(constructor as Class);
  rules = {
    table,
    decorated: table.copy.transformer.isDecorated(table),
    custom: lineage(table.model).filter(({ prototype }) => Object.hasOwn(prototype, 'toJSON')).length > 1,
    hidden: new Set([...table.columns.values()].filter(({ traits }) => traits.hidden).map(({ property }) => property)),
  };
  jsonRules.set(constructor, rules);
  return rules;
}

/** A model as data for `JSON.stringify`. */
export function serializeRow(row: object, options: SerializeOptions): Fields {
  const { table, decorated, hidden } = jsonRulesOf(row);
  dropStale(table, row);
  if (decorated)
    return table.copy.transformer.transformOutgoing(table, row, options.groups, (value) =>
      serialized(value, options),
    ) as Fields;
  return copied(row as Fields, hidden.size > 0 ? hidden : undefined, options);
}

/** Any value as data for `JSON.stringify`: bigints as their digits, and bytes as base64. */
export function serialized(value: unknown, options: SerializeOptions): unknown {
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? String(value) : value;
  if (value instanceof Date) return value;
  if (value instanceof Stored)
    return jsonRulesOf(value).custom ? Reflect.get(value, 'toJSON').call(value) : serializeRow(value, options);
  if (Array.isArray(value)) return value.map((item) => serialized(item, options));
  if (types.isUint8Array(value)) return Buffer.from(value).toString('base64');
  return isPlainObject(value) ? copied(value, undefined, options) : value;
}

function copied(row: Fields, hidden: ReadonlySet<string> | undefined, options: SerializeOptions): Fields {
  const copy: Fields = {};
  for (const key of Object.keys(row)) {
    if (hidden?.has(key)) continue;
    if (key === '__proto__') put(copy, key, serialized(row[key], options));
    else copy[key] = serialized(row[key], options);
  }
  return copy;
}

/** The properties of a model that a log may show. */
export function visibleProperties(row: object): Fields {
  const { table, hidden } = jsonRulesOf(row);
  dropStale(table, row);
  return Object.fromEntries(Object.entries(row).filter(([key, value]) => value !== undefined && !hidden.has(key)));
}
