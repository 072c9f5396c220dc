import { dialect, extraDatabase } from '../support/database';

type Package = typeof import('scopeline');
type Database = ReturnType<Package['connect']>;

const url = extraDatabase();
const otherUrl = extraDatabase();
const opened: Database[] = [];

afterEach(async () => {
  for (const db of opened.splice(0)) await db.close();
});

/** The package and class-transformer evaluated anew, as in another bundle. */
function evaluatePackage() {
  let copy!: Package & Pick<typeof import('class-transformer'), 'Exclude'>;
  jest.isolateModules(() => {
    copy = { ...jest.requireActual('scopeline'), Exclude: jest.requireActual('class-transformer').Exclude };
  });
  return copy;
}

/** What a `db.ts` does. */
function evaluateApp(target: string, copy = evaluatePackage(), name?: string) {
  const { Column, Exclude, Model, PrimaryKey, Table } = copy;
  @Table('reloaded_notes', { connection: name })
  class Note extends Model {
    @PrimaryKey('integer') id!: number;
    @Exclude() @Column('text', { nullable: true }) secret!: string | null;
  }
  const db = copy.connect(target, { name });
  opened.push(db);
  return { ...copy, db, Note };
}

type App = ReturnType<typeof evaluateApp>;

async function withTable(app: App) {
  await app.db.schema.dropTableIfExists('reloaded_notes');
  await app.db.createTables([app.Note]);
  return app;
}

async function rollBack(from: App, writer: App) {
  const work = from.db.transaction(async () => {
    await writer.Note.create({ id: 1 });
    throw new Error('undo');
  });
  await expect(work).rejects.toThrow('undo');
}

test.each([undefined, 'named'])('models follow the transaction of either copy (connection: %s)', async (name) => {
  const apps = [await withTable(evaluateApp(url, undefined, name)), evaluateApp(url, undefined, name)];
  for (const from of apps) for (const writer of apps) await rollBack(from, writer);
  expect(await apps[1].Note.count()).toBe(0);
});

test('copies meet under the version of the package', () => {
  evaluatePackage();
  expect(Symbol.for(`scopeline@${jest.requireActual('../../package.json').version}`) in globalThis).toBe(true);
});

test('errors and rows are instances of the classes of every copy, and each keeps its own @Exclude', async () => {
  const apps = [await withTable(evaluateApp(url)), evaluateApp(url)];
  await apps[1].Note.create({ id: 1, secret: 'hush' });
  for (const { Note } of apps) {
    const [note, error] = [await Note.find(1), await Note.findOrFail(2).catch((each) => each)];
    expect(JSON.stringify(note)).toBe('{"id":1}');
    for (const { Model, NotFoundError } of apps) {
      expect(note).toBeInstanceOf(Model);
      expect(error).toBeInstanceOf(NotFoundError);
    }
  }
});

test('copies share a database in memory, and one copy that connects twice has two', async () => {
  const first = await withTable(evaluateApp('sqlite::memory:'));
  await first.Note.create({ id: 1 });
  expect(await evaluateApp('sqlite::memory:').Note.count()).toBe(1);
  const second = first.connect('sqlite::memory:');
  opened.push(second);
  expect(await second.schema.hasTable('reloaded_notes')).toBe(false);
});

test("a copy that connects elsewhere keeps its models there, and never falls back on another's", async () => {
  const [here, there] = [await withTable(evaluateApp(url)), await withTable(evaluateApp(otherUrl))];
  await there.Note.create({ id: 1 });
  expect([await here.Note.count(), await there.Note.count()]).toEqual([0, 1]);
  await there.db.close();
  await expect(async () => await there.Note.count()).rejects.toMatchObject({ code: 'NOT_CONNECTED' });
});

test.each([undefined, 'named'])('a reload of the file alone outlives the first (connection: %s)', async (name) => {
  const copy = evaluatePackage();
  const old = await withTable(evaluateApp(url, copy, name));
  const reloaded = evaluateApp(url, copy, name);
  await old.db.close();
  await rollBack(reloaded, reloaded);
  expect(await reloaded.Note.count()).toBe(0);
});

(dialect === 'sqlite' ? test.skip : test)('a hundred reloads keep a handful of connections', async () => {
  const copy = evaluatePackage();
  const first = await withTable(evaluateApp(url, copy));
  for (let reload = 0; reload < 100; reload++) await rollBack(evaluateApp(url, copy), first);
  const held = () => opened.reduce((sum, { knex }) => sum + knex.client.pool.numFree() + knex.client.pool.numUsed(), 0);
  expect(held()).toBeLessThanOrEqual(5);
  expect((await opened[1].query(copy.sql`select 1 as one`)).rows).toHaveLength(1);
});
