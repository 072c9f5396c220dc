import { quoted, UsageError } from '../../errors';
import type { SqlFunction } from '../../mapping/table';
import { codecOf, nameOf } from '../../mapping/types/codec';
import { hiddenIn } from '../../query/analysis/hidden-columns';
import { closeSets } from '../../query/clauses/named-sets';
import { unordered } from '../../query/derive';
import { allOf, type Expr } from '../../query/expr';
import { isWhole, keyAmong } from '../../query/outputs';
import { blankQuery, firstNonCondition, NO_NOTES, noting, type Query } from '../../query/query';
import { resolve } from '../../query/resolve/resolve';
import { Sql } from '../../sql/fragment';
import { sql } from '../../sql/tag';
import {
  allowedField,
  type AllowedScope,
  allowedScope,
  checkNarrows,
  choices,
  entriesOf,
  scopeQuery,
} from '../allowed';
import { Budget } from '../budget';

/** The names that a filter expression may use. */
export class Vocabulary {
  readonly fields = new Map<string, Expr>();
  readonly scopes = new Map<string, AllowedScope>();

  constructor(
    readonly query: Query,
    allow: unknown,
  ) {
    for (const [name, types] of entriesOf('allow', allow)) {
      const scope = types !== undefined || query.table.scopes.has(name);
      if (scope) this.scopes.set(name, allowedScope(query, name, types));
      // A scope may share its name with a column.
      const column = query.table.columns.get(name);
      if (!scope || (types === undefined && column && !column.traits.hidden))
        this.fields.set(name, allowedField(query, name));
    }
  }

  /** Functions take any letter case, as in SQL. */
  findFunction(name: string): [name: string, SqlFunction] | undefined {
    return Object.entries(this.query.table.options.functions ?? {}).find(
      ([known]) => known.toLowerCase() === name.toLowerCase(),
    );
  }

  unknown(name: string): string {
    const functions = Object.keys(this.query.table.options.functions ?? {}).map((each) => `${each}()`);
    return `${quoted(name)} is not allowed. ${choices(new Set([...this.fields.keys(), ...this.scopes.keys(), ...functions]))}`;
  }

  call([name, declared]: [string, SqlFunction], args: readonly Expr[]): Expr {
    const parts = args.map((expr) => new Sql({ kind: 'resolved', expr }));
    const inner = resolve(this.query, declared.sql ? declared.sql(...parts) : sql.fn(name, ...parts));
    if (declared.sql) {
      const subject = `The function ${name}() of ${this.query.table.label}`;
      // First, as an argument that is used twice doubles the work of what follows with each call around it.
      new Budget().spend(inner);
      checkNarrows(subject, inner, args);
      const [hidden] = hiddenIn(this.query, inner);
      if (hidden)
        throw new UsageError(`${subject} reads the hidden column ${nameOf(hidden)}, so a request cannot call it.`);
    }
    return { kind: 'typed', inner, type: codecOf(declared.returns, `The function ${name}`) };
  }

  /** The condition that a row is among those of a scope, so that it can be negated or offered as an alternative. */
  scopeTest(scope: AllowedScope, args: readonly unknown[]): Expr {
    const { table, notes } = this.query;
    const rows = unordered(scopeQuery(this.query, scope, args));
    if (!firstNonCondition({ ...rows, notes: NO_NOTES }, blankQuery(table)))
      return allOf([...rows.fixed, ...closeSets(rows.where)]);
    if (!isWhole(rows))
      throw new UsageError(
        `The scope ${table.label}.${scope.name} gives no models, so it is no test. Take it off the list.`,
      );
    return keyAmong(table.keyFor(`${scope.name}() in matching()`), noting(rows, { lifted: notes.lifted }));
  }
}
