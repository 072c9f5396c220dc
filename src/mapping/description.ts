import type { TypeName } from '../sql/types';
import type { TableInfo } from './table';

export interface ColumnDescription {
  readonly property: string;
  readonly name: string;
  /** For a custom type, its base. */
  readonly type: TypeName;
  readonly nullable: boolean;
  readonly array: boolean;
  readonly hidden: boolean;
  readonly readonly: boolean;
  readonly enum?: readonly unknown[];
  readonly stored?: string;
}

export interface TableDescription {
  readonly name: string;
  readonly schema?: string;
  /** By property. */
  readonly primaryKey: readonly string[];
  readonly columns: readonly ColumnDescription[];
}

export function describeTable({ name, options, key, stored }: TableInfo): TableDescription {
  return {
    name,
    ...(options.schema !== undefined && { schema: options.schema }),
    primaryKey: key.map(({ property }) => property),
    columns: stored.map(({ property, name, type, traits }) => ({
      property,
      name,
      type: type.base,
      nullable: traits.nullable === true,
      array: type.array,
      hidden: traits.hidden === true,
      readonly: traits.readonly === true,
      ...(type.allowed && { enum: [...type.allowed] }),
      ...(type.form && { stored: type.form }),
    })),
  };
}
