import { join } from 'node:path';
import { missingDriver } from '../knex-client';
import { setUpSql } from '../postgres/session-settings';
import { dataDirectory, locking, unlock } from './directory';

interface PGlite {
  exec(sql: string): Promise<{ rows: Record<string, unknown>[] }[]>;
  execProtocolRawStream(messages: Uint8Array, options: { onRawData(bytes: Uint8Array): void }): Promise<void>;
  close(): Promise<void>;
}

interface Package {
  PGlite: { create(options: { dataDir?: string }): Promise<PGlite> };
}

const PACKAGE = '@electric-sql/pglite';
/** How long a statement waits for the transaction of another `connect()` to the same directory. */
const PATIENCE = 5000;

/** Out of a bundler's sight, as PGlite reads its WebAssembly from beside its own files. */
export function loadPackage(): Package {
  const { createRequire } = process.getBuiltinModule('node:module');
  let cause: unknown;
  for (const from of [typeof __filename === 'string' && __filename, process.argv[1], join(process.cwd(), 'index.js')]) {
    try {
      if (from) return createRequire(from)(PACKAGE) as Package;
    } catch (error) {
      cause ??= error;
    }
  }
  throw missingDriver('PGlite', PACKAGE, cause);
}

// A directory takes one instance, which every copy of this module in the process must find.
const OPEN = ((globalThis as Record<symbol, unknown>)[Symbol.for('scopeline.pglite.1')] ??= new Map()) as Map<
  string,
  Backend
>;

/** One PGlite, which is a single session. Its sockets take turns, each for a statement or a whole transaction. */
export class Backend {
  readonly started: Promise<{ pglite: PGlite; processId: number }>;
  #users = 0;
  #closed: Promise<void> | undefined;
  #holder: object | undefined;
  readonly #waiting = new Set<() => void>();

  private constructor(
    private readonly directory: string | undefined,
    earlier: Promise<void> | undefined,
  ) {
    this.started = (async () => {
      await earlier;
      const start = (): Promise<PGlite> => loadPackage().PGlite.create({ dataDir: directory });
      const pglite = await (directory ? locking(directory, start) : start());
      const [{ rows }] = await pglite.exec('select pg_backend_pid() as id');
      return { pglite, processId: Number(rows[0].id) };
    })();
  }

  /** Without a directory, a new database in memory. Call `release` when done. */
  static use(given: string | undefined): Backend {
    const directory = given && dataDirectory(given);
    const known = directory ? OPEN.get(directory) : undefined;
    const backend = known && !known.closed ? known : new Backend(directory, known?.closed);
    if (directory) OPEN.set(directory, backend);
    backend.retain();
    return backend;
  }

  get closed(): Promise<void> | undefined {
    return this.#closed;
  }

  retain(): void {
    this.#users++;
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    const closing = this.started.then(
      ({ pglite }) => pglite.close().finally(() => this.directory && unlock(this.directory)),
      () => {},
    );
    this.#closed = closing.catch(() => {});
    await closing;
    if (this.directory && OPEN.get(this.directory) === this) OPEN.delete(this.directory);
  }

  /** Gives false if another socket has kept the session for too long. */
  async take(socket: object): Promise<boolean> {
    if ((this.#holder ??= socket) === socket) return true;
    return await new Promise((resolve) => {
      const timer = setTimeout(() => resolve(!this.#waiting.delete(turn)), PATIENCE);
      const turn = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(turn);
        this.#holder = socket;
        resolve(true);
      };
      this.#waiting.add(turn);
    });
  }

  handOn(): void {
    this.#holder = undefined;
    this.#waiting.values().next().value?.();
  }

  /** Does what the end of a connection does on a server. */
  async reset(socket: object): Promise<void> {
    const { pglite, processId } = await this.started;
    if (!(await this.take(socket))) return;
    try {
      for (const sql of ['rollback', 'discard all', setUpSql(processId)]) await pglite.exec(sql);
    } finally {
      this.handOn();
    }
  }
}
