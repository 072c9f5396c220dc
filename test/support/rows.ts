import type { Chain } from './tenants';

const sorted = (rows: unknown[]) => rows.map((row) => JSON.stringify(row)).sort();

/** Asserts that `count`, `exists`, numbered pages and cursor pages all agree with `fetchAll`, and gives its rows. */
export async function checkedRows(select: Chain): Promise<unknown[]> {
  const rows = await select.fetchAll();
  expect(await select.count()).toBe(rows.length);
  expect(await select.exists()).toBe(rows.length > 0);
  const perPage = Math.ceil(rows.length / 3) || 1;
  const paged = [];
  for (const page of [1, 2, 3, 4]) {
    const { items, total } = await select.paginate({ page, perPage });
    expect(total).toBe(rows.length);
    paged.push(...items);
  }
  expect(sorted(paged)).toEqual(sorted(rows));
  expect(await walk(select, perPage)).toEqual(paged);
  return rows;
}

/** All cursor pages joined, after asserting that the way back gives the same. */
export async function walk(select: Chain, perPage: number): Promise<unknown[]> {
  let page = await select.cursorPaginate({ perPage });
  const forward = [...page.items];
  for (let pages = 0; page.nextCursor; pages++) {
    if (pages > 200) throw new Error('The cursors lead in a circle.');
    page = await select.cursorPaginate({ perPage, after: page.nextCursor });
    forward.push(...page.items);
  }
  const backward = [...page.items];
  while (page.previousCursor && backward.length <= forward.length) {
    page = await select.cursorPaginate({ perPage, before: page.previousCursor });
    backward.unshift(...page.items);
  }
  expect(backward).toEqual(forward);
  return forward;
}

/** The checked rows, each as the list of its values. */
export async function valuesOf(select: Chain) {
  return (await checkedRows(select)).map((row) => Object.values(row as object));
}
