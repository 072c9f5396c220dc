import { types } from 'node:util';
import { type Class, lineage, put } from '../mapping/decorators/declarations';
import { type TableInfo, tableOf } from '../mapping/table';
import { isDecorated, transformOutgoing } from '../mapping/class-transformer';
import type { Fields } from './changes';
import { dropStale } from './stale-relations';
import { Stored } from './origin';
import { isPlainObject } from '../query/plain-object';

export interface SerializeOptions {
  /** The groups of `@Expose` and `@Transform` that apply. */
  readonly groups?: readonly string[];
}

/** What is worked out once for the JSON of a model. */
interface Form {
  readonly table: TableInfo;
  readonly decorated: boolean;
  /** Whether the class has a `toJSON` of its own. */
  readonly custom: boolean;
  readonly hidden: ReadonlySet<string>;
}

const forms = new WeakMap<object, Form>();

function formOf({ constructor }: object): Form {
  let form = forms.get(constructor);
  if (form) return form;
  const table = tableOf(constructor as Class);
  form = {
    table,
    decorated: isDecorated(table),
    custom: lineage(table.model).filter(({ prototype }) => Object.hasOwn(prototype, 'toJSON')).length > 1,
    hidden: new Set([...table.columns.values()].filter(({ traits }) => traits.hidden).map(({ property }) => property)),
  };
  forms.set(constructor, form);
  return form;
}

/** A model as data for `JSON.stringify`. */
export function serializeRow(row: object, options: SerializeOptions): Fields {
  const { table, decorated, hidden } = formOf(row);
  dropStale(table, row);
  if (decorated) return transformOutgoing(table, row, options.groups, (value) => serialized(value, options)) as Fields;
  return copied(row as Fields, hidden.size > 0 ? hidden : undefined, options);
}

/** Any value as data for `JSON.stringify`: bigints as their digits, and bytes as base64. */
export function serialized(value: unknown, options: SerializeOptions): unknown {
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? String(value) : value;
  if (value instanceof Date) return value;
  if (value instanceof Stored)
    return formOf(value).custom ? Reflect.get(value, 'toJSON').call(value) : serializeRow(value, options);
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
  const { table, hidden } = formOf(row);
  dropStale(table, row);
  return Object.fromEntries(Object.entries(row).filter(([key, value]) => value !== undefined && !hidden.has(key)));
}
