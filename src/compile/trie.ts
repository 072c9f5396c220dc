/** A node of a tree whose paths are sequences of tokens, compared by identity. */
export class Branch<T> {
  value: T | undefined;
  // Most branches have one child, which then costs a comparison and no Map.
  #token: unknown;
  #child: Branch<T> | undefined;
  #others: Map<unknown, Branch<T>> | undefined;

  find(token: unknown): Branch<T> | undefined {
    return this.#token === token ? this.#child : this.#others?.get(token);
  }

  add(token: unknown): Branch<T> {
    const branch = new Branch<T>();
    if (this.#child) (this.#others ??= new Map()).set(token, branch);
    else [this.#token, this.#child] = [token, branch];
    return branch;
  }
}

/** A cache keyed by sequences of tokens. When full it starts again, and what is in use is soon back. */
export class Trie<T> {
  root = new Branch<T>();
  #weight = 0;

  constructor(private readonly capacity: number) {}

  get(tokens: readonly unknown[]): T | undefined {
    let branch: Branch<T> | undefined = this.root;
    for (const token of tokens) branch = branch?.find(token);
    return branch?.value;
  }

  /** `weight` is the size of the value, counted in branches. */
  set(tokens: readonly unknown[], value: T, weight: number): T {
    if (this.#weight > this.capacity) [this.root, this.#weight] = [new Branch(), 0];
    let branch = this.root;
    for (const token of tokens) {
      const known = branch.find(token);
      if (!known) this.#weight++;
      branch = known ?? branch.add(token);
    }
    this.#weight += weight;
    return (branch.value = value);
  }
}
