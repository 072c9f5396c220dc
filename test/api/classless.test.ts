import {
  BelongsTo,
  Column,
  columnType,
  defineModels,
  DefinitionError,
  gte,
  Model,
  NotFoundError,
  oneOf,
  PrimaryKey,
  QueryError,
  rollBackEachTest,
  sql,
  Table,
  UsageError,
} from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';
import { Comment, createSample } from '../support/sample';

const db = useDatabase();
beforeAll(() => createSample(db));
rollBackEachTest(db);

describe('db.table(name)', () => {
  const users = db.table('users', { primaryKey: 'id' });

  test('rows are plain objects under the names of their columns', async () => {
    const ann = await users.find('1');
    expect(ann).toEqual({
      id: 1,
      name: 'Ann',
      status: 'active',
      sex: 'female',
      age: 34,
      created_at: new Date('2024-01-01T09:00:00Z'),
    });
    expect(Object.getPrototypeOf(ann)).toBe(Object.prototype);
  });

  test('a key that is absent finds nothing', async () => {
    expect([await users.find(99), await users.find('99')]).toEqual([null, null]);
    await expectFailure(() => users.select().findOrFail(99), NotFoundError, 'users');
  });

  test('composite keys work', async () => {
    const links = db.table('post_tags', { primaryKey: ['post_id', 'tag_id'] });
    expect([await links.find([2, 3]), await links.find([3, 2])]).toEqual([{ post_id: 2, tag_id: 3 }, null]);
    expect(
      await links.select().findMany([
        [2, 3],
        [1, 1],
        [9, 9],
      ]),
    ).toHaveLength(2);
    expect(await users.select().findMany([2, 1, 99])).toHaveLength(2);
  });

  test('find needs a key', () => expectFailure(() => db.table('users').find(1), Error, /primary ?key/i));

  test('conditions, orders, aggregates and groups work', async () => {
    const adults = users.select().where({ age: gte(18), id: oneOf([1, 2, 3, 5]) });
    expect(await adults.orderBy('age', 'desc').pluck('name')).toEqual(['Carl', 'Ann', 'Eric']);
    expect([await adults.count(), await adults.max('age'), Number(await adults.sum('age'))]).toEqual([3, 45, 107]);
    expect(await users.select().where('created_at', '>', new Date('2024-01-05T09:00:00Z')).pluck('id')).toEqual([6]);
    expect(await adults.columns('sex', { n: sql.count() }).groupBy('sex').orderBy('n').fetchAll()).toEqual([
      { sex: 'female', n: 1 },
      { sex: 'male', n: 2 },
    ]);
  });

  test('a page has the columns of the table and no others, with or without a key', async () => {
    for (const tags of [db.table('tags'), db.table('tags', { primaryKey: 'id' })]) {
      const page = await tags.select().orderBy('name').paginate({ page: 2, perPage: 2 });
      expect([page.total, page.items]).toEqual([3, [{ id: 3, name: 'typescript' }]]);
    }
  });

  test('every kind of write works', async () => {
    const tags = db.table('tags', { primaryKey: 'id' });
    expect(await tags.create({ name: 'a' })).toEqual({ id: expect.any(Number), name: 'a' });
    expect(await tags.insertMany([{ name: 'b' }, { name: 'c' }])).toBe(2);
    expect(await tags.upsert([{ id: 1, name: 'd' }])).toBe(1);
    expect(await tags.select().where({ name: 'a' }).updateAll({ name: 'e' })).toBe(1);
    expect(await tags.select().where('id', '>', 3).orderBy('name').limit(1).deleteAll()).toBe(1);
    expect(await tags.select().orderBy('name').pluck('name')).toEqual(['c', 'd', 'e', 'sql', 'typescript']);
    await expectFailure(() => tags.select().deleteAll(), UsageError, 'everyRow');
  });

  test('an unknown column is the error of the database, and an object is no value', async () => {
    await expectFailure(() => users.select().where({ nmae: 'nmae' }).fetchAll(), QueryError, 'nmae');
    await expectFailure(
      () =>
        users
          .select()
          .where({ name: { a: 1 } })
          .fetchAll(),
      Error,
      'name',
    );
    await expectFailure(() => db.table('users', { key: 'id' } as never), UsageError, 'key');
  });
});

const { Writer, Article, Label } = defineModels({
  Writer: {
    table: 'users',
    primaryKey: 'id',
    columns: {
      id: 'integer',
      name: 'text',
      status: { type: 'text', enum: ['active', 'banned'] },
      years: { type: 'integer', name: 'age', nullable: true },
    },
    relations: {
      articles: { hasMany: 'Article', foreignKey: 'userId' },
      comments: { hasMany: () => Comment, foreignKey: 'userId' },
    },
    scopes: { active: { status: 'active' }, aged: (select, years: number) => select.where({ years: gte(years) }) },
  },
  Article: {
    table: 'posts',
    primaryKey: 'id',
    columns: { id: 'integer', userId: 'integer', title: 'text', draft: 'boolean' },
    relations: {
      writer: { belongsTo: 'Writer', foreignKey: 'userId' },
      labels: { manyToMany: 'Label', through: 'post_tags', foreignKey: 'post_id', relatedKey: 'tag_id' },
    },
    scopes: { published: { draft: false } },
    defaultScopes: ['published'],
  },
  Label: {
    table: 'tags',
    primaryKey: 'id',
    columns: { id: 'integer', name: 'text' },
    relations: { articles: { manyToMany: 'Article', through: 'Link', foreignKey: 'tagId', relatedKey: 'postId' } },
  },
  Link: { table: 'post_tags', primaryKey: ['postId', 'tagId'], columns: { tagId: 'integer', postId: 'integer' } },
});

