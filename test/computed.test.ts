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
import { useDatabase } from './support/database';
import { expectFailure } from './support/failure';
import { rolledBack } from './support/ledger';
import { checkedRows } from './support/rows';

@Table('orders')
class Order extends Model {
  @PrimaryKey('integer') id!: number;
  @Computed('integer', () => Line.where({ orderId: outer('id') }).columns({ sum: sql.sum('amount') })) total!: number;
  @HasMany(() => Line, { foreignKey: 'orderId' }) lines!: HasMany<typeof Line>;
}

@Table('lines')
class Line extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') orderId!: number;
  @Column('integer') price!: number;
  @Column('integer') quantity!: number;
  @Computed('integer', () => sql`${col('price')} * ${col('quantity')}`) amount!: number;
  @BelongsTo(() => Order, { foreignKey: 'orderId' }) order!: BelongsTo<typeof Order>;
}

const db = useDatabase();
beforeAll(async () => {
  await db.createTables([Order, Line]);
  await Order.insertMany([{ id: 1 }, { id: 2 }]);
  await Line.insertMany(
    [
      [1, 5, 2],
      [1, 1, 3],
      [2, 7, 1],
    ].map(([orderId, price, quantity]) => ({ orderId, price, quantity })),
  );
});

test('a computed column is fetched, filtered, sorted, summed and loaded like any other', async () => {
  expect(await checkedRows(Line.where({ amount: gt(3) }).orderBy('amount'))).toMatchObject([
    { amount: 7 },
    { amount: 10 },
  ]);
  expect(await Line.select().sum('amount')).toBe(20);
  expect(await Line.where({ 'order.total': 13 }).count()).toBe(2);
  expect(
    await Order.with('lines', (lines) => lines.orderBy('amount', 'desc').limit(1))
      .orderBy('total')
      .fetchAll(),
  ).toMatchObject([
    { total: 7, lines: [{ amount: 7 }] },
    { total: 13, lines: [{ amount: 10 }] },
  ]);
});

test('it is up to date after every write', () =>
  rolledBack(db, async () => {
    const line = await Line.create({ orderId: 2, price: 2, quantity: 2 });
    expect(line.amount).toBe(4);
    expect((await line.update({ quantity: 3 })).amount).toBe(6);
    expect(
      await Line.insertMany(
        [3, 4].map((price) => ({ orderId: 2, price, quantity: 2 })),
        { returning: true },
      ),
    ).toMatchObject([{ amount: 6 }, { amount: 8 }]);
    expect(await Line.where({ amount: 6 }).deleteAll()).toBe(2);
  }));

test('models from a bulk insert that was rolled back can be saved', async () => {
  let lines: Line[] = [];
  await rolledBack(
    db,
    async () => (lines = await Line.insertMany([{ orderId: 1, price: 9, quantity: 9 }], { returning: true })),
  );
  expect(lines[0].id).toBeUndefined();
  await rolledBack(db, async () => {
    await lines[0].save();
    expect(await Line.where({ price: 9 }).pluck('amount')).toEqual([81]);
  });
});

test('it cannot be written, or be defined by itself', async () => {
  await expectFailure(() => Line.where({ id: 1 }).updateAll({ amount: 1 }), UsageError, 'read-only');

  @Table('lines')
  class Circle extends Model {
    @PrimaryKey('integer') id!: number;
    @Computed('integer', () => sql`${col('more')} + 1`) more!: number;
  }
  await expectFailure(() => Circle.fetchAll(), DefinitionError, 'leads back to itself');
});
