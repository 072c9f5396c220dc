import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, useFolder } from './processes';

const SOURCE = join(ROOT, 'src');

/**
 * Call at the top of a test file: gives a function that makes a user's project out of files. The package is
 * transpiled into reach of these, as packing it takes many times as long.
 */
export function useProjects() {
  const root = useFolder();
  const home = join(root, 'node_modules/scopeline');
  let count = 0;

  beforeAll(() => {
    const names = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
    const entryPoints = names.map((name) => join(SOURCE, name));
    buildSync({ entryPoints, outdir: join(home, 'dist'), format: 'cjs', platform: 'node', target: 'es2022' });
    cpSync(join(ROOT, 'package.json'), join(home, 'package.json'));
    symlinkSync(join(ROOT, 'node_modules'), join(home, 'node_modules'));
  });

  return function project(files: Record<string, string | Buffer> = {}) {
    const folder = join(root, `project-${++count}`);
    function write(more: typeof files) {
      for (const [name, content] of Object.entries(more)) {
        mkdirSync(dirname(join(folder, name)), { recursive: true });
        writeFileSync(join(folder, name), content);
      }
    }
    function scopeline(args: string[], variables: Record<string, string> = {}) {
      const env = { ...process.env, DATABASE_URL: undefined, NODE_ENV: undefined, ...variables };
      const options = { cwd: folder, env, encoding: 'utf8', timeout: 55_000 } as const;
      const { status, stdout, stderr } = spawnSync(
        process.execPath,
        [join(home, 'dist/cli/main.js'), ...args],
        options,
      );
      return { status, stdout, stderr };
    }
    write({ 'package.json': '{}', ...files });
    return { folder, write, scopeline };
  };
}

export type Project = ReturnType<ReturnType<typeof useProjects>>;

/** The result of a command that succeeds and prints this. */
export function printing(stdout: string | RegExp) {
  return { status: 0, stderr: '', stdout: typeof stdout === 'string' ? stdout : expect.stringMatching(stdout) };
}

/** The result of a command that ends with this code, and says this. */
export function failing(status: number, message: string | RegExp) {
  const stderr = typeof message === 'string' ? expect.stringContaining(message) : expect.stringMatching(message);
  return { status, stdout: '', stderr };
}
