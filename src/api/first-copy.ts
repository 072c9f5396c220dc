import { calledFrom, ownCopy } from '../mapping/copies';

type Exports = Record<string, unknown>;

interface First {
  readonly exports: Exports;
  readonly calledFrom: typeof calledFrom;
}

const KEY = Symbol.for('scopeline@0.1.0');

/**
 * The exports of the first evaluation of this version in the process. Through them all evaluations have one
 * registry, one current transaction and one set of classes for `instanceof`.
 */
export function exportsOfFirstCopy(own: Exports): Exports {
  const first = ((globalThis as { [KEY]?: First })[KEY] ??= { exports: own, calledFrom });
  if (first.exports === own) return own;
  const shared = Object.defineProperty({ ...first.exports }, '__esModule', { value: true });
  for (const name of ['connect', 'Table', 'defineModels']) {
    const call = first.exports[name] as (...args: unknown[]) => unknown;
    shared[name] = (...args: unknown[]): unknown => first.calledFrom(ownCopy, () => call(...args));
  }
  return shared;
}
