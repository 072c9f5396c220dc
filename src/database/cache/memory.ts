import { tokenOf } from '../table-tokens';
import type { Store } from './store';

/** Keeps the entries that were used last, up to a size. */
export class MemoryStore implements Store {
  /** The least recently used first. */
  readonly #entries = new Map<string, { text: string; expires: number }>();
  #bytes = 0;

  constructor(private readonly maxBytes: number) {}

  async get(key: string, tables: readonly string[]): ReturnType<Store['get']> {
    const found = this.#remove(key);
    const entry = found && found.expires > performance.now() ? found : undefined;
    if (entry) this.#add(key, entry);
    return { entry: entry?.text ?? null, tokens: tables.map(tokenOf).join() };
  }

  async set(key: string, text: string, ttl: number): Promise<void> {
    this.#remove(key);
    if (sizeOf(text) > this.maxBytes) return;
    this.#add(key, { text, expires: performance.now() + ttl });
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= this.maxBytes) break;
      this.#remove(oldest);
    }
  }

  async close(): Promise<void> {
    this.#entries.clear();
  }

  #add(key: string, entry: { text: string; expires: number }): void {
    this.#entries.set(key, entry);
    this.#bytes += sizeOf(entry.text);
  }

  #remove(key: string): { text: string; expires: number } | undefined {
    const entry = this.#entries.get(key);
    if (entry) this.#bytes -= sizeOf(entry.text);
    this.#entries.delete(key);
    return entry;
  }
}

/** At most two bytes a character, and the key and bookkeeping. */
function sizeOf(text: string): number {
  return 2 * text.length + 300;
}
