import { expectTypeOf } from 'expect-type';
import { defineModels, outer, sql } from 'scopeline';
import { Post, User } from '../support/sample';

async function shapes() {
  const groups = User.select()
    .columns('sex', { n: sql.count(), oldest: sql.max('age'), last: sql.max('createdAt') })
    .groupBy('sex');
  expectTypeOf(await groups.fetchRowOrFail()).toEqualTypeOf<{
    sex: 'male' | 'female';
    n: number;
    oldest: number | null;
    last: Date | null;
  }>();
  // @ts-expect-error a count is no text
  groups.having('n', 'many');
  // @ts-expect-error there is no such column
  User.select().columns({ n: sql.sum('nope') });

  const joined = User.select().leftJoin(Post, { as: 'post', on: { userId: outer('id') } });
  expectTypeOf(await joined.pluck('post.title')).toEqualTypeOf<(string | null)[]>();
  // @ts-expect-error the join has another name
  joined.orderBy('posts2.title');
  // @ts-expect-error the condition is in the joined model's terms
  User.select().join(Post, { as: 'post', on: { age: 1 } });

  expectTypeOf(await User.male().union(User.active()).aged(3).fetchAll()).toEqualTypeOf<User[]>();
  for await (const user of User.with('posts').stream()) expectTypeOf(user.posts).toExtend<Post[]>();

  const { Tag } = defineModels({
    Tag: { table: 'tags', columns: { id: 'bigint', name: { type: 'text', nullable: true } } },
  });
  expectTypeOf(await Tag.select().pluck('name')).toEqualTypeOf<(string | null)[]>();
  // @ts-expect-error there is no such column
  Tag.where({ nmae: 'x' });
}
