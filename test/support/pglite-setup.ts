import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';

/** Fetches PGlite into the project's scratch folder, and makes one empty database there for each file to copy. */
export default function setup(_: unknown, { globals }: { globals: { PGLITE_FOLDER: string } }) {
  const cwd = globals.PGLITE_FOLDER;
  // A test that hands its URL to pg itself must fail, and not reach whichever server is the default.
  process.env.PGHOST = join(cwd, 'no-server');
  if (existsSync(join(cwd, 'template'))) return;
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd);
  execFileSync('npm', ['install', '--prefix', cwd, '@electric-sql/pglite@0.6'], { cwd });
  const create = "require('@electric-sql/pglite').PGlite.create('new').then((db) => db.close())";
  execFileSync(process.execPath, ['-e', create], { cwd });
  renameSync(join(cwd, 'new'), join(cwd, 'template'));
}
