import { type ClassTransformOptions, Exclude, instanceToPlain, TransformationType } from 'class-transformer';
import type { MetadataStorage } from 'class-transformer/types/MetadataStorage';
import { type Class, lineage } from './decorators/declarations';
import type { TableInfo } from './table';

// All use of class-transformer. Its public functions copy whole trees, which loses keys of JSON columns, takes custom
// values apart, and reads relations that are not loaded. So its executor is run on one row at a time,
// and its version is pinned.

interface Executor {
  transform(
    source: unknown,
    value: unknown,
    type?: unknown,
    arrayType?: unknown,
    isMap?: boolean,
    level?: number,
  ): unknown;
  getKeys(type: unknown, value: object, isMap: boolean): string[];
  applyCustomTransformations(
    value: unknown,
    type: unknown,
    key: string,
    object: object,
    direction: TransformationType,
  ): unknown;
}

const storage: MetadataStorage = require('class-transformer/cjs/storage').defaultMetadataStorage;
const BaseExecutor: new (direction: TransformationType, options: ClassTransformOptions) => Executor =
  require('class-transformer/cjs/TransformOperationExecutor').TransformOperationExecutor;

const { CLASS_TO_PLAIN, PLAIN_TO_CLASS } = TransformationType;

// A bundler may hand the decorators another build of the package, with a storage of its own.
class Probe {}
Exclude()(Probe.prototype, 'probe');
const sharesStorage = storage.findExcludeMetadata(Probe, 'probe') !== undefined;

/** Hides a column also from code that calls class-transformer itself, as NestJS does. */
export function excludeFromPlain(model: Class, property: string): void {
  const known = storage.findExcludeMetadata(model, property);
  if (!known || known.options.toClassOnly) Exclude(known ? {} : { toPlainOnly: true })(model.prototype, property);
}

/** Whether class-transformer has anything to say about the JSON of this model, beyond its hidden columns. */
export function isDecorated({ model, columns }: TableInfo): boolean {
  const transforms = Reflect.get(storage, '_transformMetadatas') as Map<unknown, unknown>;
  return (
    !sharesStorage ||
    storage.getExposedMetadatas(model).length > 0 ||
    storage.getExcludedProperties(model, CLASS_TO_PLAIN).some((name) => !columns.get(name)?.traits.hidden) ||
    lineage(model).some((owner) => transforms.has(owner) || storage.getStrategy(owner) !== 'none')
  );
}

/** A row as its decorators describe it. `convert` takes each of its values from there. */
export function transformOutgoing(
  table: TableInfo,
  row: object,
  groups: readonly string[] | undefined,
  convert: (value: unknown) => unknown,
): unknown {
  const options = { groups: groups && [...groups], exposeUnsetFields: false };
  if (!sharesStorage) return convert(instanceToPlain(row, options));
  // The package itself does not look for @Exclude() on a base class.
  const closed =
    lineage(table.model)
      .map((owner) => storage.getStrategy(owner))
      .findLast((each) => each !== 'none') === 'excludeAll';
  return new RowExecutor({ ...options, strategy: closed ? 'excludeAll' : undefined }, table, convert).transform(
    undefined,
    row,
    table.model,
  );
}

class RowExecutor extends BaseExecutor {
  constructor(
    options: ClassTransformOptions,
    private readonly table: TableInfo,
    private readonly convert: (value: unknown) => unknown,
  ) {
    super(CLASS_TO_PLAIN, options);
  }

  override transform(
    source: unknown,
    value: unknown,
    type?: unknown,
    _array?: unknown,
    _map?: boolean,
    level = 0,
  ): unknown {
    return level === 0 ? super.transform(source, value, type) : this.convert(value);
  }

  override getKeys(type: unknown, row: object, isMap: boolean): string[] {
    const { relations, columns } = this.table;
    return super
      .getKeys(type, row, isMap)
      .filter((key) => (relations.has(key) ? Object.hasOwn(row, key) : !columns.get(key)?.traits.hidden));
  }
}

/** The name that a property has in a body. */
export function incomingName(model: Class, property: string): string {
  const options = storage.findExposeMetadata(model, property)?.options;
  return (!options?.toPlainOnly && options?.name) || property;
}

export function transformIncoming(model: Class, property: string, value: unknown, body: object): unknown {
  return new BaseExecutor(PLAIN_TO_CLASS, {}).applyCustomTransformations(value, model, property, body, PLAIN_TO_CLASS);
}
