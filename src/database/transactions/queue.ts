/** Lets those who ask go one at a time, in the order they asked. */
export class Queue {
  /** How many have asked so far. */
  turns = 0;
  #taken = false;
  #waiting: (() => void)[] = [];
  #next = 0;

  /** Undefined where no one was ahead, which spares the usual case a promise. */
  enter(): Promise<void> | undefined {
    this.turns++;
    if (this.#taken) return new Promise((resolve) => this.#waiting.push(resolve));
    this.#taken = true;
    return undefined;
  }

  leave(): void {
    if (this.#next < this.#waiting.length) return this.#waiting[this.#next++]();
    if (this.#next > 0) [this.#waiting, this.#next] = [[], 0];
    this.#taken = false;
  }
}
