import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Client } from 'pg';
import { freePort, type PostgresServer, startPostgres } from '../../dev/postgres';
import { pack } from '../support/package';
import { run, useFolder } from '../support/processes';

// One application, from the packed package, in each setting of docs/deploying.md.

const TOOLS = {
  '@electric-sql/pglite': '0.6.3',
  '@types/node': '24.19.5',
  '@types/react': '19.3.4',
  bun: '1.5.0',
  esbuild: '0.28.2',
  next: '16.5.2',
  node: '24.21.0',
  pnpm: '12.30.1',
  react: '19.3.1',
  'react-dom': '19.3.1',
  typescript: '6.0.3',
  vitest: '5.1.2',
};
const REPORT = {
  total: 200,
  books: ['Book 198 by Ann', 'Book 197 by Ann'],
  rolledBack: 'Undone with 2 authors',
  authors: ['Ann'],
  missing: ['NotFoundError', true],
};
const BANNER = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
const INSTALL = ['install', '--no-audit', '--no-fund', '--prefer-offline'];

jest.setTimeout(300_000);

const folder = useFolder();
/** Has Scopeline and nothing else. */
const bare = join(folder, 'bare');
/** Has Scopeline and the tools. */
const full = join(folder, 'full');
/** Has no node_modules, nor has any folder above it. */
const shipped = join(folder, 'shipped');
const bin = join(full, 'node_modules/.bin');
const [node24, bun] = [join(bin, 'node'), join(bin, 'bun')];
let tarball: string;
let server: PostgresServer;
let databases = 0;

const environment = (more: object = {}) => ({
  ...process.env,
  PATH: `${bin}${delimiter}${process.env.PATH}`,
  NODE_ENV: undefined,
  NODE_PATH: undefined,
  NEXT_TELEMETRY_DISABLED: '1',
  DO_NOT_TRACK: '1',
  ...more,
});
const tool = (name: string, args: string[], cwd: string, more?: object) =>
  run(join(bin, name), args, { cwd, env: environment(more), timeout: 280_000 });

