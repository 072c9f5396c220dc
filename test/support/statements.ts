import { Engine } from '../../src/database/engine';

/** Runs an action, and gives its result with the number of statements it ran and of rows that they read. */
export async function measured<T>(action: () => Promise<T>) {
  const run = jest.spyOn(Engine.prototype, 'run');
  try {
    const result = await action();
    const answers = await Promise.allSettled(run.mock.results.map(({ value }) => value));
    const rows = answers.reduce(
      (sum, answer) => sum + (answer.status === 'fulfilled' ? answer.value.rows.length : 0),
      0,
    );
    return { result, statements: answers.length, rows };
  } finally {
    run.mockRestore();
  }
}
