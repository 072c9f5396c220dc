import { AsyncLocalStorage } from 'node:async_hooks';

// A store that has run stays hooked into every promise of jest's worker, and keeps its test file in memory. Files that
// come late would pay for the stores of all before them.
const { prototype } = AsyncLocalStorage;
const { run } = prototype;
const used = new Set<AsyncLocalStorage<unknown>>();

prototype.run = function (this: AsyncLocalStorage<unknown>, ...args: unknown[]) {
  used.add(this);
  return Reflect.apply(run, this, args);
};

afterAll(() => {
  prototype.run = run;
  for (const store of used) store.disable();
});
