import { checkOptions, DefinitionError } from '../../errors';
import type { TableInfo } from '../table';
import { type Class, memberDecorator } from './declarations';

export interface DefaultScopeOptions {
  /** Refuses any insert or update that would store a row which the scope hides. */
  readonly enforce?: boolean;
}

/** Applies a scope's conditions to every use of the model. It is evaluated anew for each statement. */
export function DefaultScope(options: DefaultScopeOptions = {}): {
  (target: Class, key: string, descriptor?: PropertyDescriptor): void;
  (method: unknown, context: ClassMethodDecoratorContext & { static: true }): void;
} {
  return memberDecorator((table, { name, static: isStatic }) => {
    if (!isStatic || typeof Reflect.get(table.model, name) !== 'function') {
      throw new DefinitionError(`The default scope ${table.label}.${name} must be a static method.`);
    }
    addDefaultScope(table, name, options);
  });
}

export function addDefaultScope(table: TableInfo, name: string, options: DefaultScopeOptions): void {
  const where = `The default scope ${table.label}.${name}`;
  checkOptions(where, options, ['enforce'], DefinitionError);
  // A subclass that declares the scope again has to say so to stop enforcing it.
  const { enforce = table.enforced.has(name) } = options;
  if (typeof options !== 'object' || typeof enforce !== 'boolean')
    throw new DefinitionError(`${where} takes { enforce: true } or { enforce: false }.`);
  const model = table.model as unknown as Record<string, () => unknown>;
  table.defaultScopes.set(name, () => model[name]());
  table.enforced[enforce ? 'add' : 'delete'](name);
}
