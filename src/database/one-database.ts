import { UsageError } from '../errors';
import type { Query } from '../query/query';
import { engineOf } from './registry';

/** Refuses a part of a statement that belongs to another database. A part that names none follows the statement. */
export function checkOneDatabase(part: Query, outermost: Query): void {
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
