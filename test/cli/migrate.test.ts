import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { failing, printing, type Project, useProjects } from '../support/command';
import { databaseUrl, dialect, useDatabase } from '../support/database';

const db = useDatabase();
const newProject = useProjects();
let project: Project;

const migrate = (...args: string[]) => project.scopeline(['migrate', ...args], { DATABASE_URL: databaseUrl() });
const records = () => db.knex('knex_migrations').orderBy('id').pluck('name');
const migration = (up: string, down = '') => `
  import type { Database } from 'scopeline';
  export async function up(knex: Database['knex']): Promise<void> { ${up} }
  export async function down(knex: Database['knex']): Promise<void> { ${down} }`;

const PARENTS = `
  exports.up = async (knex) => {
    await knex.schema.createTable('parents', (table) => { table.increments(); table.string('name'); });
    await knex.schema.createTable('children', (table) => {
      table.integer('parent_id').unsigned().references('parents.id').onDelete('cascade');
    });
    await knex('parents').insert({ id: 1, name: 'Ann' });
    await knex('children').insert({ parent_id: 1 });
  };
  exports.down = async () => {};`;

// These tests are the steps of one project, in order.
let made: string;
const directory = () => join(project.folder, 'migrations');

beforeAll(async () => {
  project = newProject({ 'migrations/1_parents.js': PARENTS });
  await db.knex.migrate.latest({ directory: directory() });
  // Only SQLite takes a key to a column that is not unique, and it then refuses to check that table.
  if (dialect === 'sqlite') await db.knex.raw('create table loose (name text references parents (name))');
});

test('make writes a migration that is named for its time', () => {
  expect(migrate('make', 'Add', 'userNames!')).toEqual(printing(/^Wrote migrations.20\d{12}_add_user_names\.ts\n$/));
  made = readdirSync(directory()).sort()[1];
});

test("up goes on from knex's own records, and altering a parent keeps its children", async () => {
  project.write({
    'migrations/3_alter.ts': migration(
      "await knex.schema.alterTable('parents', (table) => table.string('name').notNullable().alter());",
      "await knex.schema.alterTable('parents', (table) => table.string('name').nullable().alter());",
    ),
    'migrations/types.d.ts': '',
    'migrations/README.md': '',
  });
  expect(migrate('up')).toEqual(printing(`Ran ${made}\nRan 3_alter.ts\n`));
  expect(await db.knex('parents').columnInfo('name')).toMatchObject({ nullable: false });
  expect(await db.knex('children')).toEqual([{ parent_id: 1 }]);
});

test('knex reads the records as its own', async () => {
  rmSync(join(directory(), 'types.d.ts'));
  const [done, pending] = await db.knex.migrate.list({ directory: directory() });
  expect([done, pending]).toEqual([[{ name: '1_parents.js' }, { name: made }, { name: '3_alter.ts' }], []]);
});

test('down undoes the last migration only', async () => {
  expect(migrate('down')).toEqual(printing('Undid 3_alter.ts\n'));
  expect(await db.knex('parents').columnInfo('name')).toMatchObject({ nullable: true });
  expect(await db.knex('children')).toEqual([{ parent_id: 1 }]);
});

test('status lists what is done and what is pending', () => {
  expect(migrate('status')).toEqual(printing(`done     1_parents.js\ndone     ${made}\npending  3_alter.ts\n`));
});

test('a migration that fails is named, rolled back and not recorded, and those before it stay', async () => {
  project.write({
    'migrations/4_bad.ts': migration("await knex('parents').insert({ id: 2, name: 'Bob' }); await knex('nowhere');"),
  });
  expect(migrate('up')).toMatchObject({
    status: 1,
    stdout: 'Ran 3_alter.ts\n',
    stderr: expect.stringMatching(/^scopeline: 4_bad\.ts failed: .*nowhere/),
  });
  expect(await db.knex('parents').pluck('id')).toEqual([1]);
  expect(await records()).toEqual(['1_parents.js', made, '3_alter.ts']);
});

(dialect === 'sqlite' ? test : test.skip)(
  'on SQLite too, a migration cannot leave a key that points at nothing',
  async () => {
    project.write({ 'migrations/4_bad.ts': migration("await knex('children').insert({ parent_id: 9 });") });
    expect(migrate('up')).toEqual(failing(1, 'points at nothing'));
    expect(await db.knex('children')).toEqual([{ parent_id: 1 }]);
  },
);

test('a migration may do without a transaction, and a failure has left no lock', async () => {
  const index = `await knex.raw('create index ${dialect === 'postgres' ? 'concurrently' : ''} by_name on parents (name)');`;
  project.write({ 'migrations/4_bad.ts': `${migration(index)} export const config = { transaction: false };` });
  expect(migrate('up')).toEqual(printing('Ran 4_bad.ts\n'));
  expect(await records()).toHaveLength(4);
});
