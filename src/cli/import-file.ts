import { relative } from 'node:path';
import { ScopelineError } from '../errors';
import { createLoader, type Loader } from './loader';

export type Exports = Record<string, unknown>;

/** TypeScript or JavaScript, in either module system. */
export const SOURCE_FILE = /(?<!\.d)\.[cm]?[jt]s$/;

let loader: Loader | undefined;

/** The exports of one of the user's files. */
export async function importFile(path: string): Promise<Exports> {
  try {
    const module = await (loader ??= createLoader()).import<Exports>(path);
    // A CommonJS file has its exports under "default".
    const inner = module.default as Exports | undefined;
    return { ...(typeof inner === 'object' && inner), ...module, default: inner };
  } catch (cause) {
    throw new ScopelineError(`Could not load ${relative('', path)}: ${(cause as Error)?.message ?? cause}`, { cause });
  }
}
