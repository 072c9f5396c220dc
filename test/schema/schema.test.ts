import { BelongsTo, Column, columnType, CreatedAt, defineModels, Model, PrimaryKey, sql, Table } from 'scopeline';
import { CheckViolationError, ForeignKeyViolationError, UniqueViolationError, UsageError } from 'scopeline';
import { databaseUrl, dialect, extraDatabase, useDatabase } from '../support/database';
import { runScript } from '../support/driver';
import { expectFailure } from '../support/failure';

const db = useDatabase();
const script = (text: string) => runScript(databaseUrl(), text);

describe('db.check', () => {
  const columns = { id: 'integer', name: 'text', born: { type: 'date', nullable: true } } as const;
  const author = (changes: object) =>
    defineModels({ Author: { table: 'authors', primaryKey: 'id', columns, ...changes } });
  const found = async (models: Parameters<typeof db.check>[0]) =>
    (await db.check(models)).map(({ severity, kind, message }) => `${severity} ${kind}: ${message}`);

  beforeAll(() =>
    script(`
      create table authors (id integer primary key, name text not null, born date);
      create table essays (id integer primary key, author_id integer not null, editor_id integer);
      create index essays_editor on essays (editor_id, id);
      create table codes (code varchar(9) not null unique);
      create view names as select id, name from authors;`),
  );

  test('finds nothing where models agree', async () => {
    const others = defineModels({
      Name: { table: 'names', primaryKey: 'id', columns: { id: 'integer', name: 'text' } },
      Code: { table: 'codes', primaryKey: 'code', columns: { code: 'text' } },
    });
    expect(await db.check({ ...author({}), ...others, notAModel: 1 })).toEqual([]);
    expect(await db.check([author({ columns: { ...columns, id: 'bigint' } }).Author])).toEqual([]);
  });

  test('a problem says how grave it is, its kind and its model', async () => {
    expect(await db.check(author({ table: 'writers' }))).toEqual([
      {
        severity: 'error',
        kind: 'table',
        model: 'Author',
        message: 'Author maps the table "writers", which does not exist.',
      },
    ]);
  });

  test('finds a table that is not in the schema named', async () => {
    expect(await found(author({ schema: 'elsewhere' }))).toEqual([expect.stringContaining('"elsewhere.authors"')]);
  });

  test('finds a column that is missing on either side', async () => {
    expect(await found(author({ columns: { id: 'integer', nmae: 'text' } }))).toEqual([
      'error column: Author.nmae maps the column "nmae", which "authors" does not have. Did you mean "name"?',
      'warning column: Author leaves out the column "name" of "authors". It needs a value, so create() will fail.',
      'warning column: Author leaves out the column "born" of "authors".',
    ]);
  });

  test('finds a wrong type', async () => {
    const wrong = {
      id: { type: 'integer', array: true },
      name: 'integer',
      born: { type: 'timestamp', nullable: true },
    };
    expect(await found(author({ columns: wrong }))).toEqual([
      expect.stringMatching(/^error type: Author.id is integer\[\], but its column is int/i),
      expect.stringMatching(/^error type: Author.name is integer, but its column is text\.$/i),
      'error type: Author.born is timestamp, but its column is date.',
    ]);
  });

  test('finds wrong nullability in both directions', async () => {
    expect(
      await found(author({ columns: { id: 'integer', name: { type: 'text', nullable: true }, born: 'date' } })),
    ).toEqual([
      'error nullability: Author.name is nullable, but its column is NOT NULL.',
      'error nullability: Author.born is not nullable, but its column allows NULL.',
    ]);
  });

  test.each([
    [['id', 'name'], 'the primary key (id, name)'],
    [undefined, 'no primary key'],
  ])('finds the wrong key %j', async (primaryKey, words) => {
    expect(await found(author({ primaryKey }))).toEqual([
      `error key: Author has ${words}, but "authors" has the primary key (id).`,
    ]);
  });

  (dialect === 'sqlite' ? test.skip : test)('finds an enum with other values', async () => {
    await script(
      dialect === 'postgres'
        ? "create type tone as enum ('a', 'b'); create table tones (tone tone not null)"
        : "create table tones (tone enum('a', 'b') not null)",
    );
    const tones = (values: string[]) =>
      defineModels({ Tone: { table: 'tones', columns: { tone: { type: 'text', enum: values } } } });
    expect(await found(tones(['b', 'a']))).toEqual([]);
    expect(await found(tones(['a']))).toEqual(['error type: Tone.tone allows ["a"], but its column allows ["a","b"].']);
  });

  test('warns once of a relation key without an index, and finds what a link table lacks', async () => {
    const models = defineModels({
      Author: {
        table: 'authors',
        primaryKey: 'id',
        columns,
        relations: {
          essays: { hasMany: 'Essay', foreignKey: 'authorId' },
          edited: { hasMany: 'Essay', foreignKey: 'editorId' },
          liked: { manyToMany: 'Essay', through: 'likes', foreignKey: 'author_id', relatedKey: 'essay_id' },
          editors: { manyToMany: 'Author', through: 'essays', foreignKey: 'writer_id', relatedKey: 'editor_id' },
        },
      },
      Essay: {
        table: 'essays',
        primaryKey: 'id',
        columns: { id: 'integer', authorId: 'integer', editorId: { type: 'integer', nullable: true } },
        relations: { author: { belongsTo: 'Author', foreignKey: 'authorId' } },
      },
    });
    expect(await found(models)).toEqual([
      'warning index: Author.essays goes by (author_id) of "essays", which has no index.',
      'error table: Author.liked needs the table "likes", which does not exist.',
      'error column: Author.editors needs the column "writer_id", which "essays" does not have.',
    ]);
  });

  test('refuses to pass when it got no model', async () => {
    await expectFailure(() => db.check([]), UsageError, 'check() got no model');
    await expectFailure(() => db.createTables({}), UsageError, 'createTables() got no model');
  });
});

