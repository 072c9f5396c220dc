import { quoted, UsageError } from '../errors';
import { callingCopy, type Copy } from '../mapping/copies';
import type { TableInfo } from '../mapping/table';
import type { Query } from '../query/query';
import { releaseContexts, contextOf } from './transactions/context';
import type { ConnectOptions, ConnectTarget } from './connections/options';
import { Engine } from './engine';

interface Opened {
  readonly name: string | undefined;
  readonly target: ConnectTarget | undefined;
  /** The place in the program that called `connect()`. */
  readonly site: string | undefined;
  /** The copies of the package whose models use it. */
  readonly serves: Set<Copy>;
  /** Whether it came of evaluating again the file that opened its original, which it then outlives. */
  readonly reloaded: boolean;
}

/** The open databases, oldest first. */
const open = new Map<Engine, Opened>();

/** Those that are closing. Work that is running still finds them, until another takes their place. */
const leaving = new WeakSet<Engine>();

/** The copies that have called `connect()`, by the name that they gave. */
const connected = new WeakMap<Copy, Set<string | undefined>>();

/** Databases that a second `connect()` would not reach. */
const IN_PROCESS = /^(pglite|sqlite):.*:memory:/;

/** How many of the latest connects to one database keep their idle connections, besides the models' own. */
const RECENT = 3;

/** The models of a copy use what it connected to, and the latest of another copy if it never did. */
function serving(name: string | undefined, copy: Copy): Engine | undefined {
  let own: Engine | undefined;
  let any: Engine | undefined;
  for (const [engine, opened] of open) {
    if (opened.name !== name || opened.serves.size === 0) continue;
    any = engine;
    if (opened.serves.has(copy)) own = engine;
  }
  // Models must not move on to a database that was opened for something else.
  return own ?? (connected.get(copy)?.has(name) ? undefined : any);
}

export function openAndRegister(target: ConnectTarget | undefined, options: ConnectOptions, site?: string): Engine {
  const [{ name }, copy] = [options, callingCopy()];
  const found = serving(name, copy);
  const earlier = found && !leaving.has(found) ? found : undefined;
  const first = earlier && open.get(earlier);
  const newCopy = first !== undefined && !first.serves.has(copy);
  const reloaded = newCopy || (site !== undefined && first?.site === site && first.target === target);
  if (name !== undefined && first && !reloaded) throw nameTaken(name);
  const inProcess = typeof target === 'string' && target === first?.target && IN_PROCESS.test(target);
  const reused = inProcess && (newCopy || name !== undefined) ? earlier : undefined;
  const engine = reused ?? new Engine(target, options, checkOneDatabase);
  if (!reused) {
    if (earlier?.sharesDatabaseWith(engine)) engine.original = earlier;
    else if (name !== undefined && first && !newCopy) {
      void engine.close();
      throw nameTaken(name);
    }
    open.set(engine, { name, target, site, serves: new Set(), reloaded });
  }
  if (!first || newCopy) open.get(engine.original ?? engine)?.serves.add(copy);
  connected.set(copy, (connected.get(copy) ?? new Set<string | undefined>()).add(name));
  // Hot reloading connects again and again, and closes nothing.
  if (engine.original) for (const old of repeatsOf(engine.original).slice(0, -RECENT)) old.closeIdle();
  return engine;
}

function nameTaken(name: string): UsageError {
  return new UsageError(`A connection named ${quoted(name)} is open. Close it first, or pick another name.`);
}

function repeatsOf(original: Engine): Engine[] {
  return [...open.keys()].filter((engine) => engine.original === original && !leaving.has(engine));
}

export async function closeAndUnregister(engine: Engine): Promise<void> {
  if (contextOf(engine)?.transaction?.open)
    throw new UsageError('close() waits for transactions to end, so it cannot be called inside one.');
  leaving.add(engine);
  try {
    if (engine.testTransaction) await engine.testTransaction.rollback();
    await engine.close();
  } finally {
    handOn(engine);
    open.delete(engine);
    if (open.size === 0) releaseContexts();
  }
}

/** When the models' database closes, the latest reload of the file that opened it takes them over. */
function handOn(engine: Engine): void {
  const repeats = repeatsOf(engine);
  const heir = repeats.findLast((each) => open.get(each)?.reloaded);
  if (!heir) return;
  for (const copy of open.get(engine)?.serves ?? []) open.get(heir)?.serves.add(copy);
  for (const each of repeats) each.original = each === heir ? undefined : heir;
}

export function engineOfTable({ options: { connection }, label, copy }: TableInfo): Engine {
  const engine = serving(connection, copy);
  if (engine) return engine;
  const call = connection === undefined ? 'connect(url)' : `connect(url, { name: ${quoted(connection)} })`;
  throw new UsageError(`${label} has no open database. Call ${call} first.`, { code: 'NOT_CONNECTED' });
}

export function engineOf(query: Query): Engine {
  return (query.notes.engine as Engine | undefined) ?? engineOfTable(query.table);
}

/** Refuses a part of a statement that belongs to another database. A part that names none follows the statement. */
function checkOneDatabase(part: Query, outermost: Query): void {
  const { table, notes } = part;
  if (!notes.engine && (table.open || table.options.connection === outermost.table.options.connection)) return;
  const [here, there] = [engineOf(outermost), engineOf(part)];
  const { identity } = here.pool.server;
  if (here === there || (identity !== undefined && identity === there.pool.server.identity)) return;
  throw new UsageError(
    `${table.label} is on another database than ${outermost.table.label}, so no statement can hold both. ` +
      'Fetch one first, and pass its values.',
  );
}
