import { InvalidInputError, UsageError } from '../../errors';
import type { ColumnRef, TableInfo } from '../../mapping/table';
import type { Encoded } from '../../mapping/types/column-types';
import type { Comparison } from '../../sql/operators';
import { enforcedScopes } from './default-scopes';
import { allOf, ALWAYS, anyOf, type Expr, negate, NEVER, type Param, typeOf } from '../expr';
import { dependsOn } from '../analysis/depends-on';
import { compared, emptied, matched, type Outcome, type Side } from './predict-outcome';
import { writtenParam } from './implied-values';
import type { Assignment, Change, Insert } from '../writes';

/** Refuses a write unless every row that it stores is sure to pass the enforced default scopes. */
export function enforce(write: Insert | Change): void {
  if (write.kind === 'change') {
    const [open] = write.confirmed ? [] : demandsOf(write);
    if (open) throw open.unsure;
    return;
  }
  const { query, columns, rows, conflict } = write;
  const cells = (row: Insert['rows'][number], wanted: readonly ColumnRef[]): Assignment[] =>
    wanted.flatMap((column) => {
      const value = row[columns.findIndex(({ name }) => name === column.name)];
      return value ? [{ column, value }] : [];
    });
  for (const [name, scope] of enforcedScopes(query)) {
    const tested = columns.filter((column) => dependsOn(query.table, scope, column));
    const copied = conflict?.update.filter((column) => tested.includes(column)) ?? [];
    const overwrites = conflict && [...copied, ...conflict.also.map(({ column }) => column)];
    const touched = overwrites && touchedBy(query.table, overwrites);
    for (const row of rows) {
      new Proof(query.table, name, cells(row, tested)).demand(scope);
      if (!touched) continue;
      const proof = new Proof(query.table, name, [...cells(row, copied), ...conflict.also], touched);
      if (proof.demand(scope) !== ALWAYS) throw proof.unsure();
    }
  }
}

/** What an update needs of the columns that it leaves alone, with the errors for a row that fails it or is not asked. */
export interface Demand {
  readonly condition: Expr;
  readonly hidden: Error;
  readonly unsure: Error;
}

export function demandsOf({ query, values }: Change): Demand[] {
  if (!values) return [];
  const touched = touchedBy(
    query.table,
    values.map(({ column }) => column),
  );
  return enforcedScopes(query).flatMap(([name, scope]) => {
    const proof = new Proof(query.table, name, values, touched);
    const condition = proof.demand(scope);
    return condition === ALWAYS ? [] : [{ condition, hidden: proof.refusal(), unsure: proof.unsure() }];
  });
}

function touchedBy(table: TableInfo, columns: readonly ColumnRef[]): (test: Expr) => boolean {
  const known = new Map<Expr, boolean>();
  return (test) => {
    if (!known.has(test))
      known.set(
        test,
        columns.some((column) => dependsOn(table, test, column)),
      );
    return known.get(test) as boolean;
  };
}

type Operand = Side & { readonly type: Param['type']; readonly wrapped: boolean };

/** Works out whether one row passes one scope once these values are written. */
class Proof {
  /** The tests that the row was not shown to pass. */
  readonly #failed: Expr[] = [];
  #doubt: string | undefined;

  /** With `touched` the row is there already, and passes the scope as it is. */
  constructor(
    private readonly table: TableInfo,
    private readonly name: string,
    private readonly values: readonly Assignment[],
    private readonly touched?: (test: Expr) => boolean,
  ) {}

  /** The condition that the row must meet before the write. Throws where no row could. */
  demand(scope: Expr): Expr {
    const condition = this.#stays(scope, true) ? ALWAYS : this.#needs(scope, true);
    if (condition === NEVER) throw this.refusal();
    return condition;
  }

