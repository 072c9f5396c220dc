import { expectTypeOf } from 'expect-type';
import {
  AfterUpdate,
  type Changes,
  col,
  CreatedAt,
  DeletedAt,
  Model,
  PrimaryKey,
  sql,
  Table,
  type Values,
  Version,
} from 'scopeline';
import { Post, Tag, User } from '../support/sample';

export async function rows(user: User, values: Values<typeof User>) {
  expectTypeOf(await User.create(values)).toEqualTypeOf<User>();
  expectTypeOf(await User.insertMany([values])).toEqualTypeOf<number>();
  expectTypeOf(await User.insertMany([values], { returning: true })).toEqualTypeOf<User[]>();
  expectTypeOf(await user.save()).toEqualTypeOf<User>();
  expectTypeOf(await user.update({ age: null })).toEqualTypeOf<User>();
  expectTypeOf(user.changes().age).toEqualTypeOf<{ from: number | null | undefined; to: number | null } | undefined>();
  await user.update({ age: sql`${col('age')} + 1` });

  // @ts-expect-error no such column
  await User.create({ nmae: 'Ann' });
  // @ts-expect-error not one of the column's values
  await User.create({ status: 'gone' });
  // @ts-expect-error the column is not nullable
  await user.update({ name: null });
  // @ts-expect-error a relation is not a column
  await user.update({ posts: [] });
  // @ts-expect-error a relation is not a column
  void user.changes().posts?.to;
  // @ts-expect-error the column is a number
  await User.active().updateAll({ age: 'old' });
}

export async function loadedRelations() {
  const user = await User.with('posts').findOrFail(1);
  expectTypeOf((await user.update({ name: 'Ann' })).posts[0].title).toEqualTypeOf<string>();
}

export async function relations(user: User, post: Post, tag: Tag) {
  expectTypeOf(await user.related('posts').published().create({ title: 'a' })).toEqualTypeOf<Post>();
  expectTypeOf(await post.related('tags').attach([tag, 2, '3'])).toEqualTypeOf<number>();
  expectTypeOf(await post.related('tags').sync([])).toEqualTypeOf<{ attached: number; detached: number }>();

  // @ts-expect-error a column of the parent
  await user.related('posts').create({ name: 'a' });
  // @ts-expect-error not a column of the link
  await post.related('tags').attach([1], { name: 'a' });
  // @ts-expect-error undefined does not mean all
  await post.related('tags').detach(undefined);
}

@Table('pages')
export class Page extends Model {
  @PrimaryKey('integer') id!: number;
  @Version() version!: number;
  @DeletedAt() deletedAt!: Date | null;

  @AfterUpdate()
  updated(changes: Changes<Page>) {
    expectTypeOf(changes.version?.to).toEqualTypeOf<number | undefined>();
  }
}

@Table('pages')
export class Wrong extends Model {
  // @ts-expect-error a timestamp is a Date
  @CreatedAt() createdAt!: string;
  // @ts-expect-error a version is a number
  @Version() version!: Date;
  // @ts-expect-error a live row has null here
  @DeletedAt() deletedAt!: Date;
}
