import type { Plan } from '../compile/draft';
import { unplanned } from '../compile/planner';
import type { Engine } from '../database/engine';
import { loadCatalog } from '../dialects';
import type { Catalog, CatalogColumn, CatalogTable } from '../dialects/catalog';
import { plainStatement } from '../dialects/dialect';
import type { TableInfo } from '../mapping/table';
import { byHand } from '../query/by-hand';
import { sql } from '../sql/tag';

export function catalogOf({ dialect }: Engine): Catalog {
  return loadCatalog(dialect);
}

/** Runs SQL of the library's own on the primary, in the current transaction. */
export async function runText(engine: Engine, text: string, writes?: Plan['writes']): Promise<string[][]> {
  const { rows } = await engine.run(unplanned(plainStatement(text), writes), byHand(sql``, engine).query);
  return rows.map((row) => row.map((value) => String(value ?? '')));
}

/** The tables that a database has. */
export class ExistingTables {
  private constructor(
    readonly all: readonly CatalogTable[],
    private readonly catalog: Catalog,
  ) {}

  static async read(engine: Engine, schemas: readonly (string | undefined)[]): Promise<ExistingTables> {
    const catalog = catalogOf(engine);
    return new ExistingTables(
      await catalog.read(
        (text) => runText(engine, text),
        schemas.filter((schema) => schema !== undefined),
      ),
      catalog,
    );
  }

  get hasForms(): boolean {
    return this.catalog.forms !== undefined;
  }

  find(schema: string | undefined, name: string): CatalogTable | undefined {
    return this.all.find(
      (table) =>
        this.#same('tables', table.name, name) &&
        (schema === undefined ? table.visible : this.#same('tables', table.schema, schema)),
    );
  }

  mappedBy({ name, options }: TableInfo): CatalogTable | undefined {
    return this.find(options.schema, name);
  }

  column(table: CatalogTable, name: string): CatalogColumn | undefined {
    return table.columns.find((column) => this.#same('columns', column.name, name));
  }

  /** Whether two lists name the same columns, in any order. */
  sameColumns(a: readonly (string | null)[], b: readonly string[]): boolean {
    return (
      a.length === b.length &&
      b.every((name) => a.some((other) => other !== null && this.#same('columns', other, name)))
    );
  }

  isUnique(table: CatalogTable, columns: readonly string[]): boolean {
    return table.indexes.some((index) => index.unique && this.sameColumns(index.columns, columns));
  }

  /** Whether an index starts with one of these columns. */
  isIndexed(table: CatalogTable, columns: readonly string[]): boolean {
    return table.indexes.some((index) => columns.some((name) => this.sameColumns(index.columns.slice(0, 1), [name])));
  }

  #same(kind: 'tables' | 'columns', a: string, b: string): boolean {
    return a === b || (this.catalog.foldsCase.includes(kind) && a.toLowerCase() === b.toLowerCase());
  }
}
