import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { RawRow } from '../../dialects/dialect';
import { ScopelineError } from '../../errors';

/** Keeps the rows of a result on disk, in batches, until they are asked for. */
export class Spool {
  readonly #lengths: number[] = [];
  #rows: RawRow[] = [];
  #file: number | undefined;
  #failure: unknown;

  constructor(private readonly size: number) {}

  /** It never throws, as a driver calls it in the middle of a result. */
  readonly add = (row: RawRow): void => {
    if (this.#failure || this.#rows.push(row) < this.size) return;
    try {
      const bytes = serialize(this.#rows);
      writeFileSync((this.#file ??= namelessFile()), bytes);
      this.#lengths.push(bytes.length);
    } catch (error) {
      this.#failure = error;
    }
    this.#rows = [];
  };

  *batches(): Iterable<RawRow[]> {
    if (this.#failure) {
      const message =
        'A stream could not keep its rows in the folder for temporary files. Make room there, or set TMPDIR.';
      throw new ScopelineError(message, { code: 'SPOOL_FAILED', cause: this.#failure });
    }
    let position = 0;
    for (const length of this.#lengths) {
      const bytes = Buffer.allocUnsafe(length);
      position += readSync(this.#file as number, bytes, 0, length, position);
      yield deserialize(bytes) as RawRow[];
    }
    if (this.#rows.length > 0) yield this.#rows;
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
  }
}

/** No one else can open it, and it is gone when the process is. */
function namelessFile(): number {
  const path = join(tmpdir(), `scopeline-${randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}
