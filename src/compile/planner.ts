import type { Knex } from 'knex';
import type { Dialect, Statement } from '../dialects/dialect';
import type { TableInfo } from '../mapping/table';
import type { Encoded } from '../mapping/values';
import type { Query } from '../query/query';
import type { Change, Insert } from '../query/writes';
import { Draft, type Plan } from './draft';
import { openFrame } from './joins';
import { assemble } from './knex';
import { clausesOf } from './select';
import { lookUp, split } from './shape';
import { Trie } from './trie';
import { changeSql, insertSql } from './write';

export type Command = Query | Insert | Change;

export interface Planned extends Statement {
  readonly plan: Plan;
}

/** A statement that was not compiled from a query. */
export function unplanned(statement: Statement, writes?: Plan['writes']): Planned {
  const { sql, pieces } = statement;
  return { ...statement, plan: { sql, pieces, uses: [], binders: [], locks: false, writes } };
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
    const values: Encoded[] = [];
    const plan = lookUp(command, this.#plans.root, values)?.value ?? this.#compile(command, values);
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

  #compile(command: Command, values: Encoded[]): Plan {
    const tokens: unknown[] = [];
    values.length = 0;
    const template = split(command, tokens, values);
    const draft = new Draft(this.dialect, this.knex);
    const plan = draft.finish(sqlFor(draft, template), command.kind === 'query' ? undefined : [command.query.table]);
    return this.#plans.set(tokens, plan, 10 + plan.sql.length / 20);
  }
}

function sqlFor(draft: Draft, command: Command): string {
  if (command.kind === 'insert') return insertSql(draft, command);
  if (command.kind === 'change') return changeSql(draft, command);
  return assemble(draft.knex, clausesOf(openFrame(draft, command), true));
}
