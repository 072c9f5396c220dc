import { expectTypeOf } from 'expect-type';
import { type Database, defineModels, gte, sql } from 'scopeline';
import { Comment, User } from '../support/sample';

const { Writer, Article } = defineModels({
  Writer: {
    table: 'users',
    primaryKey: 'id',
    columns: {
      id: 'integer',
      status: { type: 'text', enum: ['active', 'banned'] },
      age: { type: 'integer', nullable: true },
      createdAt: 'timestamp',
    },
    relations: {
      articles: { hasMany: 'Article', foreignKey: 'userId' },
      comments: { hasMany: () => Comment, foreignKey: 'userId' },
    },
    scopes: { active: { status: 'active' }, aged: (select, years: number) => select.where({ age: gte(years) }) },
  },
  Article: {
    table: 'posts',
    columns: { userId: 'integer', title: 'text' },
    relations: { writer: { belongsTo: 'Writer', foreignKey: 'userId' } },
  },
});

export async function defined() {
  const writer = await Writer.active().aged(18).with('articles').with('comments').findOrFail(1);
  expectTypeOf(writer.status).toEqualTypeOf<'active' | 'banned'>();
  expectTypeOf(writer.age).toEqualTypeOf<number | null>();
  expectTypeOf(writer.createdAt).toEqualTypeOf<Date>();
  expectTypeOf(writer.articles[0].title).toEqualTypeOf<string>();
  expectTypeOf(writer.comments[0].body).toEqualTypeOf<string>();
  Article.whereHas('writer', (writers) => writers.aged(18));

  // @ts-expect-error no such column
  Writer.where({ aeg: 1 });
  // @ts-expect-error the scope takes a number
  Writer.active().aged('18');
  // @ts-expect-error a scope of another model
  Article.select().active();
  // @ts-expect-error the relation was not loaded
  void (await Writer.findOrFail(1)).articles[0];
}

export async function tables(db: Database) {
  expectTypeOf((await db.table('tags').fetchAll())[0].anything).toEqualTypeOf<unknown>();
  const tags = db.table<{ id: number; name: string }>('tags');
  expectTypeOf(await tags.select().pluck('name')).toEqualTypeOf<string[]>();
  // @ts-expect-error no such column
  tags.select().where({ nmae: 'sql' });
}

export async function byHand(db: Database) {
  expectTypeOf((await db.query(sql`select 1`)).rows).toEqualTypeOf<Record<string, unknown>[]>();
  expectTypeOf((await db.query(sql`select 1`, { as: 'arrays' })).rows).toEqualTypeOf<unknown[][]>();
  expectTypeOf((await db.query(sql<number>`select 1`, { as: 'column' })).rows).toEqualTypeOf<number[]>();
  expectTypeOf((await db.query(sql`select 1`, { as: User })).rows).toEqualTypeOf<User[]>();
  expectTypeOf((await db.prepare<{ n: number }>('select 1 as n').query()).rows).toEqualTypeOf<{ n: number }[]>();
  // @ts-expect-error a plain string is never SQL
  await db.query('select 1');
}

export async function streams(db: Database) {
  for await (const user of db.stream(sql`select 1`, { as: User })) expectTypeOf(user).toEqualTypeOf<User>();
  for await (const [user] of User.with('posts').batches(9)) expectTypeOf(user.posts[0].title).toEqualTypeOf<string>();
  for await (const { age } of User.select().columns('age').stream()) expectTypeOf(age).toEqualTypeOf<number | null>();
}