@Table('comments')
class Remark extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer', { nullable: true }) userId!: number | null;
  @BelongsTo(() => Writer, { foreignKey: 'userId' }) writer!: BelongsTo<typeof Writer> | null;
}

describe('defineModels', () => {
  test('rows are models, with the options of their columns', async () => {
    const ann = await Writer.findOrFail(1);
    expect(ann).toBeInstanceOf(Writer);
    expect({ ...ann }).toEqual({ id: 1, name: 'Ann', status: 'active', years: 34 });
    await expectFailure(() => Writer.where({ status: 'gone' as never }), Error, 'one of: active, banned');
    await ann.update({ years: 35 });
    expect(await db.knex('users').where({ age: 35 }).pluck('name')).toEqual(['Ann']);
    await expectFailure(() => Writer.where({ nmae: 'Ann' } as never), Error, 'Writer has no column "nmae"');
  });

  test('scopes chain, and a default scope can be lifted', async () => {
    expect(await Writer.active().aged(18).orderBy('id').pluck('name')).toEqual(['Ann', 'Eric']);
    expect([await Article.count(), await Article.unscoped('published').count()]).toEqual([3, 5]);
  });

  test('relations load and filter, through a table or a model', async () => {
    const ann = await Writer.with('articles', (articles) => articles.orderBy('id').with('labels')).findOrFail(1);
    expect(ann.articles.map(({ labels }) => labels.length)).toEqual([1, 2]);
    expect(await Article.where({ 'writer.name': 'Bob' }).pluck('title')).toEqual(['100% SQL']);
    expect(await Label.whereHas('articles', (articles) => articles.where({ id: 4 })).pluck('name')).toEqual(['sql']);
  });

  test('they relate to decorated classes, and those to them', async () => {
    const bob = await Writer.with('comments').findOrFail(2);
    expect(bob.comments[0]).toBeInstanceOf(Comment);
    expect(bob.comments.map(({ body }) => body)).toEqual(['Welcome']);
    const remarks = await Remark.orderBy('id')
      .with('writer', (writer) => writer.aged(18))
      .fetchAll();
    expect(remarks.map(({ writer }) => writer?.name)).toEqual([undefined, undefined, 'Eric', 'Ann']);
  });

  test('a subclass adds methods and scopes, with Table called as a function', async () => {
    class Speaker extends Writer {
      greet() {
        return `I am ${this.name}`;
      }

      static unknownAge() {
        return this.where({ years: null });
      }
    }
    Table('users')(Speaker);
    expect((await Speaker.unknownAge().active().fetchRowOrFail()).greet()).toBe('I am Dana');
  });

  test('a custom type and the order of a composite key hold', async () => {
    const loud = columnType({ base: 'text', decode: (text: string) => text.toUpperCase() });
    const { Loud, Pair } = defineModels({
      Loud: { table: 'tags', columns: { name: loud } },
      Pair: { table: 'post_tags', primaryKey: ['tagId', 'postId'], columns: { postId: 'integer', tagId: 'integer' } },
    });
    expect(await Loud.orderBy('name').fetchValue('name')).toBe('NEWS');
    expect(await Pair.find([3, 2])).toMatchObject({ tagId: 3, postId: 2 });
  });

  test('plain JavaScript can define them from JSON', async () => {
    const json =
      '{"Tag":{"table":"tags","primaryKey":"id","columns":{"id":"integer","name":"text"},"scopes":{"fresh":{"name":"js"}}}}';
    const program = `const { Tag } = defineModels(JSON.parse(json));
      const tag = new Tag();
      tag.name = 'js';
      return tag.save().then(() => Tag.fresh().pluck('name'));`;
    expect(await new Function('defineModels', 'json', program)(defineModels, json)).toEqual(['js']);
  });

  const good = { table: 'tags', primaryKey: 'id', columns: { id: 'integer' } };
  test.each([
    [{ table: undefined }, 'needs { table }'],
    [{ colums: {} }, 'Did you mean "columns"'],
    [{ primaryKey: 'di' }, '"di"'],
    [{ columns: { id: 'int' } }, 'int'],
    [{ columns: { id: null } }, 'Bad.id'],
    [{ columns: { id: { type: 'integer', nulable: true } } }, 'nulable'],
    [{ columns: { id: 'integer', save: 'text' } }, 'save'],
    [{ relations: { x: { foreignKey: 'id' } } }, 'needs one of'],
    [{ relations: { x: 'Bad' } }, 'needs one of'],
    [{ relations: { x: { hasMany: 'Bda', foreignKey: 'id' } } }, '"Bda"'],
    [{ scopes: { where: {} } }, 'built-in'],
    [{ scopes: { having: {} } }, 'built-in'],
    [{ scopes: { x: 'id = 1' } }, 'Bad.x'],
    [{ defaultScopes: ['live'] }, '"live"'],
    [{ defaultScopes: 'live' }, '"live"'],
  ])('%j is a DefinitionError', (change, message) =>
    expectFailure(
      () => defineModels({ Bad: { ...good, ...change } as typeof good & { columns: { id: 'integer' } } }).Bad.count(),
      DefinitionError,
      message,
    ),
  );
});
