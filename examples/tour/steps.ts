import { inspect } from 'node:util';
import { startsWith } from 'scopeline';
import { User } from './user';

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
}
