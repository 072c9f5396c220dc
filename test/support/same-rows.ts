/** What these checks need of a Select. */
export interface Rows {
  fetchAll(): Promise<object[]>;
  count(): Promise<number>;
  paginate(options: { page: number; perPage: number }): Promise<{ items: readonly object[]; total: number }>;
}

const sorted = (rows: readonly unknown[]) => rows.map((row) => JSON.stringify(row)).sort();

/** A Select's rows, and the same from its pages, after asserting that these and `count()` agree. */
export async function checkedPages(select: Rows, pages = 3) {
  const rows = await select.fetchAll();
  expect(await select.count()).toBe(rows.length);
  const perPage = Math.ceil(rows.length / pages) || 1;
  const paged: object[] = [];
  for (let page = 1; page <= pages + 1; page++) {
    const { items, total } = await select.paginate({ page, perPage });
    expect(total).toBe(rows.length);
    paged.push(...items);
  }
  expect(sorted(paged)).toEqual(sorted(rows));
  return { rows, paged, perPage };
}

/** The values of those checked rows. */
export async function checkedRows(select: Rows, pages?: number): Promise<unknown[][]> {
  return (await checkedPages(select, pages)).rows.map((row) => Object.values(row));
}

/** Asserts the rows of a Select in any order, with its count and its pages. */
export async function expectRows(select: Rows, expected: readonly unknown[][]) {
  expect(sorted(await checkedRows(select))).toEqual(sorted(expected));
}