function newProject(path: string, manifest: object = {}) {
  cpSync(join(__dirname, 'fixtures'), path, { recursive: true });
  const compilerOptions = { target: 'es2022', strict: true, experimentalDecorators: true, skipLibCheck: true };
  writeFileSync(join(path, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  writeFileSync(join(path, 'package.json'), JSON.stringify(manifest));
  return path;
}

async function newDatabase() {
  const client = new Client(server.url);
  const name = `shop_${++databases}`;
  await client.connect();
  await client.query(`create database ${name}`).finally(() => client.end());
  return server.url.replace(/\w+$/, name);
}

function reportOf([program, ...args]: string[], cwd: string, url: string, more?: object) {
  return JSON.parse(run(program, args, { cwd, env: environment({ DATABASE_URL: url, ...more }) }));
}

/** Compiles the application alone, so that Node loads the installed package. */
function compile(project: string) {
  tool('esbuild', ['main.ts', '--bundle', '--platform=node', '--packages=external', '--outfile=main.cjs'], project);
}

beforeAll(async () => {
  const allowScripts = { bun: true, esbuild: true, node: true, pnpm: true };
  const tools = promisify(execFile)('npm', INSTALL, { cwd: newProject(full, { dependencies: TOOLS, allowScripts }) });
  try {
    tarball = pack(folder);
    run('npm', [...INSTALL, tarball], { cwd: newProject(bare), timeout: 200_000 });
  } finally {
    await tools;
  }
  run('npm', [...INSTALL, tarball], { cwd: full, timeout: 200_000 });
  [bare, full].forEach(compile);
  mkdirSync(shipped);
  server = await startPostgres();
}, 600_000);
afterAll(() => server?.stop());

test('no optional driver is there for a setting to lean on', () => {
  expect(readdirSync(join(bare, 'node_modules')).filter((name) => /sqlite|mysql|electric/.test(name))).toEqual([]);
});

test.each([
  ['the Node of this test', [process.execPath, 'main.cjs']],
  ['Node 24', [node24, 'main.cjs']],
  ['bun run', [bun, 'run', 'main.ts']],
])('runs on %s', async (_, command) => {
  expect(reportOf(command, bare, await newDatabase())).toEqual(REPORT);
});

test('runs in vitest', async () => {
  const spec = `
    import { expect, test } from 'vitest';
    import { db } from './db';
    import { fill, report } from './shop';

    test('the shop', async () => {
      await fill(db);
      expect(await report(db)).toEqual(${JSON.stringify(REPORT)});
      await db.close();
    }, 60_000);
  `;
  writeFileSync(join(full, 'shop.test.mjs'), spec);
  expect(tool('vitest', ['run'], full, { DATABASE_URL: await newDatabase(), NO_COLOR: '1' })).toMatch(
    /Tests +1 passed/,
  );
});

describe('a bundle runs with no node_modules', () => {
  const esbuild = (...more: string[]) => ['esbuild', '--bundle', '--platform=node', ...more];

  test.each([
    ['esbuild, CommonJS', 'plain.cjs', esbuild(), [node24]],
    ['esbuild, ESM', 'module.mjs', esbuild('--format=esm', `--banner:js=${BANNER}`), [node24]],
    ['esbuild, minified', 'small.cjs', esbuild('--minify'), [node24]],
    ['bun build --target=node', 'bun.mjs', ['bun', 'build', '--target=node'], [node24]],
    ['bun build --compile', 'program', ['bun', 'build', '--compile'], []],
  ])('%s', async (_, file, [bundler, ...args], runtime) => {
    const path = join(shipped, file);
    tool(bundler, [...args, 'main.ts', `--outfile=${path}`], bare);
    expect(reportOf([...runtime, path], shipped, await newDatabase())).toEqual(REPORT);
    expect(reportOf([...runtime, path], shipped, 'sqlite::memory:')).toEqual(REPORT);
  });
});

test('in Next.js, with no configuration, a page and a route share db.ts', async () => {
  writeFileSync(
    join(full, 'app/layout.jsx'),
    'export default ({ children }) => <html><body>{children}</body></html>;\n',
  );
  const more = { DATABASE_URL: await newDatabase() };
  tool('next', ['build'], full, more);

  const port = String(await freePort());
  const next = spawn(join(bin, 'next'), ['start', '--hostname', '127.0.0.1', '--port', port], {
    cwd: full,
    env: environment(more),
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const ended = once(next, 'exit');
  const ask = (path: string, method = 'GET') => fetch(`http://127.0.0.1:${port}${path}`, { method });
  const route = async (method?: string) => (await ask('/report', method)).json();
  const page = async () => {
    const [, hex] = /report:(\w+)/.exec(await (await ask('/')).text()) ?? [];
    return JSON.parse(Buffer.from(hex, 'hex').toString());
  };
  try {
    while (next.exitCode === null && !(await ask('/absent').catch(() => false))) await setTimeout(100);
    // In turn, so that each runs again after the other has called connect().
    expect([await route('POST'), await page(), await route(), await page()]).toEqual(Array(4).fill(REPORT));
  } finally {
    next.kill();
    await ended;
  }
});

test('pnpm adds it with no build script to approve', async () => {
  const project = newProject(join(folder, 'pnpm'));
  const registry = run('npm', ['config', 'get', 'registry']).trim();
  tool('pnpm', ['add', tarball, `--registry=${registry}`, `--store-dir=${join(folder, 'store')}`], project);
  compile(project);
  expect(reportOf([node24, 'main.cjs'], project, await newDatabase())).toEqual(REPORT);
});

test.each([
  ['Node 24', [node24, 'main.cjs']],
  ['Bun', [bun, 'run', 'main.ts']],
])('SQLite needs no package on %s', (_, command) => {
  expect(reportOf(command, bare, 'sqlite::memory:')).toEqual(REPORT);
});

test('PGlite runs in memory', () => {
  expect(reportOf([node24, 'main.cjs'], full, 'pglite::memory:')).toEqual(REPORT);
});

test('PGlite keeps its rows in a folder', () => {
  const data = join(folder, 'pglite');
  expect(reportOf([node24, 'main.cjs'], full, `pglite:${data}`)).toEqual(REPORT);
  expect(existsSync(join(data, 'PG_VERSION'))).toBe(true);
  expect(reportOf([node24, 'main.cjs'], full, `pglite:${data}`, { FILLED: '1' })).toEqual(REPORT);
});
