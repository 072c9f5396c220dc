import { inspect } from 'node:util';
import { Exclude, Expose, instanceToPlain, Transform } from 'class-transformer';
import { Column, HasMany, InvalidInputError, Model, pageOf, PrimaryKey, Table, UsageError } from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import { rolledBack } from '../support/ledger';
import { createShop, Item, Maker } from '../support/shop';

const db = useDatabase();
beforeAll(() => createShop(db));

@Table('items')
class Offer extends Model {
  @PrimaryKey('integer') id!: number;
  @Exclude() @Column('integer') makerId!: number;
  @Expose({ name: 'title' })
  @Transform(({ value }) => value.trim(), { toClassOnly: true })
  @Column('text')
  name!: string;
  @Expose({ groups: ['staff'] }) @Column('integer', { nullable: true }) stock!: number | null;
  @Expose() @Column('integer', { hidden: true, nullable: true }) cost!: number | null;
  @Column('bigint', { nullable: true }) code!: bigint | null;
  @Column('json', { nullable: true }) facts!: unknown;
}

@Table('makers')
class Brand extends Model {
  @PrimaryKey('integer') id!: number;
  @Transform(({ value, obj }) => `${value} #${obj.id}`, { toPlainOnly: true }) @Column('text') name!: string;
  @Expose() @HasMany(() => Offer, { foreignKey: 'makerId' }) offers!: HasMany<typeof Offer>;

  @Expose()
  get initial() {
    return this.name[0];
  }
}

describe('from and fill', () => {
  test('only the listed fields are set', () =>
    rolledBack(db, async () => {
      const body = JSON.parse('{"id":1,"name":"New","secret":"x","__proto__":{"secret":"y"},"constructor":1}');
      expect({ ...Maker.from(body, ['name']) }).toEqual({ name: 'New' });
      const maker = await Maker.findOrFail(2);
      await maker.fill(body, ['name']).save();
      expect(await Maker.orderBy('id').columns('name', 'secret').fetchAll()).toEqual([
        { name: 'Acme', secret: 'hush' },
        { name: 'New', secret: 'hush' },
      ]);
    }));

  test("form text becomes the columns' types", () => {
    const form = new URLSearchParams(
      'name=+a+&stock=+7+&price=1.50&sale=0&sale=on&addedAt=2026-04-03T12:00&due=&code=9007199254740993&tags[]=x&facts={"a":1}&icon=aGk=',
    );
    const item = Item.from(
      form,
      ['name', 'stock', 'price', 'sale', 'addedAt', 'due', 'code', 'tags', 'facts', 'icon', 'weight'],
      { timeZone: 'Europe/Berlin' },
    );
    expect(item).toBeInstanceOf(Item);
    expect({ ...item }).toEqual({
      name: ' a ',
      stock: 7,
      price: '1.50',
      sale: true,
      addedAt: new Date('2026-04-03T10:00Z'),
      due: null,
      code: 9007199254740993n,
      tags: ['x'],
      facts: { a: 1 },
      icon: Buffer.from('hi'),
    });
  });

  test("a model's own JSON fills it again", async () => {
    const item = await Item.findOrFail(1);
    const fields = [
      'name',
      'stock',
      'price',
      'sale',
      'addedAt',
      'due',
      'code',
      'tags',
      'facts',
      'icon',
      'weight',
    ] as const;
    expect(item.fill(JSON.parse(JSON.stringify(item)), fields).changes()).toEqual({});
  });

  test('every bad field is reported at once, and nothing is set', async () => {
    const item = await Item.findOrFail(1);
    const body = { name: { $ne: '' }, stock: '1,5', price: '', state: 'broken', sale: null, weight: '2' };
    const error = (await failure(() =>
      item.fill(body, ['weight', 'name', 'stock', 'price', 'state', 'sale']),
    )) as InvalidInputError;
    expect(error.issues.map(({ field }) => field)).toEqual(['name', 'stock', 'price', 'state', 'sale']);
    expect(item.changes()).toEqual({});
    for (const missing of [undefined, 'text', []])
      await expectFailure(() => Item.from(missing, ['name']), InvalidInputError);
    await expectFailure(() => Item.from({}, undefined as never), UsageError, 'list of fields');
  });

  test('@Expose names a field, and @Transform reads it', async () => {
    expect({ ...Offer.from({ title: ' x ', name: 'y', makerId: '2' }, ['name', 'makerId']) }).toEqual({
      name: 'x',
      makerId: 2,
    });
    await expectFailure(() => Offer.from({ title: 5 }, ['name']), InvalidInputError, 'title');
  });
});

