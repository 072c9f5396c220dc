import fc from 'fast-check';
import { gt, sql } from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { Comment, createSample, Post, User } from '../support/sample';
import { measured } from '../support/statements';
import type { Chain } from '../support/tenants';

const db = useDatabase();
beforeAll(() => createSample(db));

const RELATIONS = {
  users: { posts: 'posts', comments: 'comments' },
  posts: { author: 'users', comments: 'comments', tags: 'tags' },
  comments: { post: 'posts', author: 'users' },
  tags: { posts: 'posts' },
} as const;
type TableName = keyof typeof RELATIONS;
const TEXT = { users: 'name', posts: 'title', comments: 'body', tags: 'name' };

interface Branch {
  above: number;
  byText: boolean;
  descending: boolean;
  limit: number | undefined;
  offset: number | undefined;
  extra: boolean;
  loads: [name: string, table: TableName, branch: Branch][];
}

function branches(table: TableName, depth: number): fc.Arbitrary<Branch> {
  const loads = Object.entries(depth > 0 ? RELATIONS[table] : {}).map(([name, target]) =>
    fc.option(fc.tuple(fc.constant(name), fc.constant(target as TableName), branches(target as TableName, depth - 1)), {
      freq: 3,
    }),
  );
  const sometimes = (most: number) => fc.option(fc.nat(most), { nil: undefined, freq: 2 });
  return fc.record({
    above: fc.nat(2),
    byText: fc.boolean(),
    descending: fc.boolean(),
    limit: sometimes(4),
    offset: sometimes(1),
    extra: fc.boolean(),
    loads: fc.tuple(...loads).map((all) => all.filter((load) => load !== null)),
  });
}

/** A relation that is run in a way of its own gets a statement of its own. */
function build(start: Chain, table: TableName, branch: Branch, apart: boolean): Chain {
  const direction = branch.descending ? 'desc' : 'asc';
  let select = start.where({ id: gt(branch.above) });
  if (branch.byText) select = select.orderBy(TEXT[table], direction);
  select = select.orderBy('id', direction);
  if (branch.limit !== undefined) select = select.limit(branch.limit);
  if (branch.offset !== undefined) select = select.offset(branch.offset);
  if (branch.extra) select = select.withColumns({ untyped: sql`1 + 1` });
  for (const [name, target, inner] of branch.loads)
    select = select.with(name, (rows: Chain) => build(apart ? rows.unprepared() : rows, target, inner, apart));
  return select;
}

const onPostgres = dialect === 'postgres' ? test : test.skip;

onPostgres.each([
  ['users', User],
  ['posts', Post],
  ['comments', Comment],
] as const)('one statement gives the same %s as one for each relation', async (table, model: Chain) => {
  let apartStatements = 0;
  const property = fc.asyncProperty(branches(table, 2), async (branch) => {
    const one = await measured(() => build(model.select(), table, branch, false).fetchAll());
    const apart = await measured(() => build(model.select(), table, branch, true).fetchAll());
    expect(one.statements).toBe(1);
    expect(one.result).toStrictEqual(apart.result);
    apartStatements += apart.statements;
  });
  await fc.assert(property, { seed: 17, numRuns: 40 });
  expect(apartStatements).toBeGreaterThan(60);
});

test('a page has its total and its relations, and a related row can be saved', async () => {
  const page = () => Post.with('author').with('comments').orderBy('id').paginate({ page: 2, perPage: 1 });
  const { result, statements } = await measured(page);
  expect(statements).toBe(dialect === 'postgres' ? 1 : 3);
  expect([result.total, result.items[0].title]).toEqual([await Post.count(), 'On scopes']);
  const { author } = result.items[0];
  author.age = 35;
  await author.save();
  expect(await User.where({ age: 35 }).pluck('name')).toEqual(['Ann']);
});

onPostgres('a lock, or a limit of over a thousand rows, keeps a statement for each relation', async () => {
  const locked = await measured(() => db.transaction(() => User.with('posts').forUpdate().fetchAll()));
  const large = await measured(() => User.with('posts').limit(1001).fetchAll());
  expect([locked.statements, large.statements]).toEqual([2, 2]);
});

onPostgres('a level of over a thousand rows has its relations loaded apart', async () => {
  const posts = await Post.insertMany(
    Array.from({ length: 1001 }, () => ({ userId: 6, title: 'Many' })),
    { returning: true },
  );
  await Comment.create({ postId: posts[1000].id, body: 'Last' });
  const load = async (most: number) => {
    const many = (rows: Chain) => rows.where({ title: 'Many' }).orderBy('id', 'desc').limit(most).with('comments');
    const { result, statements } = await measured(() => (User.with('posts', many) as Chain).find(6));
    const [last] = (result as Chain).posts;
    return [statements, last.comments.map(({ body }: Comment) => body)];
  };
  expect([await load(1000), await load(1001)]).toEqual([
    [1, ['Last']],
    [2, ['Last']],
  ]);
});
