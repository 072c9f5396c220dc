import fc from 'fast-check';
import { col, InvalidInputError, sql, Table, UsageError } from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import { rolledBack } from '../support/ledger';
import { createShop, FIELDS, Item, Maker, ODD_TEXTS } from '../support/shop';

const db = useDatabase();
beforeAll(() => createShop(db));

const allow = [
  ...FIELDS,
  'used',
  'cheapOrGone',
  'dearest',
  'byAcme',
  { over: 'integer', stocked: ['integer', 'integer'], among: { type: 'integer', array: true } },
] as const;
const ids = async (text: unknown) => (await Item.orderBy('id').matching(text, { allow }).pluck('id')).join('');

test.each([
  ['', '12345'],
  [undefined, '12345'],
  ["name = 'Anvil'", '1'],
  ['name != "Anvil" AnD stock >= 5', '45'],
  ["maker.name = 'O''Neil' and (price > 2 or not stock is null) and over(3)", '4'],
  ['id = 1 or id = 2 and sale', '12'],
  ['not sale and not id = 1', '35'],
  ['sale = FALSE and stock IS NOT NULL', '15'],
  ['stock = null', '3'],
  ['stock in (0, 12, null)', '234'],
  ['id not in (1, 2) and id not in ()', '345'],
  ['price between .25 and 20 and id > -1', '245'],
  ['stock not between 1 and 5', '24'],
  ["name like '%l'", '145'],
  ["name not ilike 'A%'", '2345'],
  ["LOWER(name) = 'anvil' or twice(twice(stock)) = 48", '14'],
  ["lower(name) = lower('EASEL')", '5'],
  ['stock > id', '14'],
  ['addedAt = 2026-04-03', '23'],
  ["addedAt > '2026-04-03T23:00:00Z'", '345'],
  ['maker.items.stock = 12', '34'],
  ['not maker.items.stock = 12', '125'],
  ['not cheapOrGone and used()', '5'],
  ['stocked(1, 5) or among(2, 6)', '125'],
  ['dearest or id = 2', '123'],
  ['not byAcme', '34'],
  ["name = 'x'' or 1=1 --'", ''],
])('%j gives the items %s', async (text, expected) => expect(await ids(text)).toBe(expected));

test.each([
  ['nmae = 1', 0, 'Use one of: id, name'],
  ['id = 1 and cost > 0', 11, 'not allowed'],
  ['id = 1 or everywhere', 10, 'not allowed'],
  ['id in (1, x)', 10, 'expected a value'],
  ["id in (1, 'x', 3)", 10, 'whole number'],
  ['name = Anvil', 7, 'in quotes'],
  ["name = 'Anvil", 7, 'never closed'],
  ['(id = 1', 7, 'found the end'],
  ['id = 1) or (id = 6', 6, 'found ")"'],
  ['id = 1; drop table items', 6, 'no meaning'],
  ['price > 1,5', 9, 'found ","'],
  ["stock like '1'", 6, 'cannot be tested'],
  ['stock > null', 8, 'not null'],
  ['name > stock', 5, 'cannot be compared'],
  ['lower(stock) = 1', 6, 'type text'],
  ['lower() = 1', 0, '1 argument'],
  ['pg_sleep(9) = 1', 0, 'not allowed'],
  ['over', 0, '1 value'],
  ['a.b.c.d.e.f.g = 1', 0, 'at most 5 steps'],
  [`${'('.repeat(33)}sale${')'.repeat(33)}`, 32, 'more than 32'],
  [`${'not '.repeat(40)}sale`, 128, 'more than 32'],
  [`name = '${'é'.repeat(4100)}'`, 0, '8 KB'],
])('error %# points at its character', async (text, position, message) => {
  const error = await failure(() => ids(text));
  expect(error).toBeInstanceOf(InvalidInputError);
  expect(error).toMatchObject({ position, message: expect.stringContaining(message) });
  expect(error.message).toMatch(`At character ${position + 1}:`);
});

test('the longest and deepest texts that are allowed run', async () => {
  expect(await ids(Array(900).fill('sale').join(' and '))).toBe('24');
  const level = `${'sale or '.repeat(14)}${'sale and '.repeat(14)}(`;
  expect(await ids(`${level.repeat(32)}sale${')'.repeat(32)}`)).toBe('24');
});

test('the same text drives an aggregate and writes, within the chain', () =>
  rolledBack(db, async () => {
    const select = Item.used().matching("sale or name = 'Anvil' or id = 5", { allow });
    expect(await select.sum('stock')).toBe(17);
    expect(await select.updateAll({ stock: 1 })).toBe(2);
    expect(await Item.orderBy('id').limit(2).matching('sale', { allow }).deleteAll()).toBe(1);
    expect(await Item.unscoped().orderBy('id').pluck('stock')).toEqual([5, null, 1, 1, 7]);
    await expectFailure(() => Item.matching(' ', { allow }).deleteAll(), UsageError, 'no condition');
  }));