describe('JSON and logs', () => {
  test('leave hidden columns out, through relations and pages', async () => {
    const select = Maker.with('items', (items) => items.with('maker'));
    const maker = await select.findOrFail(1);
    for (const value of [maker, await select.paginate(), await select.cursorPaginate(), pageOf([{ maker }])]) {
      for (const text of [JSON.stringify(value), inspect(value, { depth: null })]) {
        expect(text).toContain('Anvil');
        expect(text).not.toMatch(/hush|secret|cost/);
      }
    }
    expect(maker.secret).toBe('hush');
    expect(instanceToPlain(await Maker.findOrFail(1))).toEqual({ id: 1, name: 'Acme' });
    expect(inspect(await Maker.findOrFail(1))).toBe("Maker { id: 1, name: 'Acme' }");
  });

  test('bigints are digits and bytes base64, also in pages of plain rows', async () => {
    const expected = { code: '1152921504606846976', icon: 'aGk=' };
    expect((await Item.findOrFail(1)).toJSON()).toMatchObject(expected);
    expect(JSON.parse(JSON.stringify(await Item.where({ id: 1 }).columns('code', 'icon').paginate())).items).toEqual([
      expected,
    ]);
  });

  test('decorators and groups hold through relations and pages', async () => {
    const page = await Brand.where({ id: 1 })
      .with('offers', (offers) => offers.where({ id: 1 }))
      .paginate();
    const offer = { id: 1, title: 'Anvil', code: '1152921504606846976', facts: { a: 1 } };
    expect(page.toJSON().items).toEqual([{ id: 1, name: 'Acme #1', initial: 'A', offers: [offer] }]);
    expect(page.serialize({ groups: ['staff'] }).items).toMatchObject([{ offers: [{ ...offer, stock: 5 }] }]);
    expect((await Brand.findOrFail(1)).toJSON()).toEqual({ id: 1, name: 'Acme #1', initial: 'A' });
  });

  test('a JSON column keeps every key', async () => {
    const facts = JSON.parse('{"constructor":1,"__proto__":{"a":2}}');
    for (const row of [await Offer.findOrFail(1), await Item.findOrFail(1)]) {
      expect(JSON.stringify(Object.assign(row, { facts }))).toContain('{"constructor":1,"__proto__":{"a":2}}');
    }
  });

  test("@Exclude on a base class, and a model's own toJSON, are kept to", async () => {
    @Exclude()
    abstract class Closed extends Model {
      @Expose() @PrimaryKey('integer') id!: number;
      @Column('text') name!: string;
    }
    @Table('makers')
    class Shy extends Closed {}
    @Table('makers')
    class Terse extends Closed {
      override toJSON() {
        return { only: super.toJSON().id };
      }
    }
    expect((await Shy.paginate()).toJSON().items).toEqual([{ id: 1 }, { id: 2 }]);
    expect((await Terse.paginate()).toJSON().items).toEqual([{ only: 1 }, { only: 2 }]);
  });
});

describe('pageOf', () => {
  test.each([
    {},
    { page: 2 },
    { page: 3 },
    { page: 9 },
    { page: 9, clamp: true },
    { page: 2, count: false },
    { page: 9, count: false, clamp: true },
    { page: 'x' },
  ])('gives what paginate does for %j', async (given) => {
    const options = { perPage: 2, ...given };
    const expected = (await Item.paginate(options)).map(({ id }) => id);
    expect(pageOf([1, 2, 3, 4, 5], options)).toEqual(expected);
    expect((await pageOf(Item.orderBy('id').stream(), options)).map(({ id }) => id)).toEqual(expected);
  });

  test('without a total it stops reading, and a Link header holds no raw text', () => {
    function* endless() {
      for (let n = 1; ; n++) yield n;
    }
    expect(pageOf(endless(), { page: 2, perPage: 2, count: false }).items).toEqual([3, 4]);
    expect(pageOf([1]).linkHeader('/a>\r\n?q=<"b">')).toBe(
      '</a%3E%0D%0A?q=%3C%22b%22%3E&page=1>; rel="first", </a%3E%0D%0A?q=%3C%22b%22%3E&page=1>; rel="last"',
    );
  });
});

test('JSON is nested at most 500 deep, in a body, a filter or a write', async () => {
  const text = (depth: number) => `${'[{"a":'.repeat(depth / 2)}1${'}]'.repeat(depth / 2)}`;
  expect(JSON.stringify(Item.from({ facts: text(500) }, ['facts']))).toContain(text(500));
  expect(Item.from({ facts: Array(600).fill({ a: [1] }) }, ['facts']).facts).toHaveLength(600);
  for (const deep of [text(502), text(20_000)]) {
    const facts = JSON.parse(deep);
    for (const way of [
      () => Item.from({ facts: deep }, ['facts']),
      () => Item.from({ facts }, ['facts']),
      () => Item.fromQuery({ 'filter[facts]': deep }, { filters: ['facts'] }),
      () => Item.where({ facts }),
      () => Item.create({ facts }),
      () => Item.insertMany([{ facts }]),
      () => Item.where({ id: 1 }).updateAll({ facts }),
    ])
      await expectFailure(way, InvalidInputError, 'at most 500 deep');
  }
});
