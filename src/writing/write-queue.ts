import type { OpenTransaction } from '../database/transactions/transaction';
import type { TableInfo } from '../mapping/table';
import { changesOf, isSql } from '../rows/changes';
import { engineOfRow, type Fields, type Row } from '../rows/origin';
import { dropStale } from '../rows/stale-relations';

/** The calls on one row that have not ended, in the order in which they were made. */
interface Queue {
  readonly writes: Write[];
  /** The row as the calls so far have left it. What differs from this was assigned since. */
  known: Fields;
  /** The write of an update() that has set its values, for its save() to go on with. */
  lent?: Write;
}

const queues = new WeakMap<object, Queue>();

/** Milliseconds that a transaction waits for a write outside it, which may in turn be waiting for its locks. */
const PATIENCE = 1000;

/** One call of save, update, delete, restore or reload. */
export class Write {
  /** The transaction that its hooks run in. */
  hooks: OpenTransaction | undefined;
  /** The latest write that went ahead of it. */
  overtaker: Write | undefined;
  /** Whether an earlier call is still under way. */
  nested = false;
  over = false;
  /** What it set on the row when it started. */
  values: Fields | undefined;
  /** Set where values were taken off the row for the time of this write. */
  putBack: (() => void) | undefined;
  #waiting: (() => void)[] | undefined;

  constructor(
    private readonly row: Row,
    private readonly queue: Queue,
    public transaction: OpenTransaction | undefined,
  ) {
    queue.writes.push(this);
  }

  async ended(): Promise<void> {
    if (!this.over) await new Promise<void>((resolve) => (this.#waiting ??= []).push(resolve));
  }

  end(): void {
    if (this.over) return;
    this.over = true;
    this.putBack?.();
    const { writes, lent } = this.queue;
    if (lent === this) this.queue.lent = undefined;
    writes.splice(writes.indexOf(this), 1);
    if (writes.length === 0) queues.delete(this.row);
    this.#waiting?.forEach((resolve) => resolve());
  }
}

function isWithin(transaction: OpenTransaction | undefined, outer: OpenTransaction | undefined): boolean {
  return transaction !== undefined && (transaction === outer || isWithin(transaction.parent, outer));
}

/** What the row holds at this moment is for the running write to store, and for no later one. */
export function claim(row: Row): void {
  const queue = queues.get(row);
  if (queue) queue.known = { ...row };
}

/** Sets values and saves them: at once, or while other calls are under way, once those have ended. */
export function assignQueued(
  table: TableInfo,
  row: Row,
  values: Fields,
  save: () => Promise<unknown>,
): Promise<unknown> {
  if (!queues.has(row)) {
    dropStale(table, Object.assign(row, values));
    return save();
  }
  return queued(table, row, values, async (write) => {
    (queues.get(row) as Queue).lent = write;
    await save();
  });
}

/** Runs work on a row after the calls before it. With `values` to set, it takes along what was assigned since the last. */
export async function queued(
  table: TableInfo,
  row: Row,
  values: Fields | undefined,
  work: (write: Write) => Promise<void>,
): Promise<void> {
  const { transaction } = engineOfRow(row, table);
  const busy = queues.get(row);
  const queue = busy ?? { writes: [], known: row };
  if (!busy) queues.set(row, queue);
  // A model's own save() may make another call first, which must not wait for it.
  const { lent } = queue;
  const write = lent ?? new Write(row, queue, transaction);
  if (lent) [queue.lent, lent.transaction] = [undefined, transaction];
  try {
    // A call from a hook is part of the write that runs the hook, and waits only for its like.
    const host = busy?.writes.findLast(({ hooks }) => isWithin(transaction, hooks));
    const earlier = busy?.writes.filter(
      (other) => !lent && other !== write && (!host || isWithin(other.transaction, host.hooks)),
    );
    write.nested ||= host !== undefined;
    if (earlier?.length) (await waitFor(earlier, write, table, row, queue, values))();
    else Object.assign(row, values);
    dropStale(table, row);
    claim(row);
    await work(write);
  } finally {
    write.end();
  }
}

/** Gives the function that sets the write's values. Nothing may run between that and the write. */
async function waitFor(
  earlier: readonly Write[],
  write: Write,
  table: TableInfo,
  row: Row,
  queue: Queue,
  given: Fields | undefined,
): Promise<() => void> {
  const values = given ? { ...assignedSince(table, row, queue), ...given } : {};
  const seen = { ...row };
  const overtaken = await awaitOrOvertake(earlier, write, engineOfRow(row, table).pool.max === 1);
  write.nested ||= overtaken.length > 0;
  for (const other of overtaken) other.overtaker = write;

  // What an overtaken write has yet to store, and what the program assigned after this call, must outlast this write.
  return () => {
    const aside: Fields = {};
    for (const [property, { from, to }] of Object.entries(changesOf(table, row))) {
      const later = property in values && !Object.is(to, seen[property]) && !earlierValue(earlier, property, to);
      if (overtaken.length === 0 && !later) continue;
      if (overtaken.length > 0 && Object.is(to, values[property]) && !isSql(to)) continue;
      [aside[property], row[property]] = [to, from];
    }
    write.putBack = () => {
      if (overtaken.length === 0 || overtaken.some(({ over }) => !over)) Object.assign(row, aside);
    };
    write.values = values;
    Object.assign(row, values);
  };
}

/** Whether an earlier write set this value, which is then left over from its failure. */
function earlierValue(earlier: readonly Write[], property: string, value: unknown): boolean {
  return earlier.some((other) => Object.is(other.values?.[property], value));
}

/** The changes that no earlier call has claimed. Fragments leave the row, so that none of those calls applies them too. */
function assignedSince(table: TableInfo, row: Row, queue: Queue): Fields {
  const values: Fields = {};
  for (const [property, { to }] of Object.entries(changesOf(table, row))) {
    if (Object.is(to, queue.known[property])) continue;
    values[property] = to;
    if (isSql(to)) row[property] = queue.known[property];
  }
  queue.known = { ...row };
  return values;
}

/** Waits for earlier writes, and gives those that cannot end before the transaction of this one does. */
async function awaitOrOvertake(
  earlier: readonly Write[],
  { transaction }: Write,
  oneConnection: boolean,
): Promise<Write[]> {
  let timer: NodeJS.Timeout | undefined;
  let patience: Promise<void> | undefined;
  for (const other of earlier) {
    if (!transaction || isWithin(other.transaction, transaction)) await other.ended();
    // A savepoint keeps the transaction around it waiting, as a transaction does all who need its connection.
    else if (
      !oneConnection &&
      !isWithin(transaction, other.transaction) &&
      other.overtaker?.transaction !== transaction
    )
      await Promise.race([
        other.ended(),
        (patience ??= new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE)))),
      ]);
  }
  clearTimeout(timer);
  return earlier.filter(({ over }) => !over);
}
