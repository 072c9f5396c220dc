import { TimeoutError } from '../../errors';

export type { Deadline };

/** The time limit and the signal of one statement, from when it first waits for a connection. */
class Deadline {
  /** Set once the time is up, or the signal has aborted. */
  error: TimeoutError | undefined;
  #listener: (() => void) | undefined;
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly label: string,
    timeout: number | undefined,
    private readonly signal?: AbortSignal,
  ) {
    if (timeout !== undefined)
      this.#timer = setTimeout(() => this.#fire(`took longer than ${timeout} ms`, 'TIMEOUT'), timeout);
    if (signal?.aborted) this.#aborted();
    else signal?.addEventListener('abort', this.#aborted);
  }

  readonly #aborted = (): void => this.#fire('was aborted', 'ABORTED', this.signal?.reason);

  #fire(problem: string, code: string, cause?: unknown): void {
    if (this.error) return;
    this.error = new TimeoutError(`${this.label}: the statement ${problem}.`, { code, cause });
    this.#listener?.();
  }

  /** Throws if it is too late already, with a stack that reaches the caller. */
  check(): void {
    if (this.error) throw new TimeoutError(this.error.message, { code: this.error.code, cause: this.error.cause });
  }

  /** Calls `react` if the deadline passes while the work runs. */
  async during<T>(work: Promise<T>, react: () => void): Promise<T> {
    this.#listener = react;
    if (this.error) react();
    try {
      return await work;
    } finally {
      this.#listener = undefined;
    }
  }

  /** Waits for something that cannot be cancelled, as long as there is time. `late` takes what comes after that. */
  async race<T>(work: Promise<T>, late?: (value: T) => void): Promise<T> {
    let giveUp = (): void => {};
    const fired = new Promise<void>((resolve) => (giveUp = resolve));
    await this.during(Promise.race([work, fired]), giveUp);
    if (this.error) work.then(late, () => {});
    this.check();
    return await work;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.signal?.removeEventListener('abort', this.#aborted);
  }
}

/** Runs work under a deadline that ends with it. Without a timeout or a signal there is none. */
export function withDeadline<T>(
  label: string,
  timeout: number | undefined,
  signal: AbortSignal | undefined,
  work: (deadline?: Deadline) => Promise<T>,
): Promise<T> {
  return timeout === undefined && !signal ? work() : stopAfter(new Deadline(label, timeout, signal), work);
}

/** Waits for an answer that cannot be cancelled, and throws a `TimeoutError` if it is late. */
export function inTime<T>(label: string, timeout: number | undefined, answer: Promise<T>): Promise<T> {
  return withDeadline(label, timeout, undefined, (deadline) => deadline?.race(answer) ?? answer);
}

async function stopAfter<T>(deadline: Deadline, work: (deadline: Deadline) => Promise<T>): Promise<T> {
  try {
    return await work(deadline);
  } finally {
    deadline.stop();
  }
}
