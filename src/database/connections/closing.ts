import { setTimeout as sleep } from 'node:timers/promises';
import type { Dialect } from '../../dialects/dialect';
import { ConnectionError } from '../../errors';

/** For so long after `close()`, work may follow a statement with another. */
const FOLLOW_UP_TIME = 10_000;

/**
 * Lets running work finish. One call may take several statements, such as a fetch and its loads. Each starts as soon
 * as the one before it ends, in the same turn of the event loop, and that tells it from new work.
 */
export class Closing {
  #followUpUntil: number | undefined;
  #following = false;

  constructor(private readonly dialect: Dialect) {}

  admit(): void {
    if (this.#followUpUntil !== undefined && !(this.#following && performance.now() < this.#followUpUntil))
      throw closedError(this.dialect);
  }

  /** Says that something which work was waiting for has ended. */
  finished(): void {
    if (this.#followUpUntil === undefined || this.#following) return;
    this.#following = true;
    setImmediate(() => (this.#following = false));
  }

  async drain(isBusy: () => boolean): Promise<void> {
    this.#followUpUntil = performance.now() + FOLLOW_UP_TIME;
    while (isBusy()) await sleep(5);
    this.#followUpUntil = 0;
  }
}

export function closedError({ title }: Dialect): ConnectionError {
  return new ConnectionError(`The connection to ${title} is closed.`, { code: 'CLOSED' });
}
