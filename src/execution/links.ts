import { transact } from '../database/ambient';
import { engineOf } from '../database/registry';
import { NotFoundError, UsageError } from '../errors';
import type { Relation, Ties } from '../mapping/relation';
import type { ColumnRef } from '../mapping/table';
import { inList } from '../query/conditions';
import { columnExpr, compare, type Expr } from '../query/expr';
import { blankQuery, NONE, noting, type Query, restrict } from '../query/query';
import { operand } from '../query/resolve';
import { deleteAll } from './change-all';
import type { Fields } from './changes';
import { encodeKey } from './find';
import { insertMany, tableOnly } from './insert';
import { encodeKeyOf, keyToken } from './keys';
import { create } from './save';
import { Stored } from './stored';
import { valuesOf } from './values';

/** The keys of some target rows, by a token that is the same for equal keys. */
type KeySet = Map<unknown, unknown[]>;

/** The rows of a link table that belong to one parent. */
class Links {
  readonly #relation: Relation;
  readonly #link: NonNullable<Ties['link']>;
  readonly #key: readonly unknown[];

  constructor(
    private readonly query: Query,
    private readonly call: string,
  ) {
    const { relation, key } = query.notes.parent ?? {};
    if (!relation?.ties.link || !key) {
      throw new UsageError(
        `${query.table.label}.${call}() works on related() of a many-to-many relation, from a row that has its key.`,
      );
    }
    [this.#relation, this.#link, this.#key] = [relation, relation.ties.link, key];
  }

  /** Work on one parent's links takes turns, by a lock on the parent. */
  locked<T>(work: () => Promise<T>): Promise<T> {
    const { owner, ties } = this.#relation;
    const parent = noting(this.#rowsOf(blankQuery(owner), ties.own), { lifted: [...owner.defaultScopes.keys()] });
    return transact(engineOf(this.query), async () => {
      const found = await valuesOf({ ...parent, lock: { mode: 'update', wait: undefined } }, columnExpr(ties.own[0]));
      if (found.length === 0) throw new NotFoundError(`This ${owner.label} is no longer there.`);
      return await work();
    });
  }

  /** The keys, among those given, of the rows that a query shows. With `all`, one that it does not show is an error. */
  async among(query: Query, items: unknown, all: boolean): Promise<KeySet> {
    const { targetKey } = this.#link;
    if (!Array.isArray(items))
      throw new UsageError(`${this.#relation.label}: ${this.call}() takes an array of rows or keys.`);
    const keys = items.map((item: unknown) => {
      const parts =
        item instanceof Stored ? targetKey.map(({ property }) => (item as unknown as Fields)[property]) : undefined;
      return encodeKey(query, targetKey, parts ? (parts.length === 1 ? parts[0] : parts) : item);
    });
    const wanted = keys.filter((key) => key !== undefined);
    const found = await this.keysOf(restrict(query, listed(targetKey, wanted)), targetKey);
    if (all && found.size < new Set(keys.map(spelled)).size) {
      throw new NotFoundError(`${this.#relation.label}: a ${query.table.label} given to ${this.call}() was not found.`);
    }
    return found;
  }

  async keysOf(query: Query, columns: readonly ColumnRef[] = this.#link.targetKey): Promise<KeySet> {
    const keys = (await valuesOf(query, ...columns.map(columnExpr))).map((row) => Object.values(row));
    return new Map(keys.map((key) => [keyToken(columns, key), key]));
  }

  async add(targets: KeySet, values: object | undefined): Promise<number> {
    const { related, targetKey } = this.#link;
    const present = await this.keysOf(this.#own(), related);
    const rows = [...targets]
      .filter(([token]) => !present.has(token))
      .map(([, key]) => {
        const parts = encodeKeyOf(targetKey, key).map((part, at) => [
          related[at].property,
          related[at].type?.decode(part) ?? part,
        ]);
        return { ...values, ...Object.fromEntries(parts) };
      });
    return (await insertMany(this.#own(), rows, {})) as number;
  }

  async remove(targets: KeySet): Promise<number> {
    const { related, targetKey } = this.#link;
    const keys = [...targets.values()].map((key) => encodeKeyOf(targetKey, key));
    return keys.length === 0 ? 0 : await deleteAll(restrict(this.#own(), listed(related, keys)), false);
  }

  #own(): Query {
    return this.#rowsOf(blankQuery(this.#link.table), this.#relation.ties.theirs);
  }

  #rowsOf(query: Query, columns: readonly ColumnRef[]): Query {
    const { own } = this.#relation.ties;
    const fixed = columns.map((column, at) =>
      compare(columnExpr(column), '=', operand(query, own[at].type, this.#key[at], column, 'filter')),
    );
    return { ...noting(query, { engine: engineOf(this.query) }), fixed };
  }
}

/** Text that differs for any two keys, also where they hold commas or bytes that are not text. */
function spelled(key: readonly unknown[] | undefined): string | undefined {
  return key && JSON.stringify(key.map((part) => (Buffer.isBuffer(part) ? part.toString('hex') : String(part))));
}

function listed(columns: readonly ColumnRef[], keys: Parameters<typeof inList>[1]): Expr {
  return inList(columns.map(columnExpr), columns.length === 1 ? keys.flat() : keys);
}

export async function attach(query: Query, items: unknown, values?: object): Promise<number> {
  const links = new Links(query, 'attach');
  return await links.locked(async () => await links.add(await links.among(tableOnly(query), items, true), values));
}

/** Without `items`, every row that the chain shows. */
export async function detach(query: Query, ...items: [unknown?]): Promise<number> {
  const links = new Links(query, 'detach');
  return await links.locked(
    async () =>
      await links.remove(await (items.length === 0 ? links.keysOf(query) : links.among(query, items[0], false))),
  );
}

export async function sync(
  query: Query,
  items: unknown,
  values?: object,
): Promise<{ attached: number; detached: number }> {
  const links = new Links(query, 'sync');
  return await links.locked(async () => {
    const wanted = await links.among(tableOnly(query), items, true);
    const detached = await links.remove(
      new Map([...(await links.keysOf(query))].filter(([token]) => !wanted.has(token))),
    );
    return { attached: await links.add(wanted, values), detached };
  });
}

/** Creates a row through any chain. Through a many-to-many relation it is linked too. */
export async function createThrough(query: Query, values: unknown): Promise<object> {
  const link = query.notes.parent?.relation.ties.link;
  if (!link) return await create(query, values);
  const links = new Links(query, 'create');
  return await links.locked(async () => {
    const row = (await create({ ...noting(query, { parent: undefined }), fixed: NONE }, values)) as Fields;
    const key = link.targetKey.map(({ property }) => row[property]);
    await links.add(new Map([[keyToken(link.targetKey, key), key]]), undefined);
    return row;
  });
}
