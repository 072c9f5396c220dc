import { invalid } from '../errors';
import type { Expr } from '../query/expr';
import type { Query } from '../query/query';
import { computedExpr } from '../query/resolve/resolve';
import { sqlPartsOf } from '../query/walk';

const MAX_TERMS = 10_000;
// PostgreSQL compiles each one (jit), and neither a timeout nor a cancellation stops it meanwhile.
const MAX_SUBQUERIES = 20;

/** Counts what one request adds to a statement. A part that stands in two places counts twice, as it does in SQL. */
export class Budget {
  #terms = 0;
  #subqueries = 0;

  /** Throws as soon as a limit is passed, however much is left. `field` is the parameter to blame. */
  spend(part: object, field = 'expression'): void {
    const node = part as Expr | Query;
    if (node.kind && ++this.#terms > MAX_TERMS) {
      throw invalid(
        field,
        `${field} is too large: written out, a request can have ${MAX_TERMS} names, values and operations.`,
      );
    }
    if (node.kind === 'select' || node.kind === 'exists') this.#subqueries++;
    if (node.kind === 'through') this.#subqueries += node.steps.filter(({ many }) => many).length;
    if (node.kind === 'query') this.#subqueries += node.source?.arms?.length ?? 0;
    if (this.#subqueries > MAX_SUBQUERIES) {
      throw invalid(
        field,
        `${field} has too many tests on related rows: a request can have ${MAX_SUBQUERIES} subqueries. Give one test a list of values.`,
      );
    }
    for (const inner of writtenIn(node)) this.spend(inner, field);
  }
}

/** The steps of a path are joined once however often they are named. */
function writtenIn(node: Expr | Query): object[] {
  if (node.kind === 'computed') return [computedExpr(node.table, node.column)];
  if (node.kind === 'at') return [node.inner];
  if (node.kind === 'through') return [node.condition];
  return sqlPartsOf(node);
}
