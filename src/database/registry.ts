import { quoted, UsageError } from '../errors';
import type { TableInfo } from '../mapping/table';
import type { Query } from '../query/query';
import type { Engine } from './engine';

/** The open databases, oldest first, with the names of those that have one. */
const open = new Map<Engine, string | undefined>();
let fallback: Engine | undefined;

function named(name: string | undefined): Engine | undefined {
  for (const [engine, given] of open) if (given === name) return engine;
  return undefined;
}

export function register(make: () => Engine, name: string | undefined): Engine {
  if (name !== undefined && named(name)) {
    throw new UsageError(`A connection named ${quoted(name)} is open. Close it first, or pick another name.`);
  }
  const engine = make();
  open.set(engine, name);
  if (name === undefined) fallback ??= engine;
  return engine;
}

export function unregister(engine: Engine): void {
  open.delete(engine);
  // Models must not move on to a database that was opened for something else.
  if (fallback === engine) fallback = undefined;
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
