import { checkOptions } from '../errors';
import type { PageData } from './page';
import { linkHeader, withParameters } from './urls';
import { serialized, type SerializeOptions } from '../rows/serialize';

export interface CursorLinks {
  readonly first: string;
  readonly previous: string | null;
  readonly next: string | null;
}

/** One page of a result, with the cursors that lead to its neighbours. A cursor is null where there is none. */
export class CursorPage<T> {
  readonly items: T[];
  /** Pass it as `after`. */
  readonly nextCursor: string | null;
  /** Pass it as `before`. */
  readonly previousCursor: string | null;

  /** @internal */
  constructor(items: T[], nextCursor: string | null, previousCursor: string | null) {
    this.items = items;
    this.nextCursor = nextCursor;
    this.previousCursor = previousCursor;
  }

  /** The same page with other items. */
  map<U>(convert: (item: T, index: number) => U): CursorPage<U> {
    return new CursorPage(
      this.items.map((item, index) => convert(item, index)),
      this.nextCursor,
      this.previousCursor,
    );
  }

  /** URLs of other pages: `url` with `after` or `before` set and all other parameters kept. */
  links(url: string | URL): CursorLinks {
    const to = (after: string | null, before: string | null): string => withParameters(url, { after, before });
    return {
      first: to(null, null),
      previous: this.previousCursor && to(null, this.previousCursor),
      next: this.nextCursor && to(this.nextCursor, null),
    };
  }

  /** The value of a `Link` header with the first, previous and next page. */
  linkHeader(url: string | URL): string {
    return linkHeader(this.links(url));
  }

  /** The page as plain data, with each model as its `serialize` gives it. */
  serialize(options: SerializeOptions = {}): PageData<CursorPage<unknown>> {
    checkOptions('serialize()', options, ['groups']);
    return { ...this, items: serialized(this.items, options) as unknown[] };
  }

  toJSON(): PageData<CursorPage<unknown>> {
    return this.serialize();
  }
}
