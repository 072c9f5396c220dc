import { randomBytes } from 'node:crypto';
import type { Field, Statement } from '../dialect';

/** A statement that the server holds for a connection. */
export interface Prepared {
  readonly name: string;
  runs: number;
  /** Set once it has run. The server refuses to run it again if its result type has changed. */
  fields?: readonly Field[];
}

const MAX_PREPARED = 200;
/** So many times the server plans a statement for its values. Then it may settle on one plan for all. */
const CUSTOM_PLANS = 5;

/** The prepared statements of one connection. */
export class PreparedStatements {
  /** The names of those that the server is yet to be told to drop. */
  readonly obsolete: string[] = [];
  /** By SQL, the least recently used first. */
  readonly #known = new Map<string, Prepared>();
  // Two databases may share one knex pool, and so one backend.
  readonly #salt = randomBytes(4).toString('hex');
  #names = 0;
  /** The statements that the open transaction has run, and whether each was then prepared anew. */
  readonly #met = new Map<string, boolean>();

  /** What to run a statement as. Undefined where it must be parsed each time. */
  take({ sql, reusable, dependsOn }: Statement, inTransaction: boolean): Prepared | undefined {
    if (!reusable || dependsOn === 'schema' || (inTransaction && !this.#repeats(sql))) return undefined;
    let prepared = this.#known.get(sql);
    if (prepared && dependsOn === 'values' && prepared.runs >= CUSTOM_PLANS) prepared = void this.forget(sql);
    prepared ??= { name: `scopeline_${this.#salt}_${this.#names++}`, runs: 0, fields: undefined };
    prepared.runs++;
    this.#known.delete(sql);
    if (this.#known.size >= MAX_PREPARED) this.forget(this.#known.keys().next().value as string);
    this.#known.set(sql, prepared);
    return prepared;
  }

  /**
   * In a transaction, a statement that has gone stale could not be tried again. One that is prepared inside it cannot
   * go stale, as the transaction holds its tables. That pays only for a statement that comes a second time.
   */
  #repeats(sql: string): boolean {
    const fresh = this.#met.get(sql);
    if (fresh === false) this.forget(sql);
    if (this.#met.size >= MAX_PREPARED) this.distrust();
    this.#met.set(sql, fresh !== undefined);
    return fresh !== undefined;
  }

  /** For when the transaction may let go of its tables, or change them itself. */
  distrust(): void {
    if (this.#met.size > 0) this.#met.clear();
  }

  forget(sql: string): void {
    const prepared = this.#known.get(sql);
    if (prepared) this.obsolete.push(prepared.name);
    this.#known.delete(sql);
  }
}
