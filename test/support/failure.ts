import type { ScopelineError } from 'scopeline';

/** The error that an action throws or rejects with. Fails the test when there is none. */
export async function failure(action: () => unknown) {
  try {
    await action();
  } catch (error) {
    return error as ScopelineError;
  }
  throw new Error(`Expected a failure from ${action}`);
}

/** Asserts that an action throws or rejects with an error of this class. */
export async function expectFailure(action: () => unknown, type: unknown, message?: string | RegExp) {
  const error = await failure(action);
  if (!(error instanceof (type as typeof Error))) throw error;
  if (message) expect(error.message).toMatch(message);
}
