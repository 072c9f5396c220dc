import {
  BelongsTo,
  Column,
  defineModels,
  DefinitionError,
  gt,
  gte,
  Model,
  PrimaryKey,
  sql,
  Table,
  UsageError,
} from 'scopeline';
import { dialect, useDatabase } from './support/database';
import { expectFailure } from './support/failure';
import { rolledBack } from './support/ledger';
import { Comment, createSample } from './support/sample';

const db = useDatabase();
beforeAll(() => createSample(db));

describe('a table without a class', () => {
  const users = () => db.table('users', { primaryKey: 'id' });

  test('gives plain rows under the names of its columns', async () => {
    expect(await users().find(1)).toEqual({
      id: 1,
      name: 'Ann',
      status: 'active',
      sex: 'female',
      age: 34,
      created_at: new Date('2024-01-01T09:00Z'),
    });
    expect(
      await users()
        .select()
        .where({ age: gt(20) })
        .orderBy('age')
        .paginate({ perPage: 1, page: 2 }),
    ).toMatchObject({ total: 4, items: [{ name: 'Fay' }] });
    await expectFailure(() => db.table('users').find(1), UsageError, 'primary key');
  });

  test('takes writes', () =>
    rolledBack(db, async () => {
      const row = await users().create({ name: 'Gil', sex: 'male' });
      expect(row).toMatchObject({ name: 'Gil', status: 'active' });
      expect(await users().select().where({ name: 'Gil' }).updateAll({ age: 5 })).toBe(1);
      expect(await users().select().where({ age: 5 }).deleteAll()).toBe(1);
    }));

  test('follows a change of its columns', async () => {
    await db.query(sql`create table notes (a integer)`);
    await db.table('notes').create({ a: 1 });
    expect(await db.table('notes').fetchAll()).toEqual([{ a: 1 }]);
    await db.query(sql`alter table notes add b integer default 2`);
    expect(await db.table('notes').fetchAll()).toEqual([{ a: 1, b: 2 }]);
  });
});

describe('defineModels', () => {
  const { Writer, Article } = defineModels({
    Writer: {
      table: 'users',
      primaryKey: 'id',
      columns: { id: 'integer', name: 'text', status: 'text', age: { type: 'integer', nullable: true } },
      relations: { articles: { hasMany: 'Article', foreignKey: 'userId' } },
      scopes: { active: { status: 'active' }, aged: (select, years: number) => select.where({ age: gte(years) }) },
      defaultScopes: ['active'],
    },
    Article: {
      table: 'posts',
      primaryKey: 'id',
      columns: { id: 'integer', userId: 'integer', draft: 'boolean' },
      relations: {
        comments: { hasMany: () => Comment, foreignKey: 'postId' },
        labels: { manyToMany: 'Label', through: 'post_tags', foreignKey: 'post_id', relatedKey: 'tag_id' },
      },
      scopes: { published: { draft: false } },
    },
    Label: { table: 'tags', primaryKey: 'id', columns: { id: 'integer', name: 'text' } },
  });

  test('gives models with scopes, default scopes and relations', async () => {
    expect([await Writer.count(), await Writer.unscoped().aged(18).count(), await Writer.aged(18).count()]).toEqual([
      4, 4, 2,
    ]);
    const ann = await Writer.with('articles', (articles) =>
      articles.published().orderBy('id').withCount('labels'),
    ).findOrFail(1);
    expect(ann.articles.map((article) => [article.id, article.labelsCount])).toEqual([
      [1, 1],
      [2, 2],
    ]);
    expect(ann).toBeInstanceOf(Writer);
  });

  test('they relate to decorated classes, and back', async () => {
    @Table('comments')
    class Remark extends Model {
      @PrimaryKey('integer') id!: number;
      @Column('integer') postId!: number;
      @BelongsTo(() => Article, { foreignKey: 'postId' }) article!: BelongsTo<typeof Article>;
    }
    const remark = await Remark.with('article', (article) => article.with('comments')).findOrFail(3);
    expect(remark.article.comments).toEqual([await Comment.find(3)]);
  });

  test.each([
    [{ primaryKey: 'di' }, 'primary key'],
    [{ columns: { id: 'int' } }, 'unknown type'],
    [{ relations: { x: { hasMany: 'Nobody', foreignKey: 'id' } } }, 'Nobody'],
    [{ relations: { x: { foreignKey: 'id' } } }, 'needs one of'],
    [{ scopes: { where: {} } }, 'built-in'],
    [{ scopes: { paginate: {} } }, 'built-in'],
    [{ defaultScopes: ['none'] }, 'default scope'],
    [{ colums: {} }, 'Did you mean "columns"'],
  ])('%j is a DefinitionError', (wrong, message) =>
    expectFailure(
      () => defineModels({ A: { table: 'a', columns: { id: 'integer' }, ...wrong } as never }),
      DefinitionError,
      message,
    ),
  );
});

if (dialect === 'postgres') {
  test.each([
    ['a view', 'create view target as select * from base', 'select count(*) from base'],
    [
      'a rule',
      'create table target (n int); create rule divert as on insert to target do instead insert into base values (new.n)',
      'select count(*) from base',
    ],
  ])('many rows go into %s as an INSERT would put them', (_name, script, count) =>
    rolledBack(db, async () => {
      await db.knex.raw(`create table base (n int); ${script}`);
      const { Target } = defineModels({ Target: { table: 'target', columns: { n: 'integer' } } });
      await Target.insertMany(Array.from({ length: 150 }, (_, n) => ({ n })));
      expect((await db.query(sql.text(count), { as: 'column' })).rows).toEqual([150]);
    }),
  );
}
