export { connect, type Database } from './api/database';
export { defineModels } from './api/define-models';
export type { Gateway } from './api/gateway';
export { Model } from './api/model';
export type { Select } from './api/select';
export { rollBackEachTest } from './api/testing';
export type { Transaction } from './api/transaction';
export type { Changes, Filter, ModelClass, Values } from './api/types';
export type { QueryEvent } from './database/observer';
export type { ConnectOptions } from './database/settings';
export {
  CheckViolationError,
  ConnectionError,
  DefinitionError,
  ForeignKeyViolationError,
  InvalidInputError,
  NotFoundError,
  NotNullViolationError,
  QueryError,
  ScopelineError,
  StaleRecordError,
  TimeoutError,
  UniqueViolationError,
  UsageError,
} from './errors';
export type { CursorPage } from './execution/cursor-page';
export type { Page } from './execution/page';
export { pageOf } from './execution/page-of';
export { Column, Computed, PrimaryKey, Table } from './mapping/columns';
export {
  AfterCreate,
  AfterDelete,
  AfterUpdate,
  BeforeCreate,
  BeforeDelete,
  BeforeUpdate,
  CreatedAt,
  DeletedAt,
  UpdatedAt,
  Version,
} from './mapping/lifecycle';
export { BelongsTo, DefaultScope, HasMany, HasOne, ManyToMany } from './mapping/relations';
export { col, outer, type Sql } from './sql/fragment';
export {
  between,
  contains,
  distinctFrom,
  empty,
  endsWith,
  eq,
  gt,
  gte,
  ilike,
  like,
  lt,
  lte,
  ne,
  noneOf,
  not,
  oneOf,
  type Operator,
  startsWith,
} from './sql/operators';
export { sql } from './sql/tag';
export { columnType, type ColumnType, type Decimal } from './sql/types';
