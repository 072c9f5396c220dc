import type { Expr } from './expr';

/**
 * The lists and nodes directly inside a part of a query. It knows no clause by name, so a walk over it cannot miss a
 * new one. Values are not parts, nor are instances of classes (tables, columns, codecs).
 */
export function partsOf(part: object): object[] {
  if ((part as Expr).kind === 'param') return [];
  return Object.values(part).filter((inner) =>
    Array.isArray(inner) ? inner.length > 0 : inner?.constructor === Object,
  );
}

/** The part with each of those changed. Only what changes is copied, as a common table expression is known by its identity. */
export function mapParts(part: object, change: (inner: object, key: string) => object): object {
  const parts = new Set(partsOf(part));
  const entries = Object.entries(part).map(([key, inner]) => [key, parts.has(inner) ? change(inner, key) : inner]);
  if (entries.every(([key, inner]) => Object.is(inner, Reflect.get(part, key)))) return part;
  return Array.isArray(part) ? entries.map(([, inner]) => inner) : Object.fromEntries(entries);
}
