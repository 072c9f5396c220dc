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
