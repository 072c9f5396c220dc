interface Report {
  fetchAll(): Promise<unknown[]>;
  fetchRow(): Promise<unknown>;
  fetchLast(): Promise<unknown>;
  count(): Promise<number>;
  exists(): Promise<boolean>;
  paginate(options: { page: number; perPage: number }): Promise<{ items: readonly unknown[]; total: number }>;
}

/** Asserts that an ordered Select gives these rows, whether they are fetched, counted or paged. */
export async function expectRows(select: Report, rows: readonly object[]) {
  expect(await select.fetchAll()).toEqual(rows);
  expect([await select.count(), await select.exists()]).toEqual([rows.length, rows.length > 0]);
  expect([await select.fetchRow(), await select.fetchLast()]).toEqual([rows[0] ?? null, rows.at(-1) ?? null]);
  for (let page = 1; page <= Math.ceil(rows.length / 2) + 1; page++) {
    const { items, total } = await select.paginate({ page, perPage: 2 });
    expect({ items, total }).toEqual({ items: rows.slice(page * 2 - 2, page * 2), total: rows.length });
  }
}

/** Rows from the names of their values and a list of each row's. */
export function table(names: string, ...rows: unknown[][]) {
  return rows.map((row) => Object.fromEntries(names.split(' ').map((name, index) => [name, row[index]])));
}
