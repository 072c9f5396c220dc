import { checkOptions, DefinitionError, UsageError } from '../../errors';
import { type Keys, Relation, type RelationKind, type RelationOptions } from '../relation';
import { relationGetters, type TableInfo } from '../table';
import { type Class, memberDecorator, put } from './declarations';

export declare const target: unique symbol;

/** A relation that is not loaded. It has no members, so using it does not compile. */
export interface RelationTo<C, Many extends boolean, Link = unknown> {
  readonly [target]: { model: C; many: Many; link: Link };
}

/** The class of a table without a class of its own. */
export type Untyped = abstract new () => Record<string, unknown>;

export type BelongsTo<C extends Class> = RelationTo<C, false>;
export type HasOne<C extends Class> = RelationTo<C, false>;
export type HasMany<C extends Class> = RelationTo<C, true>;
export type ManyToMany<C extends Class, Link extends Class = Untyped> = RelationTo<C, true, Link>;

/** Decorates a property whose type names the same model, and as many rows. */
export interface RelationDecorator<Many extends boolean> {
  <Key extends string>(target: { readonly [P in Key]: RelationTo<unknown, Many> | null }, key: Key): void;
  <Row, Property extends RelationTo<unknown, Many> | null>(
    target: undefined,
    context: ClassFieldDecoratorContext<Row, Property>,
  ): void;
}

type PropertyOf<C extends Class> = Keys<keyof InstanceType<C> & string>;

/** The row that this one points at. `foreignKey` is a property of this model. */
export function BelongsTo<C extends Class>(
  model: () => C,
  options: { foreignKey: Keys; references?: PropertyOf<C> },
): RelationDecorator<false> {
  return relationDecorator('belongsTo', model, options);
}

/** The one row that points at this one. `foreignKey` is a property of the other model. */
export function HasOne<C extends Class>(
  model: () => C,
  options: { foreignKey: PropertyOf<C>; references?: Keys },
): RelationDecorator<false> {
  return relationDecorator('hasOne', model, options);
}

/** The rows that point at this one. `foreignKey` is a property of the other model. */
export function HasMany<C extends Class>(
  model: () => C,
  options: { foreignKey: PropertyOf<C>; references?: Keys },
): RelationDecorator<true> {
  return relationDecorator('hasMany', model, options);
}

/** The rows tied to this one by a link table, whose `foreignKey` points here and whose `relatedKey` points there. */
export function ManyToMany<C extends Class>(
  model: () => C,
  options: {
    /** A model, whose keys are then properties, or the name of a table, whose keys are then columns. */
    through: string | Class | (() => Class);
    foreignKey: Keys;
    relatedKey: Keys;
    references?: Keys;
    relatedReferences?: PropertyOf<C>;
  },
): RelationDecorator<true> {
  return relationDecorator('manyToMany', model, options);
}

function relationDecorator(kind: RelationKind, model: () => Class, options: RelationOptions): never {
  return memberDecorator((table, { name, static: isStatic }) => {
    if (isStatic)
      throw new DefinitionError(`The relation ${table.label}.${name} is static. Make it an instance property.`);
    addRelation(table, name, kind, model, options);
  });
}

export function addRelation(
  table: TableInfo,
  name: string,
  kind: RelationKind,
  model: () => Class,
  options: RelationOptions,
): void {
  const relation = new Relation(table, name, kind, model, options ?? {});
  const linked = kind === 'manyToMany' ? ['through', 'relatedKey', 'relatedReferences'] : [];
  checkOptions(`The relation ${relation.label}`, options, ['foreignKey', 'references', ...linked], DefinitionError);
  table.claim(name);
  if (table.columns.has(name))
    throw new DefinitionError(`${relation.label} is both a column and a relation. Rename one.`);
  table.relations.set(name, relation);

  function get(): never {
    const message = `${relation.label} is not loaded. Fetch with with('${name}'), or call load('${name}') first.`;
    throw new UsageError(message, { code: 'NOT_LOADED' });
  }
  function set(this: object, value: unknown): void {
    // A class field without a value is assigned undefined by some compilers.
    if (value !== undefined) put(this, name, value);
  }
  relationGetters.add(get);
  Object.defineProperty(table.model.prototype, name, { get, set, configurable: true });
}