describe('db.createTables', () => {
  const id = { primaryKey: 'id', columns: { id: 'integer' } } as const;
  const otherUrl = dialect === 'mariadb' ? extraDatabase() : undefined;

  async function create(models: Parameters<typeof db.createTables>[0]) {
    const names = await db.createTables(models);
    expect(await db.check(models)).toEqual([]);
    return names;
  }

  test.each([
    ['integer', -(2 ** 53) + 1],
    ['float', 0.1],
    ['bigint', 2n ** 63n - 1n],
    ['decimal', '-12345.678'],
    ['text', '007 🎉'],
    ['uuid', '12345678-1234-4234-8234-123456789012'],
    ['time', '23:59:59.123456'],
    ['date', '2024-02-29'],
    ['timestamp', new Date('1969-12-31T23:59:59.123Z')],
    ['boolean', false],
    ['json', '12'],
    ['binary', Buffer.from([0, 255])],
  ] as const)('a column of %s keeps its value, alone, in an array and as NULL', async (type, value) => {
    const columns = { id: 'integer', one: type, many: { type, array: true }, none: { type, nullable: true } } as const;
    const { Thing } = defineModels({ Thing: { table: `of_${type}`, primaryKey: 'id', columns } });
    expect(await create([Thing])).toEqual([`of_${type}`]);
    await Thing.create({ one: value, many: [value] });
    // MariaDB has no decimal without a fixed scale.
    const one = type === 'decimal' && dialect === 'mariadb' ? `${value}${'0'.repeat(27)}` : value;
    expect((await Thing.fetchAll()).map((row) => ({ ...row }))).toEqual([{ id: 1, one, many: [value], none: null }]);
  });

  test('the database fills in bigint and uuid keys, and timestamps', async () => {
    @Table('stamps')
    class Stamp extends Model {
      @PrimaryKey('uuid') id!: string;
      @CreatedAt() createdAt!: Date;
      @Column('timestamp', { readonly: true }) seenAt!: Date;
    }
    const { Big } = defineModels({ Big: { table: 'bigs', primaryKey: 'id', columns: { id: 'bigint' } } });
    await create([Stamp, Big]);
    expect((await Big.create({})).id).toBe(1n);
    const stamp = await Stamp.create({});
    expect(stamp.id).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect(stamp.seenAt.getUTCFullYear()).toBeGreaterThan(2023);
  });

  test('keys of text and of several columns are unique, and compare as the database does', async () => {
    const { Word } = defineModels({
      Word: { table: 'or"der?', primaryKey: ['word', 'select'], columns: { word: 'text', select: 'integer' } },
    });
    await create([Word]);
    await Word.insertMany([
      { word: 'a', select: 1 },
      { word: 'A', select: 1 },
      { word: 'a', select: 2 },
    ]);
    await expectFailure(() => Word.create({ word: 'a', select: 1 }), UniqueViolationError);
  });

  test('an enum becomes a check', async () => {
    const columns = {
      state: { type: 'text', enum: ["it's", 'a\\b?'] },
      level: { type: 'integer', enum: [1, 2] },
    } as const;
    const { State } = defineModels({ State: { table: 'states', columns } });
    await create([State]);
    expect(
      await State.insertMany([
        { state: "it's", level: 1 },
        { state: 'a\\b?', level: 2 },
      ]),
    ).toBe(2);
    await expectFailure(() => db.table('states').create({ state: 'x', level: 1 }), CheckViolationError);
    await expectFailure(() => db.table('states').create({ state: "it's", level: 3 }), CheckViolationError);
  });

  test('makes parents first, with foreign keys, indexes and link tables', async () => {
    const models = defineModels({
      Song: {
        table: 'songs',
        primaryKey: 'id',
        columns: { id: 'integer', bandCode: 'text', coverOf: { type: 'integer', nullable: true } },
        relations: {
          band: { belongsTo: 'Band', foreignKey: 'bandCode' },
          original: { belongsTo: 'Song', foreignKey: 'coverOf' },
          moods: { manyToMany: 'Mood', through: 'song_moods', foreignKey: 'song_id', relatedKey: 'mood_id' },
        },
      },
      Band: { table: 'bands', primaryKey: 'code', columns: { code: 'text' } },
      Mood: {
        table: 'moods',
        ...id,
        relations: {
          songs: { manyToMany: 'Song', through: 'song_moods', foreignKey: 'mood_id', relatedKey: 'song_id' },
        },
      },
    });
    const { Song, Band, Mood } = models;
    expect((await create(models)).sort()).toEqual(['bands', 'moods', 'song_moods', 'songs']);
    await expectFailure(() => Song.create({ bandCode: 'x' }), ForeignKeyViolationError);
    await Band.create({ code: 'x' });
    await expectFailure(() => Song.create({ bandCode: 'x', coverOf: 99 }), ForeignKeyViolationError);
    const link = { song_id: (await Song.create({ bandCode: 'x' })).id, mood_id: (await Mood.create({})).id };
    await db.table('song_moods').create(link);
    await expectFailure(() => db.table('song_moods').create(link), UniqueViolationError);
    await expectFailure(() => db.table('song_moods').create({ ...link, mood_id: 99 }), ForeignKeyViolationError);
  });

  test('the two keys of a link table may share a column', async () => {
    const keyed = { primaryKey: ['shop', 'id'], columns: { shop: 'integer', id: 'integer' } } as const;
    const keys = { foreignKey: ['shop', 'cart_id'], relatedKey: ['shop', 'ware_id'] };
    const models = defineModels({
      Cart: { table: 'carts', ...keyed, relations: { wares: { manyToMany: 'Ware', through: 'cart_wares', ...keys } } },
      Ware: { table: 'wares', ...keyed },
    });
    expect(await create(models)).toEqual(['carts', 'wares', 'cart_wares']);
  });

  test('tables that point at each other are made, with one of the keys enforced', async () => {
    const pointing = (table: string, to: string) =>
      ({
        table,
        primaryKey: 'id',
        columns: { id: 'integer', otherId: { type: 'integer', nullable: true } },
        relations: { other: { belongsTo: to, foreignKey: 'otherId' } },
      }) as const;
    const models = defineModels({ Hen: pointing('hens', 'Egg'), Egg: pointing('eggs', 'Hen') });
    expect((await create(models)).sort()).toEqual(['eggs', 'hens']);
    await expectFailure(() => models.Hen.create({ otherId: 9 }), ForeignKeyViolationError);
  });

  test('models that share a table get the columns of all', async () => {
    const models = defineModels({
      Brief: { table: 'shared', ...id },
      Full: { table: 'shared', primaryKey: 'id', columns: { id: 'integer', body: { type: 'text', nullable: true } } },
    });
    expect(await db.createTables(models)).toEqual(['shared']);
    expect(await db.check([models.Full])).toEqual([]);
  });

  test('never alters a table or a view that is there', async () => {
    await script(
      'create table kept (id integer primary key); insert into kept values (4); create view seen as select id from kept',
    );
    @Table('kept')
    class Kept extends Model {
      @PrimaryKey('integer') id!: number;
      @Column('text') added!: string;
    }
    @Table('fresh')
    class Fresh extends Model {
      @PrimaryKey('integer') id!: number;
      @Column('integer') keptId!: number;
      @BelongsTo(() => Kept, { foreignKey: 'keptId' }) kept!: BelongsTo<typeof Kept>;
    }
    const models = { Kept, Fresh, ...defineModels({ Seen: { table: 'seen', ...id } }) };
    expect(await db.createTables(models)).toEqual(['fresh']);
    expect(await db.createTables(models)).toEqual([]);
    expect(await db.knex('kept')).toEqual([{ id: 4 }]);
  });

  test('makes a table in another schema, except on SQLite', async () => {
    const schema = otherUrl ? new URL(otherUrl).pathname.slice(1) : 'other';
    // A database of an older character set must still get tables that hold any text.
    if (otherUrl) await script(`alter database ${schema} character set latin1`);
    const { Far } = defineModels({ Far: { table: 'far', schema, columns: { word: 'text' } } });
    if (dialect === 'sqlite') return expectFailure(() => db.createTables([Far]), UsageError, /has a schema.*SQLite/);
    expect(await create([Far])).toEqual(['far']);
    expect((await Far.create({ word: '🎉' })).word).toBe('🎉');
  });

  test('makes nothing if it cannot tell the type of a column', async () => {
    const shape = columnType({ base: 'text', writeSql: (value) => sql`ST_GeomFromText(${value})` });
    const models = defineModels({ First: { table: 'firsts', ...id }, Area: { table: 'areas', columns: { shape } } });
    await expectFailure(() => db.createTables(models), UsageError, 'Area.shape');
    expect(await db.schema.hasTable('firsts')).toBe(false);
  });
});
