import { UsageError } from '../errors';
import { Page, type PageOf } from './page';
import { type PageOptions, readPageOptions } from './paginate';

/** Takes items one by one, and holds at most one page of them. */
class Collector<T> {
  readonly #settings: ReturnType<typeof readPageOptions>;
  #items: T[] = [];
  #seen = 0;

  constructor(private readonly options: PageOptions) {
    this.#settings = readPageOptions(options);
  }

  /** Gives whether further items matter. */
  add(item: T): boolean {
    const { page, perPage } = this.#settings;
    if (this.#seen++ >= page * perPage) return this.options.count !== false;
    if (this.#items.length === perPage) this.#items = [];
    this.#items.push(item);
    return true;
  }

  finish(): Page<T, number | null> {
    const { page: wanted, perPage, pageRange } = this.#settings;
    const last = Math.max(1, Math.ceil(this.#seen / perPage));
    const page = this.options.clamp ? Math.min(wanted, last) : wanted;
    const total = this.options.count === false ? null : this.#seen;
    return new Page(page > last ? [] : this.#items, { page, perPage, pageRange, total, more: page < last });
  }
}

/**
 * One page of an array or any other iterable, in the shape that `paginate` gives.
 * @example pageOf(results, { page: req.query.page })
 */
export function pageOf<T, Count extends boolean = true>(
  items: Iterable<T>,
  options?: PageOptions<Count>,
): PageOf<T, Count>;
export function pageOf<T, Count extends boolean = true>(
  items: AsyncIterable<T>,
  options?: PageOptions<Count>,
): Promise<PageOf<T, Count>>;
export function pageOf<T>(items: Iterable<T> | AsyncIterable<T>, options: PageOptions = {}): unknown {
  if (typeof items !== 'object' || items === null || !(Symbol.iterator in items || Symbol.asyncIterator in items)) {
    throw new UsageError('pageOf() takes an array or another iterable. A Select has paginate().');
  }
  if (!(Symbol.iterator in items)) return awaitedPage(items, options);
  const collector = new Collector<T>(options);
  for (const item of items) if (!collector.add(item)) break;
  return collector.finish();
}

async function awaitedPage<T>(items: AsyncIterable<T>, options: PageOptions): Promise<Page<T, number | null>> {
  const collector = new Collector<T>(options);
  for await (const item of items) if (!collector.add(item)) break;
  return collector.finish();
}