  refusal(): Error {
    if (this.#doubt) return this.unsure();
    const { table, name } = this;
    const fields = this.values
      .filter(({ column }) => this.#failed.some((test) => dependsOn(table, test, column)))
      .map(({ column }) => column.property);
    const cause = fields.length > 0 ? ` with this ${fields.join(' and ')}` : '';
    const message = `${table.label}: a row${cause} would be outside the default scope ${name}, so it cannot be stored.`;
    return new InvalidInputError(message, { issues: fields.map((field) => ({ field, message })) });
  }

  unsure(): Error {
    const doubt = this.#doubt ?? 'it also depends on columns that this write leaves as they are. Write those too';
    return new UsageError(
      `${this.table.label}.${this.name} is enforced, and cannot be checked: ${doubt}, or lift it with unscoped('${this.name}').`,
    );
  }

  /** Whether a test that was `wanted` before an update is sure to be so after it. */
  #stays(test: Expr, wanted: boolean): boolean {
    if (!this.touched) return false;
    if (!this.touched(test)) return true;
    if (test.kind === 'not') return this.#stays(test.operand, !wanted);
    if (test.kind === 'and' || test.kind === 'or') return test.items.every((item) => this.#stays(item, wanted));
    return this.#outcome(test) === wanted;
  }

  /** The condition on the present row under which a test is sure to be `wanted`. NULL is neither true nor false. */
  #needs(test: Expr, wanted: boolean): Expr {
    if (this.touched && !this.touched(test)) return wanted ? test : negate(test);
    if (test.kind === 'not') return this.#needs(test.operand, !wanted);
    if (test.kind === 'and' || test.kind === 'or') {
      const every = (test.kind === 'and') === wanted;
      const [neutral, decisive] = every ? [ALWAYS, NEVER] : [NEVER, ALWAYS];
      const open = test.items.map((item) => this.#needs(item, wanted)).filter((item) => item !== neutral);
      if (open.includes(decisive)) return decisive;
      return open.length === 0 ? neutral : (every ? allOf : anyOf)(open);
    }
    if (this.#outcome(test, wanted) === wanted) return ALWAYS;
    this.#failed.push(test);
    return NEVER;
  }

  #outcome(test: Expr, wanted?: boolean): Outcome {
    const outcome = this.#decide(test);
    // Text that is spelt differently may be equal in a collation, and is still not the value that the scope asks for.
    const equated = test.kind === 'in' ? test.left[0] : test.kind === 'compare' && test.sign === '=' && test.left;
    const misspelt = wanted && equated && typeOf(equated)?.base === 'text';
    if (outcome !== undefined || misspelt || wanted === undefined) return outcome;
    this.#doubt ??=
      "the answer depends on a column's collation, precision or writeSql. Write a value that is clear of the limit";
    return undefined;
  }

  #decide(test: Expr): Outcome {
    if (test.kind === 'compare') return comparison(this.#operand(test.left), test.sign, this.#operand(test.right));
    if (test.kind === 'in' && test.left.length === 1 && test.right.kind === 'param') {
      const [left, { type, value }] = [this.#operand(test.left[0]), test.right];
      const outcomes = (value as Encoded[]).map((item) =>
        comparison(left, '=', { type, value: item, written: false, wrapped: false }),
      );
      return outcomes.includes(true) || (outcomes.includes(undefined) ? undefined : outcomes[0]);
    }
    const subject = test.kind === 'match' ? test.left : 'operand' in test ? test.operand : undefined;
    const operand = subject ? this.#operand(subject) : this.#opaque();
    if (!operand || operand.wrapped) return undefined;
    if (test.kind === 'match') return matched(operand.value, test.pattern.value as string);
    return test.kind === 'null' ? operand.value === null : emptied(operand.type, operand.value);
  }

  #operand(expr: Expr): Operand | undefined {
    const written = expr.kind === 'column';
    const source = written ? this.values.find(({ column }) => column.name === expr.column.name)?.value : expr;
    const param = source && writtenParam(source);
    if (param) return { type: param.type, value: param.value, written, wrapped: param !== source };
    if (!written) return this.#opaque();
    const { property } = expr.column;
    if (source) this.#doubt ??= `only the database can work out what is written to ${property}. Give a plain value`;
    else this.#doubt ??= `it tests ${property}, which this write leaves to the database. Give it a value`;
    return undefined;
  }

  #opaque(): undefined {
    this.#doubt ??=
      'it holds a path, a subquery, a computed column or a fragment, which only the database can work out. ' +
      "Compare the model's own columns with values";
    return undefined;
  }
}

function comparison(left: Operand | undefined, sign: Comparison, right: Operand | undefined): Outcome {
  if (!left || !right || left.type.base !== right.type.base) return undefined;
  if (!left.wrapped && !right.wrapped) return compared(left.type, left, sign, right);
  // Of a type's writeSql it is only known that it makes the same of the same.
  const alike = left.type === right.type && left.wrapped === right.wrapped;
  return (alike && sign === '=' && compared(left.type, left, sign, right)) || undefined;
}
