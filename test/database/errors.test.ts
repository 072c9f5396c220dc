import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import {
  CheckViolationError,
  Column,
  connect,
  ConnectionError,
  ForeignKeyViolationError,
  InvalidInputError,
  Model,
  NotFoundError,
  NotNullViolationError,
  PrimaryKey,
  QueryError,
  ScopelineError,
  sql,
  Table,
  UniqueViolationError,
  UsageError,
} from 'scopeline';
import { Absent } from '../support/absent';
import { dialect, useDatabase } from '../support/database';
import { failure } from '../support/failure';
import { useFolder } from '../support/processes';

const db = useDatabase();
const folder = useFolder();
const SECRET = 'hunter2-secret';

@Table('accounts')
class Account extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') password!: string;
  @Column('integer', { nullable: true }) parentId!: number | null;
}

beforeAll(async () => {
  await db.knex.raw(`create table accounts (
    id integer primary key, password varchar(40) not null unique, parent_id integer,
    foreign key (parent_id) references accounts (id), constraint positive check (id > 0))`);
  await Account.create({ id: 1, password: SECRET });
});

const other = `${SECRET}!`;

describe.each<[string, number | undefined, unknown, () => Promise<unknown>]>([
  ['UNIQUE_VIOLATION', 409, UniqueViolationError, () => Account.create({ id: 2, password: SECRET })],
  [
    'FOREIGN_KEY_VIOLATION',
    409,
    ForeignKeyViolationError,
    () => Account.create({ id: 2, password: other, parentId: 9 }),
  ],
  ['NOT_NULL_VIOLATION', 400, NotNullViolationError, () => Account.create({ id: 2 })],
  ['CHECK_VIOLATION', 400, CheckViolationError, () => Account.create({ id: -1, password: other })],
  ['QUERY', undefined, QueryError, () => Absent.where({ name: SECRET }).fetchAll()],
  ['NOT_FOUND', 404, NotFoundError, () => Account.where({ password: other }).fetchRowOrFail()],
  ['INVALID_INPUT', 400, InvalidInputError, () => Account.create({ id: SECRET as never })],
  ['USAGE', undefined, UsageError, () => Account.create({ pasword: SECRET } as never)],
])('%s', (code, status, type, action) => {
  test('has its class, code and status, and no bound value in its text', async () => {
    const error = await failure(action);
    expect(error.constructor).toBe(type);
    expect(error).toBeInstanceOf(ScopelineError);
    expect(error).toMatchObject({ code, status, name: error.constructor.name });
    expect(`${error.message} ${error.stack} ${(error as QueryError).sql}`).not.toContain(SECRET);
  });
});

test('a violation tells the statement, the place and the cause', async () => {
  expect(await failure(() => Account.create({ id: 2 }))).toMatchObject({
    sql: expect.stringMatching(/^insert into/),
    columns: ['password'],
    cause: expect.objectContaining({ message: expect.any(String) }),
  });
  expect(await failure(() => Account.create({ id: -1, password: other }))).toMatchObject({ constraint: 'positive' });
});

test('a value that the server quotes stays out of the message', async () => {
  const fragment = {
    postgres: sql`id = cast(${SECRET} as integer)`,
    mariadb: sql`id = = ${SECRET}`,
    sqlite: sql`json_extract('{}', ${SECRET})`,
  }[dialect];
  const error = await failure(() => Account.where(fragment).count());
  expect((error.cause as Error).message).toContain(SECRET);
  expect(error.message).not.toContain(SECRET);
});

test.each<[string, () => Promise<unknown>]>([
  ['fetchAll', () => Absent.fetchAll()],
  ['fetchRow', () => Absent.select().fetchRow()],
  ['find', () => Absent.find(1)],
  ['findMany', () => Absent.findMany([1])],
  ['findOrFail', () => Account.findOrFail(9)],
  ['count', () => Absent.count()],
  ['pluck', () => Absent.select().pluck('name')],
  ['paginate', () => Absent.paginate()],
  ['create', () => Absent.create({ id: 1 })],
])('the stack of a failed %s reaches its caller', async (_, action) => {
  async function controller() {
    await action();
  }
  expect((await failure(controller)).stack).toMatch(/controller \(.*errors\.test\.ts:\d+/);
});

test('a database that cannot be reached is a ConnectionError without the password', async () => {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const broken = connect(
    dialect === 'sqlite' ? `sqlite:${folder}/missing/test.db` : `${dialect}://app:${SECRET}@127.0.0.1:${port}/shop`,
  );
  try {
    const error = await failure(() => broken.table(Account).find(1));
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error).toMatchObject({ code: 'CONNECTION', status: 503 });
    expect(error.message).not.toContain(SECRET);
  } finally {
    await broken.close();
    server.close();
  }
});
