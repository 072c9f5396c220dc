import { AsyncLocalStorage } from 'node:async_hooks';
import {
  BelongsTo,
  col,
  Column,
  type Database,
  DefaultScope,
  gt,
  HasMany,
  Model,
  oneOf,
  PrimaryKey,
  sql,
  Table,
  between,
} from 'scopeline';

// Models with one column of each type, for the tests of what a request may ask.

export const shop = new AsyncLocalStorage<number>();
afterAll(() => shop.disable());

@Table('makers')
export class Maker extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
  @Column('text', { hidden: true }) secret!: string;
  @HasMany(() => Item, { foreignKey: 'makerId' }) items!: HasMany<typeof Item>;
}

@Table('items', {
  functions: {
    lower: { args: ['text'], returns: 'text' },
    twice: { args: ['integer'], returns: 'integer', sql: (value) => sql`2 * ${value}` },
  },
})
export class Item extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') shop!: number;
  @Column('integer') makerId!: number;
  @Column('text') name!: string;
  @Column('text', { enum: ['new', 'used'] }) state!: 'new' | 'used';
  @Column('integer', { nullable: true }) stock!: number | null;
  @Column('decimal') price!: string;
  @Column('boolean') sale!: boolean;
  @Column('timestamp') addedAt!: Date;
  @Column('date', { nullable: true }) due!: string | null;
  @Column('float', { nullable: true }) weight!: number | null;
  @Column('bigint', { nullable: true }) code!: bigint | null;
  @Column('uuid', { nullable: true }) ref!: string | null;
  @Column('time', { nullable: true }) opens!: string | null;
  @Column('json', { nullable: true }) facts!: unknown;
  @Column('text', { array: true, nullable: true }) tags!: string[] | null;
  @Column('binary', { nullable: true }) icon!: Buffer | null;
  @Column('integer', { hidden: true, nullable: true }) cost!: number | null;
  @BelongsTo(() => Maker, { foreignKey: 'makerId' }) maker!: BelongsTo<typeof Maker>;

  @DefaultScope()
  static here() {
    return this.where({ shop: shop.getStore() ?? 1 });
  }
  static used() {
    return this.where({ state: 'used' });
  }
  static cheapOrGone() {
    return this.where('price', '<', '2').orWhere({ stock: 0 });
  }
  static over(stock: number) {
    return this.where({ stock: gt(stock) });
  }
  static stocked(low: number, high: number) {
    return this.where({ stock: between(low, high) });
  }
  static among(ids: number[]) {
    return this.where({ id: oneOf(ids) });
  }
  static dearest() {
    return this.orderBy('price', 'desc').limit(2);
  }
  static byAcme() {
    return this.join('maker').where(sql`${col('maker.name')} = 'Acme'`);
  }
  static anyNew() {
    return this.select().whereSet('state', { state: 'new' });
  }
  static everywhere() {
    return this.unscoped();
  }
}

export const FIELDS = [
  'id',
  'name',
  'state',
  'stock',
  'price',
  'sale',
  'addedAt',
  'due',
  'weight',
  'code',
  'ref',
  'opens',
  'facts',
  'tags',
  'icon',
  'maker.name',
  'maker.items.stock',
] as const;

/** Items 1 to 5 are in shop 1, and item 6 in shop 2. */
export async function createShop(db: Database) {
  await db.createTables([Maker, Item]);
  await Maker.insertMany(['Acme', "O'Neil"].map((name) => ({ name, secret: 'hush' })));
  const rows = [
    [1, 1, 'Anvil', 'new', 5, '99.50', false, '2026-04-02T23:59:59.999Z'],
    [1, 1, 'bolt, m4', 'new', 0, '0.25', true, '2026-04-03T00:00:00Z'],
    [1, 2, 'Crane', 'used', null, '1000', false, '2026-04-03T23:30:00Z'],
    [1, 2, '100% wool', 'used', 12, '1.50', true, '2026-04-04T00:00:00Z'],
    [1, 1, 'Easel', 'used', 5, '20', false, '2026-04-05T12:00:00Z'],
    [2, 1, 'Anvil', 'used', 7, '0.10', true, '2026-04-03T12:00:00Z'],
  ] as const;
  await Item.insertMany(
    rows.map(([shop, makerId, name, state, stock, price, sale, at]) => ({
      shop,
      makerId,
      name,
      state,
      stock,
      price,
      sale,
      addedAt: new Date(at),
      cost: 1,
    })),
  );
  await Item.where({ id: 1 }).updateAll({
    due: '2026-05-01',
    code: 2n ** 60n,
    tags: ['a', 'b'],
    facts: { a: 1 },
    icon: Buffer.from('hi'),
  });
}

/** What people and scanners put where a value belongs. */
export const ODD_TEXTS = [
  '',
  ' ',
  '\0',
  'a\0b',
  '\ud800',
  '😀',
  '9'.repeat(400),
  '1e999',
  '-0',
  '1e-999',
  '9007199254740993',
  '9223372036854775808',
  '0.1234567890123456789',
  '__proto__',
  'constructor',
  'NaN',
  'null',
  'true',
  '1',
  '1,5',
  '%',
  '\\',
  "'",
  '?',
  '2026-04-03',
  '0001-01-01',
  '9999-12-31',
  '2026-02-30',
  '2026-04-03T25:00',
  '0001-01-01T00:00+23:59',
  '24:00',
  '{"a":"\\u0000"}',
  '"\\ud800"',
  '[1e999]',
  'new',
  '00000000-0000-0000-0000-000000000000',
  '%'.repeat(60_000),
];
