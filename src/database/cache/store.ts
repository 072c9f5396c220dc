/**
 * Where results are kept. Each table has a token, and an entry holds the tokens that its tables had before it was
 * read. A write takes the token away, so no entry from before it, and none that was on its way, matches again.
 */
export interface Store {
  /** The entry, and the present tokens of the tables. Undefined where the store cannot answer. */
  get(key: string, tables: readonly string[]): Promise<{ entry: string | null; tokens: string } | undefined>;
  set(key: string, entry: string, ttl: number): Promise<void>;
  /** For a store whose tokens are outside the process. Never fails. */
  invalidate?(tables: Iterable<string>): Promise<void>;
  close(): Promise<void>;
}
