import { checkedPages } from './same-rows';
import type { Chain } from './tenants';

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

/** The values of a Select's rows, after asserting that `count`, `exists` and both kinds of pages agree with them. */
export async function valuesOf(select: Chain) {
  const { rows, paged, perPage } = await checkedPages(select);
  expect(await select.exists()).toBe(rows.length > 0);
  expect(await walk(select, perPage)).toEqual(paged);
  return rows.map((row) => Object.values(row));
}