test('a list cannot open a hidden column or lift a default scope', async () => {
  await expectFailure(() => Item.matching('', { allow: ['maker.secret'] }), UsageError, 'hidden');
  await expectFailure(() => Item.matching('everywhere', { allow: ['everywhere'] }), UsageError, 'lifts');
  await expectFailure(() => ids(['id = 1']), InvalidInputError);
});

test('a scope that is made with related() tests for that parent', async () => {
  const maker = await Maker.findOrFail(2);
  class Listed extends Item {
    static theirs(): unknown {
      return maker.related('items');
    }
  }
  Table('items')(Listed);
  const found = (text: string) =>
    Listed.orderBy('id')
      .matching(text, { allow: ['theirs'] as never })
      .pluck('id');
  expect([await found('theirs'), await found('not theirs')]).toEqual([
    [3, 4],
    [1, 2, 5],
  ]);
});

describe('a declared function', () => {
  @Table('items', {
    functions: {
      tidy: { args: ['text'], returns: 'text', sql: (text) => sql`coalesce(nullif(${text}, ''), ${text})` },
      margin: { args: [], returns: 'integer', sql: () => sql`${col('stock')} - ${col('cost')}` },
      total: { args: [], returns: 'integer', sql: () => sql`${Item.unscoped().columns({ n: sql.count() })}` },
    },
  })
  class Tidied extends Item {}
  const nested = (depth: number) => `${'tidy('.repeat(depth)}name${')'.repeat(depth)} = 'Anvil'`;
  const select = (text: string) => Tidied.matching(text, { allow: ['name'] });

  test('that repeats its argument is refused once the text is too large written out', async () => {
    expect(await select(nested(6)).count()).toBe(1);
    for (const text of [nested(30), Array(40).fill(nested(8)).join(' or ')])
      await expectFailure(() => select(text), InvalidInputError, 'too large');
  });

  test('cannot read a hidden column or lift a default scope', async () => {
    await expectFailure(() => select('margin() > 1'), UsageError, 'hidden column');
    await expectFailure(() => select('total() > 1'), UsageError, 'lifts');
  });
});

test('a text has at most 20 subqueries, by paths or by scopes', async () => {
  for (const [test, found] of [
    ['maker.items.stock > 11', '34'],
    ['dearest', '13'],
  ]) {
    const text = (count: number) => Array(count).fill(test).join(' or ');
    expect(await ids(text(20))).toBe(found);
    await expectFailure(() => ids(text(21)), InvalidInputError, '20 subqueries');
  }
});

test('any text gives rows of the chain or an InvalidInputError', async () => {
  const odd = fc.constantFrom(...ODD_TEXTS);
  const field = fc.constantFrom(...FIELDS, 'lower(name)', 'twice(stock)', 'lower(ref)', 'twice(maker.items.stock)');
  const value = fc.oneof(
    odd.map((text) => `'${text.replaceAll("'", "''")}'`),
    odd,
    field,
  );
  const sign = fc.constantFrom('=', '<>', '>', '<=', 'like', 'not ilike');
  const { expression } = fc.letrec<{ expression: string }>((tie) => ({
    expression: fc.oneof(
      { maxDepth: 2 },
      { weight: 8, arbitrary: fc.tuple(field, sign, value).map((parts) => parts.join(' ')) },
      fc.tuple(field, value, value).map(([left, a, b]) => `${left} in (${a}, ${b})`),
      fc.tuple(field, value, value).map(([left, a, b]) => `${left} between ${a} and ${b}`),
      fc
        .tuple(fc.constantFrom('over(#)', 'among(#)', 'twice(#) = 1', "lower(#) = 'a'", '# is null'), value)
        .map(([form, text]) => form.split('#').join(text)),
      fc
        .tuple(tie('expression'), fc.constantFrom('or', 'and not'), tie('expression'))
        .map((parts) => `(${parts.join(' ')})`),
      fc
        .array(
          fc.oneof(
            value,
            sign,
            fc.constantFrom('(', ')', ',', 'not', 'or', 'is', 'dearest'),
            fc.string({ unit: 'binary' }),
          ),
        )
        .map((parts) => parts.join(' ')),
    ),
  }));
  const outcomes = { rows: 0, refused: 0 };
  await fc.assert(
    fc.asyncProperty(expression, async (text) => {
      try {
        const rows = await Item.used().matching(text, { allow }).fetchAll();
        expect(rows.filter(({ id }) => id < 3 || id > 5)).toEqual([]);
        outcomes.rows++;
      } catch (error) {
        if (!(error instanceof InvalidInputError)) throw error;
        outcomes.refused++;
      }
    }),
    { seed: 6, numRuns: Number(process.env.FUZZ_RUNS ?? 3000) },
  );
  expect(Math.min(outcomes.rows, outcomes.refused)).toBeGreaterThan(200);
});
