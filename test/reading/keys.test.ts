import { defineModels, sql } from 'scopeline';
import { databaseUrl, dialect, useDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { measured } from '../support/statements';

const db = useDatabase();

const { Team, Player, Badge } = defineModels({
  Team: {
    table: 'teams',
    primaryKey: 'code',
    columns: { code: 'text', league: 'integer' },
    relations: {
      players: { hasMany: 'Player', foreignKey: 'teamCode' },
      regulars: { hasMany: 'Player', foreignKey: ['teamCode', 'league'], references: ['code', 'league'] },
    },
  },
  Player: {
    table: 'players',
    primaryKey: 'id',
    columns: { id: 'integer', teamCode: 'text', league: 'integer' },
    relations: {
      team: { belongsTo: 'Team', foreignKey: 'teamCode' },
      mates: { hasMany: 'Player', foreignKey: 'teamCode', references: 'teamCode' },
    },
  },
  Badge: {
    table: 'badges',
    primaryKey: 'id',
    columns: { id: 'integer' },
    relations: { teams: { manyToMany: 'Team', through: 'awards', foreignKey: 'badge_id', relatedKey: 'team_code' } },
  },
});

type Kind = [name: string, key: string, pointer: string, spellings: [string, string], setUp?: string];
const KINDS: Record<typeof dialect, Kind[]> = {
  postgres: [
    ['citext', 'citext', 'citext', ['AB', 'Ab'], 'create extension if not exists citext;'],
    ['char(n) and varchar', 'char(4)', 'varchar(4)', ['ab', 'ab']],
    ['varchar and char(n)', 'varchar(4)', 'char(4)', ['ab', 'ab']],
    ['char(n) of two lengths', 'char(3)', 'char(5)', ['ab', 'ab']],
  ],
  mariadb: [
    ['a collation', ...(Array(2).fill('varchar(4) collate utf8mb4_general_ci') as [string, string]), ['AB ', 'áb']],
  ],
  sqlite: [
    ['nocase', 'text collate nocase', 'text collate nocase', ['AB', 'Ab']],
    ['rtrim', 'text collate rtrim', 'text collate rtrim', ['ab ', 'ab  ']],
  ],
};

const ids = (rows: { id: number }[]) => rows.map(({ id }) => id).sort();

describe.each(KINDS[dialect])('keys pair as the database pairs them: %s', (_, key, pointer, [one, two], setUp = '') => {
  beforeEach(() =>
    runScript(
      databaseUrl(),
      `${setUp} drop table if exists teams; drop table if exists players; drop table if exists badges; drop table if exists awards;
       create table teams (code ${key} primary key, league integer);
       create table players (id integer primary key, team_code ${pointer}, league integer);
       create table badges (id integer primary key);
       create table awards (badge_id integer, team_code ${pointer});
       insert into teams values ('ab', 1), ('cd', 1), ('a-b', 1);
       insert into players values (1, '${one}', 1), (2, '${two}', 2), (3, 'cd', 1), (4, 'ab', 1);
       insert into badges values (1); insert into awards values (1, '${one}')`,
    ),
  );

  test('in loads', async () => {
    const teams = await Team.with('players').with('regulars').fetchAll();
    expect(
      Object.fromEntries(teams.map((team) => [team.code.trim(), [ids(team.players), ids(team.regulars)]])),
    ).toEqual({
      ab: [
        [1, 2, 4],
        [1, 4],
      ],
      cd: [[3], [3]],
      'a-b': [[], []],
    });
    const players = await Player.with('team')
      .with('mates', (mates) => mates.orderBy('id').limit(2))
      .orderBy('id')
      .fetchAll();
    expect(players.map(({ team }) => team?.code.trim())).toEqual(['ab', 'ab', 'cd', 'ab']);
    expect(players.map(({ mates }) => ids(mates))).toEqual([[1, 2], [1, 2], [3], [1, 2]]);
  });

  test('in related() and findMany()', async () => {
    expect(await (await Team.findOrFail(one)).related('players').count()).toBe(3);
    expect(await (await Player.findOrFail(2)).related('team').count()).toBe(1);
    expect((await Team.findMany([two, 'cd', one])).map(({ code }) => code.trim())).toEqual(['ab', 'cd']);
  });

  test('in links', async () => {
    const teams = (await Badge.findOrFail(1)).related('teams');
    expect(await teams.attach([one, two])).toBe(0);
    expect(await teams.sync([two, 'cd'])).toEqual({ attached: 1, detached: 0 });
    expect(await teams.detach([two])).toBe(1);
    expect(await teams.detach()).toBe(1);
    expect(await db.table('awards').select().count()).toBe(0);
  });
});

test('keys that are spelt alike cost no further statement', async () => {
  await Team.create({ code: 'xyz', league: 1 });
  await Player.create({ id: 9, teamCode: 'xyz', league: 1 });
  expect((await measured(() => Team.with('players').find('xyz'))).statements).toBe(2);
});

test('on a table without a class, text that only starts like a number is no number', async () => {
  await db.query(sql`insert into badges values (0)`);
  const badges = db.table('badges', { primaryKey: 'id' });
  expect([await badges.find('1'), await badges.find('1abc'), await badges.find('abc')]).toEqual([
    { id: 1 },
    null,
    null,
  ]);
  if (dialect === 'postgres') return;
  expect(await badges.select().findMany(['1abc', 'x', '1.0'])).toEqual([{ id: 1 }]);
  expect(await badges.select().where({ id: '1abc' }).count()).toBe(0);
  expect(await badges.select().whereNot({ id: '1abc' }).count()).toBe(2);
});

(dialect === 'postgres' ? test : test.skip)(
  'a list of composite keys is compared without a cast of the columns',
  async () => {
    const { Part } = defineModels({
      Part: { table: 'parts', primaryKey: ['code', 'size'], columns: { code: 'text', size: 'text' } },
    });
    await runScript(
      databaseUrl(),
      `create type size as enum ('s', 'l'); create table parts (code char(6), size size, primary key (code, size));
     insert into parts select n, 's' from generate_series(1, 5000) n; analyze parts`,
    );
    await db.transaction(async () => {
      expect(
        await Part.findMany([
          ['9', 's'],
          ['7', 'l'],
          ['7', 's'],
        ]),
      ).toEqual([
        { code: '9     ', size: 's' },
        { code: '7     ', size: 's' },
      ]);
      const scanned = sql`select seq_tup_read from pg_stat_xact_user_tables where relname = 'parts'`;
      expect((await db.query(scanned, { as: 'column' })).rows).toEqual([0]);
    });
  },
);
