import { DefinitionError } from '../../errors';
import type { TableInfo } from '../table';

export type Class = abstract new () => object;

/** What one decorator has to say about a table; it runs when the table is built, base classes first. */
type Declaration = (table: TableInfo) => void;

/** The two calling conventions of decorators, reduced to what they share. */
export interface Member {
  readonly name: string;
  readonly static: boolean;
  /** Only legacy decorators are told this. */
  readonly prototype?: object;
}

// Standard decorators get a metadata object only where this symbol exists. Compilers fall back to the same one.
const METADATA: symbol = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

const declared = new WeakMap<object, Declaration[]>();

export function declare(owner: object, declaration: Declaration): void {
  declared.set(owner, [...(declared.get(owner) ?? []), declaration]);
}

/** Makes a member decorator that works under both legacy and standard decorators. */
export function memberDecorator(apply: (table: TableInfo, member: Member) => void): never {
  return ((target: object, key: string | symbol | ClassMemberDecoratorContext): void => {
    const standard = typeof key === 'object';
    const name = standard ? key.name : key;
    if (typeof name !== 'string' || (standard && key.private)) {
      throw new DefinitionError(`The decorated member ${String(name)} must be public and have a plain name.`);
    }
    const isStatic = standard ? key.static : typeof target === 'function';
    const owner = standard ? key.metadata : isStatic ? target : target.constructor;
    if (!owner) throw new DefinitionError('Standard decorators need TypeScript 5.2 or later, for their metadata.');
    declare(owner, (table) => apply(table, { name, static: isStatic, prototype: standard ? undefined : target }));
  }) as never;
}

/** The class and its base classes, the furthest base first. */
export function lineage(model: Class): Class[] {
  const base = Object.getPrototypeOf(model) as Class;
  return base.prototype ? [...lineage(base), model] : [model];
}

export function declarationsOf(model: Class): Declaration[] {
  return lineage(model)
    .flatMap((owner): object[] => [owner, Object.getOwnPropertyDescriptor(owner, METADATA)?.value])
    .flatMap((owner) => declared.get(owner) ?? []);
}

/** Sets an own property, whatever the prototype has under that name. */
export function put(row: object, property: string, value: unknown): void {
  Object.defineProperty(row, property, { value, enumerable: true, writable: true, configurable: true });
}
