import { checkOptions } from '../errors';
import { linkHeader, withParameters } from './urls';
import { serialized, type SerializeOptions } from '../rows/serialize';

/** What a page is made from. */
export interface PageFacts {
  readonly page: number;
  readonly perPage: number;
  readonly pageRange: number;
  readonly total: number | null;
  readonly more: boolean;
}

export interface PageLinks {
  readonly first: string;
  readonly previous: string | null;
  readonly next: string | null;
  /** Null where the total was not counted. */
  readonly last: string | null;
  readonly pages: readonly { readonly page: number; readonly url: string; readonly current: boolean }[];
}

/** One page of a result. `Total` is `null` where it was not counted. */
export class Page<T, Total extends number | null = number> {
  readonly items: T[];
  readonly page: number;
  readonly perPage: number;
  readonly total: Total;
  readonly pageCount: Total;
  /** The positions of the first and last item in the whole result, from 1; null on an empty page. */
  readonly from: number | null;
  readonly to: number | null;
  /** Page numbers, or null where there is no such page. */
  readonly previous: number | null;
  readonly next: number | null;
  /** The page numbers for a page bar. */
  readonly pagesInRange: number[];
  readonly #facts: PageFacts;

  /** @internal */
  constructor(items: T[], facts: PageFacts) {
    const { page, perPage, total, more } = facts;
    const pageCount = total === null ? null : Math.ceil(total / perPage);
    // Without a total, only the pages up to the next one are known to exist.
    const known = pageCount ?? (items.length === 0 ? 0 : page + Number(more));
    const width = Math.min(facts.pageRange, known);
    const start = Math.max(1, Math.min(page - Math.ceil(width / 2) + 1, known - width + 1));
    this.items = items;
    this.page = page;
    this.perPage = perPage;
    this.total = total as Total;
    this.pageCount = pageCount as Total;
    this.from = items.length === 0 ? null : (page - 1) * perPage + 1;
    this.to = items.length === 0 ? null : (page - 1) * perPage + items.length;
    this.previous = Math.min(page - 1, pageCount ?? page) || null;
    this.next = more ? page + 1 : null;
    this.pagesInRange = [];
    for (let index = 0; index < width; index++) this.pagesInRange.push(start + index);
    this.#facts = facts;
  }

  /** The same page with other items. */
  map<U>(convert: (item: T, index: number) => U): Page<U, Total> {
    return new Page(
      this.items.map((item, index) => convert(item, index)),
      this.#facts,
    );
  }

  /** URLs of other pages: `url` with its `page` parameter changed and all others kept. */
  links(url: string | URL): PageLinks {
    const to = (page: number): string => withParameters(url, { page: String(page) });
    return {
      first: to(1),
      previous: this.previous === null ? null : to(this.previous),
      next: this.next === null ? null : to(this.next),
      last: this.pageCount === null ? null : to(Math.max(this.pageCount, 1)),
      pages: this.pagesInRange.map((page) => ({ page, url: to(page), current: page === this.page })),
    };
  }

  /** The value of a `Link` header with the first, previous, next and last page. */
  linkHeader(url: string | URL): string {
    return linkHeader(this.links(url));
  }

  /** The page as plain data, with each model as its `serialize` gives it. */
  serialize(options: SerializeOptions = {}): PageData<Page<unknown, Total>> {
    checkOptions('serialize()', options, ['groups']);
    return { ...this, items: serialized(this.items, options) as unknown[] };
  }

  toJSON(): PageData<Page<unknown, Total>> {
    return this.serialize();
  }
}

export type PageData<P> = Omit<P, 'map' | 'links' | 'linkHeader' | 'serialize' | 'toJSON'>;

export type PageOf<T, Count> = Page<T, Count extends false ? null : number>;
