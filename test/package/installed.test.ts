import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort, type PostgresServer, startPostgres } from '../../dev/postgres';
import { runScript } from '../support/driver';
import { pack } from '../support/package';
import { node, ROOT, run, useFolder } from '../support/processes';

// The tarball as npm installs it, outside the checkout, with everything else from the registry.

const folder = useFolder();
const project = join(folder, 'project');
/** Holds the package and nothing else. */
const alone = join(folder, 'alone');
const VERSIONS = ['5.9', '6', '7'];
const TOOLS = [
  ...VERSIONS.map((version) => `typescript-${version}@npm:typescript@${version}`),
  ...[
    'tsx@4',
    '@types/node@20',
    'express@5',
    '@types/express@5',
    'fastify@5',
    'rxjs@7',
    ...['common', 'core', 'platform-express'].map((name) => `@nestjs/${name}@11`),
  ],
];
let tarball: string;
let server: PostgresServer;
let ownDependencies: string[];

const programs = (page: string) =>
  [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```ts app\n([^]*?)^```/gm)].map(([, code]) => code);
const write = (name: string, text: string) => writeFileSync(join(project, name), text);
const install = (cwd: string, ...packages: string[]) =>
  run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...packages], { cwd, timeout: 400_000 });

function newProject(path: string) {
  mkdirSync(path);
  writeFileSync(join(path, 'package.json'), '{}');
  return path;
}

function compile(version: string, files: string[], options: object = {}) {
  const compilerOptions = {
    strict: true,
    target: 'es2022',
    module: 'node16',
    types: ['node'],
    declaration: true,
    outDir: 'out',
    rootDir: '.',
    ...options,
  };
  write('tsconfig.json', JSON.stringify({ compilerOptions, files }));
  node([join(project, `node_modules/typescript-${version}/bin/tsc`), '-p', project]);
}

beforeAll(async () => {
  tarball = pack(folder);
  install(newProject(alone), tarball);
  ownDependencies = readdirSync(join(alone, 'node_modules'));
  install(newProject(project), tarball, ...TOOLS);
  server = await startPostgres();

  const [example] = programs('README.md');
  write('app.mts', example);
  // CommonJS has no await at the top.
  write('app.cts', `${example.replace('const db', 'void (async () => {\nconst db')}})();`);
  copyFileSync(join(__dirname, 'fixtures/library.ts'), join(project, 'library.ts'));
}, 300_000);
afterAll(() => server?.stop());

test('users get no test database, optional driver or benchmark peer', () => {
  expect(ownDependencies).toEqual(
    expect.arrayContaining(['scopeline', 'knex', 'pg', 'reflect-metadata', 'class-transformer']),
  );
  expect(
    ownDependencies.filter((name) => /postgres$|sqlite|mysql|jest|orm$|objection|sequelize|kysely|redis/.test(name)),
  ).toEqual([]);
});

test('the install stays under 8.5 MB', () => {
  const files = readdirSync(join(alone, 'node_modules'), { recursive: true, withFileTypes: true });
  const sizes = files.filter((file) => file.isFile()).map((file) => statSync(join(file.parentPath, file.name)).size);
  expect(sizes.reduce((sum, size) => sum + size) / 1e6).toBeLessThan(8.5);
});

test('no package of the install has an install script', () => {
  const { packages } = JSON.parse(readFileSync(join(alone, 'package-lock.json'), 'utf8'));
  expect(packages).toHaveProperty(['node_modules/knex']);
  expect(Object.keys(packages).filter((name) => packages[name].hasInstallScript)).toEqual([]);
});

test("the README's example runs on Node 24 with nothing else installed", () => {
  const runtime = newProject(join(folder, 'runtime'));
  writeFileSync(join(runtime, 'package.json'), JSON.stringify({ allowScripts: { node: true } }));
  install(runtime, 'node@24');
  writeFileSync(join(alone, 'app.mts'), programs('README.md')[0]);
  const printed = run(join(runtime, 'node_modules/.bin/node'), ['node_modules/.bin/scopeline', 'run', 'app.mts'], {
    cwd: alone,
    env: { ...process.env, DATABASE_URL: undefined, FORCE_COLOR: '0' },
  });
  expect(printed).toMatch(/^1 /);
  expect(programs('README.md')[0]).toContain(`// ${printed}`);
}, 400_000);

test('are-the-types-wrong finds nothing', () => {
  expect(run('npx', ['attw', tarball])).toContain('No problems found');
});

test.each(VERSIONS)('the types hold under TypeScript %s, and can be exported again', (version) => {
  compile(version, ['app.mts', 'app.cts', 'library.ts']);
  expect(readFileSync(join(project, 'out/library.d.ts'), 'utf8')).not.toMatch(/\bany\b/);
});

test.each([
  [['out/app.mjs']],
  [['out/app.cjs']],
  [['node_modules/.bin/tsx', 'app.mts']],
  [['node_modules/.bin/scopeline', 'run', 'app.mts']],
])("the README's example runs as %j", async (args) => {
  await runScript(server.url, 'drop table if exists users');
  const printed = node(args, { cwd: project, env: { ...process.env, DATABASE_URL: server.url, FORCE_COLOR: '0' } });
  expect(programs('README.md')[0]).toContain(`// ${printed}`);
});

describe('the recipe for', () => {
  const names = ['user', 'express-app', 'fastify-app', 'nest-app'];

  beforeAll(async () => {
    await runScript(
      server.url,
      `drop table if exists users; create table users as select 1 as id, 'Ann' as name, 'active' as status, 34 as age`,
    );
    programs('docs/recipes.md').forEach((code, index) => write(`${names[index]}.ts`, code));
    compile(
      '7',
      names.map((name) => `${name}.ts`),
      { experimentalDecorators: true, emitDecoratorMetadata: true, skipLibCheck: true },
    );
  });

  test.each(names.slice(1))('%s answers, and ends when told to', async (name) => {
    const port = await freePort();
    const env = { ...process.env, DATABASE_URL: server.url, PORT: String(port), NODE_ENV: 'test' };
    const child = spawn(process.execPath, [`out/${name}.js`], {
      cwd: project,
      env,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const ended = once(child, 'exit');
    const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`);
    try {
      while (child.exitCode === null && !(await get('/').catch(() => false))) await setTimeout(50);
      expect(await (await get('/users?aged=18&filter[name][contains]=nn&sort=-age')).json()).toMatchObject({
        total: 1,
      });
      expect(await (await get('/users?filter[name]=Bob')).json()).toMatchObject({ total: 0 });
      expect(await (await get('/users/1')).json()).toEqual({ id: 1, name: 'Ann', age: 34 });
      expect([(await get('/users/x')).status, (await get('/users?sort=status')).status]).toEqual([404, 400]);
    } finally {
      child.kill();
      await ended;
    }
  });
});

test('it installs from a git URL, with its command', () => {
  const cwd = newProject(join(folder, 'from-git'));
  install(cwd, `git+file://${ROOT}`);
  expect(existsSync(join(cwd, 'node_modules/scopeline/dist/index.d.ts'))).toBe(true);
  expect(run('npx', ['--no', '--', 'scopeline', '--help'], { cwd })).toContain('migrate');
}, 400_000);
