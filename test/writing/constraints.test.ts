import {
  CheckViolationError,
  Column,
  ForeignKeyViolationError,
  Model,
  NotNullViolationError,
  PrimaryKey,
  sql,
  Table,
  UniqueViolationError,
} from 'scopeline';
import { dialect, useDatabase } from '../support/database';
import { failure } from '../support/failure';

const db = useDatabase();

@Table('teams')
class Team extends Model {
  @PrimaryKey('integer') id!: number;
}

@Table('players')
class Player extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') teamId!: number;
  @Column('integer') shirt!: number;
  @Column('text') email!: string;
}

const ANN = { id: 1, teamId: 1, shirt: 1, email: 'ann@example.com' };
const BOB = { id: 2, teamId: 1, shirt: 2, email: 'bob@example.com' };
const NEW = { id: 3, teamId: 1, shirt: 3, email: 'new@example.com' };

beforeAll(async () => {
  await db.knex.raw('create table teams (id integer primary key)');
  await db.knex.raw(`create table players (
    id integer primary key, team_id integer not null, shirt integer not null, email varchar(40) not null,
    constraint players_team foreign key (team_id) references teams (id),
    constraint positive_shirt check (shirt > 0))`);
  await db.knex.raw('create unique index one_email on players (email)');
  await db.knex.raw('create unique index one_shirt on players (team_id, shirt)');
  await Team.create({ id: 1 });
  await Player.insertMany([ANN, BOB]);
});

const table = 'players';
const unique = (constraint: string, ...columns: string[]) => ({
  code: 'UNIQUE_VIOLATION',
  status: 409,
  table,
  constraint,
  columns,
});
const FOREIGN_KEY = {
  code: 'FOREIGN_KEY_VIOLATION',
  status: 409,
  ...(dialect === 'sqlite'
    ? { table: undefined, constraint: undefined, columns: [] }
    : { table, constraint: 'players_team', columns: ['team_id'] }),
};
const NOT_NULL = { code: 'NOT_NULL_VIOLATION', status: 400, table, columns: ['email'] };
const CHECK = { code: 'CHECK_VIOLATION', status: 400, table, constraint: 'positive_shirt' };

type Fault = Parameters<ReturnType<typeof Player.select<typeof Player>>['updateAll']>[0];
const FAULTS: [string, Fault, unknown, object][] = [
  ['a taken key', { id: 1 }, UniqueViolationError, unique(dialect === 'postgres' ? 'players_pkey' : 'PRIMARY', 'id')],
  ['a taken value', { email: ANN.email }, UniqueViolationError, unique('one_email', 'email')],
  ['a taken pair', { shirt: 1 }, UniqueViolationError, unique('one_shirt', 'team_id', 'shirt')],
  ['a missing parent', { teamId: 9 }, ForeignKeyViolationError, FOREIGN_KEY],
  ['a null', { email: sql`null` }, NotNullViolationError, NOT_NULL],
  ['a failed check', { shirt: -1 }, CheckViolationError, CHECK],
];

describe.each<[string, (fault: Fault) => Promise<unknown>]>([
  ['create', (fault) => Player.create({ ...NEW, ...fault })],
  [
    'insertMany',
    (fault) =>
      Player.insertMany([
        { id: 4, teamId: 1, shirt: 4, email: 'x' },
        { ...NEW, ...fault },
      ]),
  ],
  ['update', async (fault) => (await Player.findOrFail(2)).update(fault)],
  ['updateAll in a transaction', (fault) => db.transaction(() => Player.where({ id: 2 }).updateAll(fault))],
])('%s', (_, write) => {
  test.each(FAULTS)('reports %s by class and by name, and writes nothing', async (_, fault, type, details) => {
    const error = await failure(() => write(fault));
    expect(error).toBeInstanceOf(type);
    expect({ ...error }).toMatchObject(details);
    expect(error.message).toMatch(/^Player: [^@]*$/);
    expect(await Player.orderBy('id').fetchAll()).toEqual([ANN, BOB]);
  });
});

test('deleting a parent names the table that points at it', async () => {
  const error = await failure(async () => (await Team.findOrFail(1)).delete());
  expect(error).toBeInstanceOf(ForeignKeyViolationError);
  // PostgreSQL lists the columns that are pointed at.
  expect({ ...error }).toMatchObject({ ...FOREIGN_KEY, ...(dialect === 'postgres' && { columns: ['id'] }) });
});

(dialect === 'mariadb' ? test.skip : test)('a deferred constraint fails the commit', async () => {
  await db.knex.raw('create table fans (team_id integer references teams (id) deferrable initially deferred)');
  const transaction = await db.begin();
  await transaction.run(() => db.knex('fans').insert({ team_id: 9 }));
  expect(await failure(() => transaction.commit())).toBeInstanceOf(ForeignKeyViolationError);
  expect(await db.knex('fans')).toEqual([]);
});
