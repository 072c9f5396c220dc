import { engineOf } from '../../database/registry';
import { transact } from '../../database/transactions/transact';
import { NotFoundError, UniqueViolationError, UsageError } from '../../errors';
import type { Link } from '../../mapping/relation';
import { sameTable } from '../../mapping/table';
import type { Encoded } from '../../mapping/types/column-types';
import { allOf, anyOf, columnExpr } from '../../query/expr';
import { type Lock, NONE, noting, type Query, restrict } from '../../query/query';
import { pairKeys } from '../../reading/pair-keys';
import { valuesOf } from '../../reading/terminals/aggregates';
import { decodeKey, encodeGivenKey, keyIn, keyToken, storedKeyIn } from '../../rows/keys';
import { valuesAt } from '../../rows/origin';
import { withoutClauses } from '../new-rows';
import { create } from '../save';
import { type KeySet, LinkTable } from './link-table';
import { type Parent, parentGone, parentQuery, underParent } from './parent';

const OUTDATED = new Error('The snapshot is outdated.');

/** One call that changes the links of a parent. */
class LinkCall {
  readonly links: LinkTable;
  readonly targetKey: Link['targetKey'];
  readonly #parent: Parent;
  /** The keys that the call was given. Undefined stands for text that no key could be. */
  readonly #given: (Encoded[] | undefined)[];

  constructor(
    private readonly query: Query,
    private readonly call: string,
    items: unknown,
  ) {
    const { parent } = query.notes;
    const link = parent?.relation.ties.link;
    if (!link || !parent.key) {
      throw new UsageError(
        `${query.table.label}.${call}() works on related() of a many-to-many relation, from a row that has its key.`,
      );
    }
    if (!Array.isArray(items))
      throw new UsageError(`${parent.relation.label}: ${call}() takes an array of rows or keys.`);
    this.#parent = parent as Parent;
    this.targetKey = link.targetKey;
    this.#given = items.map((item) => encodeGivenKey(query, link.targetKey, item));
    this.links = new LinkTable(query, this.#parent, call);
  }

  /** Those rows of a query that the call was given. */
  among(query: Query): Query {
    const keys = this.#given.filter((key) => key !== undefined);
    return restrict(query, keyIn(query, this.targetKey, keys));
  }

  /** The keys of the rows that the call was given, all of which must be in sight. */
  async targets(): Promise<KeySet> {
    const found = await this.links.keysOf(this.among(withoutClauses(this.query)));
    const { query, targetKey } = this;
    const given = this.#given.flatMap((key) => (key ? [decodeKey(targetKey, key)] : []));
    const tokenOf = await pairKeys(query, query.table, [targetKey, targetKey], given, [...found.values()]);
    const wanted = new Set(given.map((key) => tokenOf(key, targetKey)));
    if (given.length === this.#given.length && found.size >= wanted.size) return found;
    throw new NotFoundError(
      `${this.#parent.relation.label}: a ${this.query.table.label} given to ${this.call}() was not found.`,
    );
  }

  /** Calls on one parent's links wait for each other, by a lock on the parent. */
  locked<T>(work: () => Promise<T>): Promise<T> {
    const engine = engineOf(this.query);
    const mode = engine.dialect.readsSnapshot && !engine.transaction ? ({ isolation: 'read committed' } as const) : {};
    return transact(engine, () => this.#lock().then(work), mode);
  }

  /** As `locked`, for work that must see the links that were committed while it waited, and that can be done again. */
  current<T>(work: () => Promise<T>): Promise<T> {
    const engine = engineOf(this.query);
    if (!engine.dialect.readsSnapshot || !engine.transaction) return this.locked(work);
    // Locking reads would lock the gaps where other parents' links go, and two that then insert would deadlock. So the
    // work trusts the snapshot, and is done again with such reads only where that was wrong.
    return this.locked(async () => {
      try {
        return await transact(engine, async () => {
          const result = await work();
          if (!(await this.links.areCurrent())) throw OUTDATED;
          return result;
        });
      } catch (error) {
        if (error !== OUTDATED && !(error instanceof UniqueViolationError)) throw error;
      }
      this.links.lock = { mode: 'share', wait: undefined, joined: true };
      return await work();
    });
  }

  async #lock(): Promise<void> {
    const parent = parentQuery(this.#parent);
    const { own } = this.#parent.relation.ties;
    const lock = (query: Query, mode: Lock['mode']): Promise<unknown[]> =>
      valuesOf(
        { ...query, lock: { mode, wait: undefined } },
        columnExpr(query === parent ? own[0] : this.targetKey[0]),
      );
    // There, the check of a new link's foreign key waits for a lock on its target, which may be the parent of another
    // call. So all calls lock in one order: by the table's name, and within a table by key.
    if (engineOf(this.query).dialect.readsSnapshot && this.#given.length > 0) {
      const targets = this.among(withoutClauses(this.query));
      if (sameTable(parent.table, targets.table)) {
        const itself = storedKeyIn(parent, own, [this.#parent.key]);
        await lock({ ...targets, where: [anyOf([itself, allOf(targets.where)])] }, 'update');
      } else if (targets.table.name < parent.table.name) await lock(targets, 'share');
    }
    if ((await lock(parent, 'no key update')).length === 0) throw parentGone(this.#parent);
  }
}

export async function attach(query: Query, items: unknown, values?: object): Promise<number> {
  const linkCall = new LinkCall(query, 'attach', items);
  return await linkCall.current(async () => await linkCall.links.add(await linkCall.targets(), values));
}

/** Without `items`, every row that the chain shows. */
export async function detach(query: Query, ...items: [unknown?]): Promise<number> {
  const linkCall = new LinkCall(query, 'detach', items.length === 0 ? [] : items[0]);
  return await linkCall.current(() => linkCall.links.remove(items.length === 0 ? query : linkCall.among(query)));
}

export async function sync(
  query: Query,
  items: unknown,
  values?: object,
): Promise<{ attached: number; detached: number }> {
  const linkCall = new LinkCall(query, 'sync', items);
  return await linkCall.current(async () => {
    const wanted = await linkCall.targets();
    const detached = await linkCall.links.remove(query, wanted);
    return { attached: await linkCall.links.add(wanted, values), detached };
  });
}

/** Creates a row through any chain. Through a many-to-many relation it is linked too. */
export async function createThrough(query: Query, values: unknown): Promise<object> {
  if (!query.notes.parent?.relation.ties.link) return await underParent(query, () => create(query, values));
  const linkCall = new LinkCall(query, 'create', []);
  return await linkCall.locked(async () => {
    const row = await create({ ...noting(query, { parent: undefined }), fixed: NONE }, values);
    const key = valuesAt(row, linkCall.targetKey);
    await linkCall.links.add(new Map([[keyToken(linkCall.targetKey, key), key]]), undefined);
    return row;
  });
}
