import type { Knex } from 'knex';
import type { Dialect, Statement } from '../dialects/dialect';
import { UsageError } from '../errors';
import type { TableInfo } from '../mapping/table';
import type { Encoded } from '../mapping/values';
import type { ByHand } from '../query/by-hand';
import type { Query } from '../query/query';
import type { Change, Insert } from '../query/writes';
import { fromFirstWord } from '../sql/placeholders';
import { Draft, type Plan } from './draft';
import { render } from './expression';
import { Frame } from './frame';
import { openFrame } from './joins';
import { assemble, type Clauses } from './knex';
import { clausesOf, selectSql } from './select';
import { lookUp, split } from './shape';
import { Trie } from './trie';
import { changeSql, insertSql } from './write';

export type Command = Query | Insert | Change | ByHand;

export interface Planned extends Statement {
  readonly plan: Plan;
}

/** A statement that was not compiled from a query. */
export function unplanned(statement: Statement, writes?: Plan['writes']): Planned {
  const { sql, pieces } = statement;
  return { ...statement, plan: { sql, pieces, uses: [], binders: [], locks: false, tables: [], writes } };
}

/** The same statement behind words such as EXPLAIN. */
export function prefixed(words: string, statement: Planned): Planned {
  const { sql, pieces } = statement;
  return { ...statement, sql: `${words} ${sql}`, pieces: pieces.with(0, `${words} ${pieces[0]}`), reusable: false };
}

/** Room for a few thousand ordinary plans, in some 20 MB. */
const CAPACITY = 250_000;

/** Compiles each shape once for one database. */
export class Planner {
  readonly #plans = new Trie<Plan>(CAPACITY);

  constructor(
    private readonly dialect: Dialect,
    private readonly knex: Knex,
  ) {}

  statement(command: Command): Planned {
    let values: Encoded[] = [];
    const plan = lookUp(command, this.#plans.root, values)?.value ?? this.#compile(command, (values = []));
    const bindings = plan.binders.map((binder) => binder(values));
    return { sql: plan.sql, pieces: plan.pieces, bindings, reusable: true, plan };
  }

  /** A planner whose plans are shared with no one. */
  scratch(): Planner {
    return new Planner(this.dialect, this.knex);
  }

  tableName(table: TableInfo): string {
    return new Draft(this.dialect, this.knex).tableName(table);
  }

  /** The SQL with its values written in, for people to read. */
  readable(command: Command): string {
    const { plan, bindings } = this.statement(command);
    return plan.pieces.reduce(
      (sql, piece, index) => sql + this.dialect.literal(bindings[plan.uses[index - 1]]) + piece,
    );
  }

  /** The clauses of a query, for callers that take it apart. Their marks stand for `bindings`. */
  clauses(query: Query): { clauses: Clauses; bindings: unknown[] } {
    const values: Encoded[] = [];
    const draft = new Draft(this.dialect, this.knex);
    const clauses = clausesOf(openFrame(draft, split(query, [], values)), true);
    draft.finish(assemble(this.knex, clauses), undefined);
    return { clauses, bindings: draft.binders.map((binder) => binder(values)) };
  }

  #compile(command: Command, values: Encoded[]): Plan {
    const tokens: unknown[] = [];
    const template = split(command, tokens, values);
    const draft = new Draft(this.dialect, this.knex);
    const sql = sqlFor(draft, template);
    const plan = draft.finish(sql, writtenBy(command, sql));
    return this.#plans.set(tokens, plan, 10 + plan.sql.length / 20);
  }
}

function sqlFor(draft: Draft, command: Command): string {
  if (command.kind === 'insert') return insertSql(draft, command);
  if (command.kind === 'change') return changeSql(draft, command);
  if (command.kind === 'by hand') return render(new Frame(draft, command.query), command.expr);
  return selectSql(draft, command, undefined, true);
}

/** Which tables a statement by hand writes to is not known, only whether it may. */
function writtenBy(command: Command, sql: string): Plan['writes'] {
  if (command.kind === 'query') return undefined;
  if (command.kind !== 'by hand') return [command.query.table];
  const start = fromFirstWord(sql);
  if (/^(begin(?!\s+not\s+atomic)|start\s+transaction|commit|end|abort|rollback|savepoint|release)\b/i.test(start)) {
    throw new UsageError(
      'A statement by hand cannot start or end a transaction, as connections are shared. Use db.transaction().',
    );
  }
  return onlyReads(start) ? undefined : [];
}

/** Judges SQL that someone else wrote by its first word. */
export function onlyReads(sql: string): boolean {
  return /^[\s(]*(select|show|values)\b/i.test(sql);
}
