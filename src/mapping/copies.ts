import * as transformer from './class-transformer';

/** One evaluation of the package. A framework may make one for each route and each reload; all run the first's code. */
export interface Copy {
  /** The class-transformer that was bundled with it, which alone knows the decorators of that bundle's models. */
  readonly transformer: typeof transformer;
}

export const ownCopy: Copy = { transformer };

let calling = ownCopy;

/** The copy that the program imported the running `connect`, `Table` or `defineModels` from. */
export function callingCopy(): Copy {
  return calling;
}

export function calledFrom<T>(copy: Copy, work: () => T): T {
  const before = calling;
  calling = copy;
  try {
    return work();
  } finally {
    calling = before;
  }
}
