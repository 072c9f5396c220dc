import { inspect } from 'node:util';
import { startsWith } from 'scopeline';
import { Post, User } from './models';

function show(title: string, chain: string, select: { toString(): string }, result: unknown): void {
  const rows = inspect(result, { breakLength: 110, compact: 3 }).replaceAll('\n', '\n          ');
  console.log(`\n# ${title}\n  chain   ${chain}\n  select  ${select.toString()}\n  result  ${rows}`);
}

export async function showTour(): Promise<void> {
  const men = User.active().male();
  show('Scopes are static methods, and they chain', 'User.active().male().count()', men, await men.count());

  const oldest = User.active().aged(65).oldestFirst().limit(3);
  show(
    'They take arguments, and can sort',
    'User.active().aged(65).oldestFirst().limit(3).fetchAll()',
    oldest,
    await oldest.fetchAll(),
  );

  const young = User.male().youngOrUnknown();
  show('An OR stays inside its scope', 'User.male().youngOrUnknown().count()', young, await young.count());

  const adas = User.where({ name: startsWith('Ada') })
    .active()
    .orderBy('name')
    .limit(4);
  show(
    'Scopes and conditions mix in any order',
    "User.where({ name: startsWith('Ada') }).active().orderBy('name').limit(4).pluck('name')",
    adas,
    await adas.pluck('name'),
  );

  const page = await men.paginate({ page: '4', perPage: 3, pageRange: 5 });
  show(
    'Any chain gives pages',
    "User.active().male().paginate({ page: '4', perPage: 3, pageRange: 5 })",
    men,
    page.map((user) => user.name).toJSON(),
  );

  await showRelations();
}

async function showRelations(): Promise<void> {
  const authors = User.with('posts', (posts) => posts.published().mostRead().limit(2))
    .orderBy('id')
    .limit(2);
  show(
    'Scopes refine a load: one more statement fetches two posts for each user',
    "User.with('posts', (posts) => posts.published().mostRead().limit(2)).orderBy('id').limit(2).fetchAll()",
    authors,
    (await authors.fetchAll()).map((user) => [user.name, user.posts.map((post) => post.title)]),
  );

  const byMen = Post.published().whereHas('author', (author) => author.active().male());
  show(
    'The same scopes filter through a relation',
    "Post.published().whereHas('author', (author) => author.active().male()).count()",
    byMen,
    await byMen.count(),
  );

  const popular = User.select().withSum('posts', 'views').orderBy('postsViewsSum', 'desc').limit(3);
  show(
    'Counts and sums of related rows can sort',
    "User.select().withSum('posts', 'views').orderBy('postsViewsSum', 'desc').limit(3).fetchPairs('name', 'postsViewsSum')",
    popular,
    await popular.fetchPairs('name', 'postsViewsSum'),
  );

  const banned = Post.where({ 'author.status': 'banned' });
  show('A dotted path joins', "Post.where({ 'author.status': 'banned' }).count()", banned, await banned.count());

  const ada = await User.findOrFail(1);
  const own = ada.related('posts').published().mostRead();
  show(
    "A row's relation starts a chain",
    "ada.related('posts').published().mostRead().pluck('title')",
    own,
    await own.pluck('title'),
  );
}
