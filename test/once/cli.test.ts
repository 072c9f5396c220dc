import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { failing, printing, useProjects } from '../support/command';
import { extraDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { ROOT } from '../support/processes';

const newProject = useProjects();
const url = extraDatabase();
const ABSENT = 'sqlite:absent.db';
const PULL = ['pull', '--out', 'src/models'];
const PULLED = printing('Wrote 2 models to src/models: Cat, Owner\n');

beforeAll(() =>
  runScript(
    url,
    'create table owners (id integer primary key); create table cats (id integer primary key, owner_id integer references owners)',
  ),
);

describe('usage', () => {
  test('--help and --version succeed', () => {
    expect(newProject().scopeline(['pull', '--help'])).toEqual(printing(/^Usage: scopeline[^]*Exit codes/));
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    expect(newProject().scopeline(['--version'])).toEqual(printing(`${version}\n`));
  });

  test.each([
    [[], 'Usage: scopeline'],
    [['pul'], 'Did you mean "pull"?'],
    [['pull'], 'pull needs the folder'],
    [['check', '--force'], 'check does not take --force.'],
    [['migrate', 'sideways'], 'make, up, down or status'],
    [PULL, 'No database is given.'],
  ])('%j exits with 2', (args, message) => {
    expect(newProject().scopeline(args)).toEqual(failing(2, message));
  });

  test('an SQLite file that is not there is not made', () => {
    const { scopeline, folder } = newProject();
    expect(scopeline([...PULL, '--url', ABSENT])).toEqual(failing(1, 'There is no SQLite file'));
    expect(existsSync(join(folder, 'absent.db'))).toBe(false);
  });

  test.each([
    [1, '--url=postgres://ann:s3cret@127.0.0.1:1/none'],
    [1, '--url=mariadb://ann:s3cret#/@127.0.0.1:1/none'],
    [2, '--ulr=postgres://ann:s3cret@127.0.0.1:1/none'],
    [2, 'postgres://ann:s3cret@127.0.0.1:1/none'],
  ])('exits with %i and prints no password for %s', (status, argument) => {
    const result = newProject().scopeline([...PULL, argument]);
    expect(result).toEqual(failing(status, /^scopeline: \S/));
    expect(result.stderr).not.toContain('s3cret');
  });
});

describe('the database', () => {
  test('--url comes before DATABASE_URL', () => {
    expect(newProject().scopeline([...PULL, '--url', url], { DATABASE_URL: ABSENT })).toEqual(PULLED);
  });

  test('DATABASE_URL comes before .env and a knexfile', () => {
    const knexfile = `module.exports = { client: 'better-sqlite3', connection: { filename: 'absent.db' } };`;
    const project = newProject({ '.env': `DATABASE_URL=${ABSENT}`, 'knexfile.js': knexfile });
    expect(project.scopeline(PULL, { DATABASE_URL: url })).toEqual(PULLED);
  });

  const lines = `DATABASE_URL="${url}"\r\n# café\r\nOTHER=1\r\n`;
  test.each([
    ['UTF-8 with a byte order mark', Buffer.from(`\uFEFF${lines}`)],
    ['UTF-16', Buffer.from(`\uFEFF${lines}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\uFEFF${lines}`, 'utf16le').swap16()],
    [
      'Windows-1252, with stray spaces',
      Buffer.from(`  \r\n\t# café\r\n  export DATABASE_URL = '${url}' \r\n`, 'latin1'),
    ],
  ])('.env is read as %s', (_name, bytes) => {
    expect(newProject({ '.env': bytes }).scopeline(PULL)).toEqual(PULLED);
  });

  test('.env may hold stray lines, comments after values, and values of several lines', () => {
    const text = `DATABASE_URL=${ABSENT}\nstray\nDATABASE_URL=${url} # ours\nKEY="a\nDATABASE_URL=${ABSENT}\n"`;
    expect(newProject({ '.env': text }).scopeline(PULL)).toEqual(PULLED);
  });

  const settings = `{ client: 'pg', connection: '${url}' }`;
  test.each([
    ['knexfile.js', 'commonjs', `module.exports = { development: ${settings} };`],
    ['knexfile.js', 'module', `export default async () => (${settings});`],
    ['knexfile.ts', 'commonjs', `const all: object = { development: ${settings} }; export default all;`],
    [
      'knexfile.ts',
      'module',
      `export const development: object = { client: 'postgresql', connection: process.env.OWN };`,
    ],
    [
      'knexfile.cjs',
      'module',
      `module.exports = async () => ({ client: 'pg', connection: () => ({ connectionString: '${url}' }) });`,
    ],
  ])('%s is read in a project of type %s', (name, type, source) => {
    const project = newProject({ 'package.json': JSON.stringify({ type }), [name]: source, '.env': `OWN=${url}` });
    expect(project.scopeline(PULL)).toEqual(PULLED);
  });

  test('a named knexfile comes before DATABASE_URL, and its paths start at its folder', () => {
    const migrations = { directory: 'steps', tableName: 'steps', loadExtensions: ['.mts'] };
    const staging = { client: 'better-sqlite3', connection: { filename: 'app.db' }, migrations };
    const { scopeline, folder } = newProject({
      'db/settings.mjs': `export default ${JSON.stringify({ staging })};`,
      'db/steps/helper.js': '',
      'db/steps/1_pets.mts': `
        export const up = (knex: any) => knex.schema.createTable('pets', (table: any) => table.increments());
        export const down = () => {};`,
    });
    const run = (...args: string[]) => scopeline([...args, '--knexfile', 'db/settings.mjs'], { DATABASE_URL: ABSENT });
    expect(run('migrate', 'up', '--env', 'stagign')).toEqual(failing(2, 'Did you mean "staging"?'));
    expect(run('migrate', 'up', '--env', 'staging')).toEqual(printing('Ran 1_pets.mts\n'));
    expect(existsSync(join(folder, 'db/app.db'))).toBe(true);
    expect(run(...PULL, '--env', 'staging')).toEqual(printing('Wrote 1 model to src/models: Pet\n'));
  });
});

describe('check', () => {
  test.each([
    ['commonjs', { experimentalDecorators: true }, "'./owner'"],
    ['module', {}, "'./owner.js'"],
  ])(
    'passes what pull wrote in a project of type %s, and exits with 1 on a disagreement',
    (type, compilerOptions, path) => {
      const { scopeline, folder, write } = newProject({
        'package.json': JSON.stringify({ type }),
        'tsconfig.json': JSON.stringify({ compilerOptions }),
        '.env': `DATABASE_URL=${url}`,
      });
      expect(scopeline(PULL)).toEqual(PULLED);
      const cat = readFileSync(join(folder, 'src/models/cat.ts'), 'utf8');
      expect(cat).toContain(`import { Owner } from ${path};`);
      expect(scopeline(['check'])).toEqual(
        printing(/^warning {2}Cat.owner .*\nChecked 2 models: 0 errors, 1 warning.\n$/),
      );
      write({ 'src/models/cat.ts': cat.replace("'cats'", "'dogs'") });
      expect(scopeline(['check', 'src/models/index.ts'])).toEqual({
        status: 1,
        stdout: 'error    Cat maps the table "dogs", which does not exist.\nChecked 2 models: 1 error, 0 warnings.\n',
        stderr: '',
      });
    },
  );

  test.each([
    ['export const one = 1;', 'No model is exported from models.ts.'],
    [
      `import { Column, Model, Table } from 'scopeline';
      @Table('cats') export class Cat extends Model { @Column() id!: number; }`,
      'Could not load models.ts: Cat.id needs its column type',
    ],
  ])('does not pass models that it could not get (%#)', (source, message) => {
    expect(newProject({ 'models.ts': source }).scopeline(['check', '--url', url])).toEqual(failing(1, message));
  });
});
