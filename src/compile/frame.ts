import type { Query } from '../query/query';
import type { Draft } from './draft';

/** One use of a table in a statement. It gives "the table at hand" its alias. */
export class Frame {
  /** Quoted, and unlike that of any table that can be seen from here. */
  readonly alias: string;
  readonly #taken: Set<string>;

  constructor(
    readonly draft: Draft,
    readonly query: Query,
    readonly outer?: Frame,
  ) {
    this.#taken = new Set(outer && outer.#taken);
    // PostgreSQL cuts names at 63 bytes, which could make two aliases one.
    const stem = Buffer.byteLength(query.table.name) > 58 ? 't' : query.table.name;
    let name = stem;
    for (let count = 2; this.#taken.has(name.toLowerCase()); count++) name = `${stem}_${count}`;
    this.#taken.add(name.toLowerCase());
    this.alias = draft.dialect.quote(name);
  }
}
