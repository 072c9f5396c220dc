import { quoted, UsageError } from '../errors';
import type { TableInfo } from '../mapping/table';
import type { Query } from '../query/query';
import { releaseContexts, contextOf } from './transactions/context';
import type { ConnectOptions, ConnectTarget } from './connections/options';
import { Engine } from './engine';

/** The open databases, oldest first, with the names of those that have one. */
const open = new Map<Engine, string | undefined>();
let fallback: Engine | undefined;

/** Those that are closing. Work that is running still finds them, until another takes their place. */
const leaving = new WeakSet<Engine>();

function named(name: string | undefined): Engine | undefined {
  let found: Engine | undefined;
  for (const [engine, given] of open) if (given === name) found = engine;
  return found;
}

export function openAndRegister(target: ConnectTarget | undefined, options: ConnectOptions): Engine {
  const { name } = options;
  const earlier = name === undefined ? fallback : named(name);
  const taken = earlier !== undefined && !leaving.has(earlier);
  if (name !== undefined && taken) {
    throw new UsageError(`A connection named ${quoted(name)} is open. Close it first, or pick another name.`);
  }
  const engine = new Engine(target, options, checkOneDatabase);
  open.set(engine, name);
  if (name === undefined && !taken) fallback = engine;
  else if (name === undefined && earlier?.sharesDatabaseWith(engine)) engine.original = earlier;
  return engine;
}

export async function closeAndUnregister(engine: Engine): Promise<void> {
  if (contextOf(engine)?.transaction?.open)
    throw new UsageError('close() waits for transactions to end, so it cannot be called inside one.');
  leaving.add(engine);
  try {
    if (engine.testTransaction) await engine.testTransaction.rollback();
    await engine.close();
  } finally {
    open.delete(engine);
    // Models must not move on to a database that was opened for something else.
    if (fallback === engine) fallback = undefined;
    if (open.size === 0) releaseContexts();
  }
}

export function engineOfTable({ options: { connection }, label }: TableInfo): Engine {
  const engine = connection === undefined ? fallback : named(connection);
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
