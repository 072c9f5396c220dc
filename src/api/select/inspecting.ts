import { inspect } from 'node:util';
import type { Knex } from 'knex';
import { engineOf } from '../../database/registry';
import { explain, type Parts, partsOf, toKnex } from '../../reading/terminals/inspect';
import { fetchable } from '../../query/computed';
import { QueryHolder } from '../../query/query-holder';
import { queryOf } from './blank';

/** The methods that show what a Select would do. */
export class Inspecting extends QueryHolder {
  /** The statement that `fetchAll()` would run, and its values. */
  toSQL(): { sql: string; bindings: unknown[] } {
    const query = queryOf(this);
    const { sql, bindings } = engineOf(query).planner.statement(fetchable(query));
    return { sql, bindings: bindings as unknown[] };
  }

  /** The statement with its values written in, for people to read. */
  override toString(): string {
    const query = queryOf(this);
    return engineOf(query).planner.readable(fetchable(query));
  }

  /** A knex builder for the same statement. Its rows are the driver's, and no models. */
  toKnex(): Knex.QueryBuilder {
    return toKnex(queryOf(this));
  }

  /** What the chain holds, as frozen data. */
  parts(): Parts {
    return partsOf(queryOf(this));
  }

  /** The database's plan for the statement. With `analyze` it is run, and the plan has what was measured. */
  explain(options: { analyze?: boolean } = {}): Promise<string> {
    return explain(queryOf(this), options);
  }

  /** @internal */
  [inspect.custom](): string {
    const { table, scopes } = queryOf(this);
    return `Select<${table.label}>${scopes.length > 0 ? ` [${scopes.join(', ')}]` : ''}`;
  }
}
