import {
  BelongsTo,
  col,
  Column,
  Computed,
  DefinitionError,
  gt,
  HasMany,
  Model,
  outer,
  PrimaryKey,
  sql,
  Table,
  UsageError,
} from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { expectRows, table } from '../support/reports';

let threshold = 10;

@Table('carts')
class Cart extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') owner!: string;
  @Computed('integer', () => Line.where({ cartId: outer('id') }).columns({ sum: sql.sum('cost') })) worth!: number;
  @Computed('text', () => sql.fn('upper', col('owner')), { hidden: true }) code!: string;
  @HasMany(() => Line, { foreignKey: 'cartId' }) lines!: HasMany<typeof Line>;
}

@Table('cart_lines')
class Line extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') cartId!: number;
  @Column('integer') price!: number;
  @Column('integer') quantity!: number;
  @Computed('integer', () => sql`${col('price')} * ${col('quantity')}`) cost!: number;
  @Computed('boolean', () => sql`${col('cost')} > ${threshold}`) dear!: boolean;
  @Computed('text', () => col('cart.owner')) buyer!: string;
  @BelongsTo(() => Cart, { foreignKey: 'cartId' }) cart!: BelongsTo<typeof Cart>;
}

const db = useDatabase();

beforeAll(() =>
  db.schema
    .createTable('carts', (carts) => {
      carts.increments('id');
      carts.string('owner');
    })
    .createTable('cart_lines', (lines) => {
      lines.increments('id');
      for (const name of ['cart_id', 'price', 'quantity']) lines.integer(name);
    }),
);

beforeEach(async () => {
  threshold = 10;
  await db.knex('cart_lines').del();
  await db.knex('carts').del();
  await db.knex('carts').insert(table('id owner', [101, 'Ann'], [102, 'Bob'], [103, 'Cy']));
  await db
    .knex('cart_lines')
    .insert(table('id cart_id price quantity', [101, 101, 5, 4], [102, 101, 3, 1], [103, 102, 6, 2]));
});

describe('reading a computed column', () => {
  test('it comes with the row, from columns, other computed columns, paths and subqueries', async () => {
    expect(await Line.find(101)).toMatchObject({ cost: 20, dear: true, buyer: 'Ann' });
    const carts = await Cart.orderBy('id')
      .with('lines', (lines) => lines.orderBy('cost').limit(1))
      .fetchAll();
    expect(carts.map(({ worth, lines }) => [worth, lines.map(({ cost }) => cost)])).toEqual([
      [23, [3]],
      [12, [12]],
      [0, []],
    ]);
  });

  test('a hidden one is fetched, but stays out of canSortBy', async () => {
    const cart = await Cart.findOrFail(101);
    expect(cart.code).toBe('ANN');
    expect(['worth', 'code'].map((name) => Cart.select().canSortBy(name))).toEqual([true, false]);
  });

  test('filters, orders, aggregates and pages name it', async () => {
    const { items, total } = await Line.where({ dear: true }).orderBy('cost').paginate();
    expect([total, items.map(({ cost }) => cost)]).toEqual([2, [12, 20]]);
    expect(await Line.where({ dear: false }).pluck('id')).toEqual([102]);
    expect([await Line.select().sum('cost'), await Cart.select().max('worth')]).toEqual([35, 23]);
  });

  test('paths lead to it', async () => {
    expect(await Line.where({ 'cart.worth': 12 }).pluck('id')).toEqual([103]);
    expect(await Cart.where({ 'lines.cost': gt(15) }).pluck('owner')).toEqual(['Ann']);
    expect(await Line.orderBy('cart.worth').pluck('cart.worth')).toEqual([12, 23, 23]);
  });

  test('its values are those of each fetch', async () => {
    const dear = async () => (await Line.orderBy('id').fetchAll()).map((line) => line.dear);
    expect(await dear()).toEqual([true, false, true]);
    threshold = 15;
    expect(await dear()).toEqual([true, false, false]);
  });

  test('a Select that names it holds none of its values', async () => {
    const dear = Line.where({ dear: true }).withColumns({ again: 'dear' }).orderBy('dear').orderBy('id');
    const carts = Cart.where({ 'lines.dear': true }).orderBy('id');
    expect([await dear.pluck('id'), await carts.pluck('id')]).toEqual([
      [101, 103],
      [101, 102],
    ]);
    threshold = 15;
    expect([await dear.pluck('id'), await carts.pluck('id')]).toEqual([[101], [101]]);
    threshold = 30;
    expect([await dear.deleteAll(), await dear.count()]).toEqual([0, 0]);
  });

  test('it stays one value inside a fragment, as do an alias and a fragment with a type', async () => {
    const line = Line.where({ id: 101 });
    const gap = sql<number>`${col('price')} - ${col('quantity')}`;
    expect(await line.fetchValue(sql`100 % ${col('cost')}`.returns('integer'))).toBe(0);
    expect(await line.fetchValue(sql`3 * ${gap.returns('integer')}`.returns('integer'))).toBe(3);
    const thrice = sql`3 * ${col('gap')}`.returns('integer');
    expect(await line.withColumns({ gap }).withColumns({ thrice }).fetchValue('thrice')).toBe(3);
    const calls = sql`abs(${col('price')}) - abs(${col('quantity')})`.returns('integer');
    expect(await line.fetchValue(sql`3 * ${calls}`.returns('integer'))).toBe(3);
    expect(await line.fetchValue(sql`${sql`count(*)`.returns('integer')} over ()`.returns('integer'))).toBe(1);
  });

  test('rows are grouped by it, and distinct in it', async () => {
    const groups = Line.select().columns('dear', { n: sql.count() }).groupBy('dear').orderBy('dear');
    await expectRows(groups, table('dear n', [false, 1], [true, 2]));
    await expectRows(groups.having({ dear: true }), table('dear n', [true, 2]));
    await expectRows(Line.select().columns('dear').distinct().orderBy('dear'), table('dear', [false], [true]));
  });

  test('distinct models are sorted by it', async () => {
    const { items, total } = await Line.select().distinct().orderBy('dear').paginate();
    expect([total, items.map(({ id }) => id)]).toEqual([3, [102, 101, 103]]);
    expect(await Line.select().distinct().orderBy('dear').limit(2).count()).toBe(2);
  });

  test('models that are grouped by their key have it', async () => {
    const { items } = await Line.select().groupBy('id').having({ dear: true }).paginate();
    expect(items.map(({ buyer }) => buyer)).toEqual(['Ann', 'Bob']);
  });

  test('models from a subquery, a union or a stream have it', async () => {
    expect(await Line.orderBy('cost').limit(2).fromSelf().where({ dear: true }).fetchAll()).toMatchObject([
      { cost: 12 },
    ]);
    const both = Line.where({ id: 101 }).union(Line.where({ id: 102 }));
    expect(await both.orderBy('cost').fetchAll()).toMatchObject([{ cost: 3 }, { cost: 20 }]);
    const costs = [];
    for await (const line of Line.orderBy('id').stream()) costs.push(line.cost);
    expect(costs).toEqual([20, 3, 12]);
  });

  test('one that leads back to itself is refused', async () => {
    @Table('carts')
    class Circle extends Model {
      @PrimaryKey('integer') id!: number;
      @Computed('integer', () => col('b')) a!: number;
      @Computed('integer', () => col('a')) b!: number;
    }
    await expectFailure(() => Circle.fetchAll(), DefinitionError, 'leads back to itself');
  });
});

