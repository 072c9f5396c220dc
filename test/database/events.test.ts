import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { connect, type QueryEvent, UniqueViolationError, UsageError } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { expectFailure, failure } from '../support/failure';
import { node } from '../support/processes';
import { createSample, Tag, User } from '../support/sample';

const spans = new InMemorySpanExporter();
const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }).getTracer('test');
const db = useDatabase({ tracer, slowQuery: 600_000 });
beforeAll(() => createSample(db));

async function events(work: () => unknown, name: 'query' | 'slow' = 'query', on = db) {
  const seen: QueryEvent[] = [];
  const listener = (event: QueryEvent) => seen.push(event);
  on.on(name, listener);
  await work();
  on.off(name, listener);
  await Tag.count();
  return seen;
}

test('an event has the SQL, the time, the rows and the scopes, and no value', async () => {
  const select = User.active()
    .male()
    .with('posts', (posts) => posts.published().unprepared());
  const seen = await events(() => select.fetchAll());
  expect(seen).toEqual([
    {
      sql: select.toSQL().sql,
      duration: expect.any(Number),
      rows: 2,
      model: 'User',
      scopes: ['active', 'male'],
      replica: false,
    },
    expect.objectContaining({ model: 'Post', scopes: ['published'], rows: 1 }),
  ]);
  expect((await events(() => User.aged(18).count()))[0].scopes).toEqual(['aged']);
});

(dialect === 'postgres' ? test : test.skip)('relations that come in one statement are one event', async () => {
  const seen = await events(() =>
    User.active()
      .male()
      .with('posts', (posts) => posts.published())
      .fetchAll(),
  );
  expect(seen).toMatchObject([
    { model: 'User', scopes: ['active', 'male'], rows: 3, sql: expect.stringContaining('"posts"') },
  ]);
});

test("writes, failures, knex's statements and a transaction's own are told too", async () => {
  const seen = await events(async () => {
    await db.transaction(() => User.male().updateAll({ status: 'active' }));
    await db.knex('tags').select();
    await failure(() => Tag.create({ name: 'sql' }));
  });
  expect(seen.map(({ sql, rows }) => [sql.split(' ')[0].replace('start', 'begin'), rows])).toEqual([
    ['begin', 0],
    ['update', 3],
    ['commit', 0],
    ['select', 3],
    ['insert', 0],
  ]);
  expect(seen[4].error).toBeInstanceOf(UniqueViolationError);
});

test('slow events follow the threshold, and values come when asked for', async () => {
  expect(await events(() => User.count(), 'slow')).toEqual([]);
  const eager = connect(databaseUrl(), { name: 'eager', slowQuery: 0, logValues: true });
  expect(await events(() => eager.table(User).select().where({ name: 'Ann' }).count(), 'slow', eager)).toMatchObject([
    { values: ['Ann'] },
  ]);
  await eager.close();
  await expectFailure(() => db.on('queries' as never, () => {}), UsageError, 'no event');
});

test('a listener that throws does not fail a write', async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const listeners = [() => Promise.reject(new Error('later')), () => JSON.parse('{')];
  for (const listener of listeners) db.on('query', listener);
  expect(await Tag.create({ name: 'kept' })).toMatchObject({ name: 'kept' });
  for (const listener of listeners) db.off('query', listener);
  expect(warn).toHaveBeenCalledTimes(2);
  warn.mockRestore();
});

test('spans follow the database conventions', async () => {
  spans.reset();
  await User.where({ name: 'Ann' }).fetchAll();
  await failure(() => Tag.create({ name: 'typescript' }));
  const [read, failed] = spans.getFinishedSpans();
  expect(read).toMatchObject({ name: 'SELECT users', kind: SpanKind.CLIENT, status: { code: SpanStatusCode.UNSET } });
  expect(read.attributes).toEqual({
    'db.system.name': dialect === 'postgres' ? 'postgresql' : dialect,
    'db.namespace': expect.stringContaining('scopeline_test_'),
    'db.collection.name': 'users',
    'db.operation.name': 'SELECT',
    'db.query.text': User.where({ name: '' }).toSQL().sql,
    'db.response.returned_rows': 1,
    ...(dialect !== 'sqlite' && {
      'server.address': new URL(databaseUrl()).hostname,
      'server.port': expect.any(Number),
    }),
  });
  expect(failed).toMatchObject({ name: 'INSERT tags', status: { code: SpanStatusCode.ERROR } });
  expect(failed.attributes).toMatchObject({
    'error.type': 'UNIQUE_VIOLATION',
    'db.response.status_code': { postgres: '23505', mariadb: '1062', sqlite: 'SQLITE_CONSTRAINT_UNIQUE' }[dialect],
  });
  expect(JSON.stringify([failed.attributes, failed.status])).not.toContain('typescript');
});

test('DEBUG=scopeline logs a line for each statement', () => {
  const program = `
    process.stderr.write = (text) => process.stdout.write(text);
    const db = require('./src').connect(process.argv[1]);
    db.table('users').select().where({ name: 'Ann' }).pluck('id').finally(() => db.close());`;
  const printed = node(['--require', 'tsx/cjs', '-e', program, databaseUrl()], {
    env: { ...process.env, DEBUG: 'scopeline' },
  });
  expect(printed).toMatch(/^\S+ scopeline users, [\d.]+ ms, 1 row \| select .* where .* = (\$1|\?)\n$/);
});
