import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { deserialize, serialize } from 'node:v8';
import type { Planned } from '../../compile/planner';
import type { RawRow, Result } from '../../dialects/dialect';
import { markBits } from '../../dialects/readers';
import { ScopelineError } from '../../errors';
import type { Query } from '../../query/query';
import type { Engine } from '../engine';

/** Without cursors, a result that is being read blocks its connection. So it is read at once, onto the disk. */
export async function* throughSpool<T>(
  engine: Engine,
  statement: Planned,
  query: Query,
  size: number,
  convert: (result: Result) => T | Promise<T>,
): AsyncGenerator<T, void> {
  const spool = new Spool(size);
  try {
    // A prepared statement that fails may be run again, which would add its first rows twice.
    const result = await engine.run({ ...statement, reusable: false, sink: spool.add }, query);
    for (const rows of spool.batches()) {
      yield await convert(markBits({ ...result, rows }));
      // Nothing else here waits for I/O, so the process would serve no one meanwhile.
      await setImmediate();
    }
  } finally {
    spool.close();
  }
}

/** Keeps the rows of a result on disk, in batches, until they are asked for. */
class Spool {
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