describe('writing a model with computed columns', () => {
  test('create and insertMany give their values', async () => {
    expect(await Line.create({ cartId: 103, price: 2, quantity: 3 })).toMatchObject({ cost: 6, buyer: 'Cy' });
    const rows = table('cartId price quantity', [102, 9, 9], [101, 1, 1]);
    const lines = await Line.insertMany(rows, { returning: true });
    expect(lines).toMatchObject(table('cost dear buyer', [81, true, 'Bob'], [1, false, 'Ann']));
    expect(lines[0].changes()).toEqual({});
  });

  test('save, update and reload bring them up to date', async () => {
    const [cart, line] = [await Cart.findOrFail(101), await Line.findOrFail(102)];
    line.quantity = 5;
    await line.save();
    expect(line).toMatchObject({ cost: 15, dear: true });
    await cart.reload();
    expect(cart.worth).toBe(35);
    await line.update({ cartId: 102 });
    expect([line.buyer, line.changes()]).toEqual(['Bob', {}]);
  });

  test('bulk writes choose rows by them, and take their values', async () => {
    expect(await Line.where({ dear: true }).updateAll({ price: col('cost') })).toBe(2);
    expect(await Line.orderBy('id').pluck('price')).toEqual([20, 3, 12]);
    expect(await Cart.where({ worth: 0 }).deleteAll()).toBe(1);
    expect(await Line.where({ buyer: 'Ann' }).deleteAll()).toBe(2);
  });

  test('no write sets one', async () => {
    const line = await Line.findOrFail(101);
    const values = { cartId: 101, price: 1, quantity: 1, cost: 7 };
    for (const write of [
      () => Line.create(values),
      () => Line.insertMany([values]),
      () => Line.upsert([{ id: 101, ...values }]),
      () => Line.where({ id: 101 }).updateAll({ cost: 7 }),
      () => line.update({ cost: 7 }),
    ]) {
      await expectFailure(write, UsageError, 'cost');
    }
    expect(await Line.orderBy('id').pluck('cost')).toEqual([20, 3, 12]);
  });
});
