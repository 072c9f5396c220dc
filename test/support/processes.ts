import { mkdtempSync, rmSync, chmodSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { spawnSync, type SpawnSyncOptions } from 'node:child_process';

export const ROOT = join(__dirname, '../..');

/** Call at the top of a test file: gives an empty folder outside the checkout, deleted afterwards. */
export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'scopeline-'));
  // Under root, the embedded PostgreSQL runs as another user, who must be able to pass through.
  chmodSync(folder, 0o755);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Gives what a program printed, or throws with all of its output. */
export function run(program: string, args: string[], options: SpawnSyncOptions = {}) {
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    cwd: ROOT,
    timeout: 55_000,
    ...options,
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed. ${error ?? ''}\n${stdout}${stderr}`);
  return stdout;
}

export function node(args: string[], options?: SpawnSyncOptions) {
  return run(process.execPath, args, options);
}
