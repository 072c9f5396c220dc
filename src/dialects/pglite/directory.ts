import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { quoted, UsageError } from '../../errors';

// PGlite has no lock of its own, and two instances on one directory corrupt it.
const LOCK = 'scopeline.pid';

/** Makes the directory if need be, and gives its one true path. */
export function dataDirectory(path: string): string {
  mkdirSync(path, { recursive: true });
  return realpathSync(path);
}

/** Runs `start` unless the directory is in use, and marks it as ours until `unlock`. */
export async function locking<T>(directory: string, start: () => Promise<T>): Promise<T> {
  const file = join(directory, LOCK);
  const files = readdirSync(directory);
  if (files.length > 0 && !files.includes('PG_VERSION'))
    throw new UsageError(`${quoted(directory)} holds other files than a database. Name an empty or a new directory.`);
  if (existsSync(file) && isHeld(file))
    throw new UsageError(`Another process or thread has the directory open. If none has, delete ${file}.`);
  const lock = (): void => writeFileSync(file, String(process.pid));
  // A new database needs an empty directory.
  if (files.length > 0) lock();
  try {
    const started = await start();
    lock();
    return started;
  } catch (error) {
    unlock(directory);
    throw error;
  }
}

export function unlock(directory: string): void {
  rmSync(join(directory, LOCK), { force: true });
}

function isHeld(file: string): boolean {
  const holder = Number(readFileSync(file, 'utf8'));
  // In a container, each start may get the same id.
  if (holder === process.pid) return statSync(file).mtimeMs > Date.now() - 1000 * process.uptime();
  try {
    return holder > 0 && process.kill(holder, 0);
  } catch (error) {
    return (error as { code?: string }).code === 'EPERM';
  }
}
