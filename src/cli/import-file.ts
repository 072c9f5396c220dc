import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ScopelineError } from '../errors';

export type Exports = Record<string, unknown>;

/** TypeScript or JavaScript, in either module system. */
export const SOURCE_FILE = /(?<!\.d)\.[cm]?[jt]s$/;

let registered: Promise<void> | undefined;

async function register(): Promise<void> {
  (await import('tsx/cjs/api')).register();
  (await import('tsx/esm/api')).register();
}

/** The exports of one of the user's files. */
export async function importFile(path: string): Promise<Exports> {
  try {
    await (registered ??= register());
    const module: Exports = await import(pathToFileURL(path).href);
    // A CommonJS file has its exports under "default".
    const inner = module.default as Exports | undefined;
    return inner?.__esModule ? inner : { ...(typeof inner === 'object' && inner), ...module };
  } catch (cause) {
    throw new ScopelineError(`Could not load ${relative('', path)}: ${(cause as Error)?.message ?? cause}`, { cause });
  }
}
