import type { Stored } from '../rows/origin';
import { Clauses } from './select';
import type { Starters } from './starters';

type Starter = Exclude<keyof typeof Starters, keyof typeof Stored | 'select'>;

/** The methods of Select that a model's class has too, and among them those that a gateway has as well. */
const FORWARDED: Readonly<Record<Starter, 'class' | 'gateway'>> = {
  where: 'class',
  whereNot: 'class',
  whereAny: 'class',
  orderBy: 'class',
  reorder: 'class',
  limit: 'class',
  unscoped: 'class',
  withDeleted: 'class',
  onlyDeleted: 'class',
  with: 'class',
  whereHas: 'class',
  whereHasNo: 'class',
  withCount: 'class',
  join: 'class',
  leftJoin: 'class',
  fromQuery: 'class',
  matching: 'class',
  find: 'gateway',
  findOrFail: 'class',
  findMany: 'class',
  fetchAll: 'class',
  count: 'class',
  paginate: 'class',
  cursorPaginate: 'class',
  create: 'gateway',
  insertMany: 'gateway',
  upsert: 'gateway',
};

/** Gives `target` the method `select`, and each listed method as a call on the Select that this gives. */
export function forward(kind: 'class' | 'gateway', target: object, start: (self: never) => object): void {
  const define = (name: string, value: unknown): unknown =>
    Object.defineProperty(target, name, { value, configurable: true, writable: true });
  define('select', function select(this: never) {
    return start(this);
  });
  for (const [name, furthest] of Object.entries(FORWARDED)) {
    if (kind === 'gateway' && furthest !== kind) continue;
    const method = Clauses.prototype[name as Starter] as (...args: unknown[]) => unknown;
    const { [name]: forwarder } = {
      [name](this: never, ...args: unknown[]): unknown {
        return method.apply(start(this), args);
      },
    };
    define(name, forwarder);
  }
}
