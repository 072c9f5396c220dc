import { expectTypeOf } from 'expect-type';
import { BelongsTo, gte, HasMany, Model, PrimaryKey, Table } from 'scopeline';
import { Comment, Post, User } from '../support/sample';

@Table('users')
class Writer extends Model {
  @PrimaryKey('integer') id!: number;
  @HasMany(() => Post, { foreignKey: 'userId' }) posts!: HasMany<typeof Post>;
  // @ts-expect-error Post has no such property
  @HasMany(() => Post, { foreignKey: 'writerId' }) misspelt!: HasMany<typeof Post>;
  // @ts-expect-error the decorator gives one row, and the type many
  @BelongsTo(() => Post, { foreignKey: 'id' }) mismatched!: HasMany<typeof Post>;

  static listed() {
    return this.with('posts', (posts) => posts.published().with('tags')).withCount('posts');
  }
}

async function loaded() {
  const user = await User.with('posts', (p) => p.with('author').with('comments', (c) => c.with('author')))
    .active()
    .findOrFail(1);
  expectTypeOf(user.posts).toExtend<Post[]>();
  expectTypeOf(user.posts[0].author.name).toEqualTypeOf<string>();
  expectTypeOf(user.posts[0].comments[0].author?.name).toEqualTypeOf<string | undefined>();
  // @ts-expect-error comments were not loaded
  void user.comments.length;
  // @ts-expect-error tags were not loaded
  void user.posts[0].tags.length;
  // @ts-expect-error the author was not loaded
  void (await Post.findOrFail(1)).author.name;
}

async function loadedByScope() {
  const [writer] = (await Writer.where({ id: 1 }).listed().paginate()).items;
  expectTypeOf(writer.posts[0].tags[0].name).toEqualTypeOf<string>();
  expectTypeOf(writer.postsCount).toEqualTypeOf<number>();
}

async function loadedTwice() {
  const user = await User.with('posts', (p) => p.with('tags'))
    .with('posts', (p) => p.with('author'))
    .findOrFail(1);
  expectTypeOf(user.posts[0].tags[0].name).toEqualTypeOf<string>();
  expectTypeOf(user.posts[0].author.name).toEqualTypeOf<string>();
  expectTypeOf(user.posts.map((post) => post.author.name + post.tags.length)).toEqualTypeOf<string[]>();
}

async function loadedLater(user: User) {
  expectTypeOf((await user.load('posts', (p) => p.with('tags'))).posts[0].tags[0].id).toEqualTypeOf<number>();
  expectTypeOf((await User.load([user], 'comments'))[0].comments[0].body).toEqualTypeOf<string>();
  expectTypeOf(await user.related('posts').published().pluck('title')).toEqualTypeOf<string[]>();
  // @ts-expect-error a scope of User, not of Post
  user.related('posts').active();
}

async function summaries() {
  const user = await User.withCount('posts', { as: 'written' })
    .withExists('comments')
    .withSum('posts', 'views')
    .withAvg('posts', 'views')
    .withMax('posts', 'createdAt')
    .where({ written: gte(1) })
    .orderBy('postsViewsSum')
    .findOrFail(1);
  expectTypeOf(user.written).toEqualTypeOf<number>();
  expectTypeOf(user.commentsExists).toEqualTypeOf<boolean>();
  expectTypeOf(user.postsViewsSum).toEqualTypeOf<number>();
  expectTypeOf(user.postsViewsAvg).toEqualTypeOf<number | null>();
  expectTypeOf(user.postsCreatedAtMax).toEqualTypeOf<Date | null>();
  // @ts-expect-error nothing was counted
  User.orderBy('postsCount');
  // @ts-expect-error Post has no such column
  User.select().withSum('posts', 'age');
}

async function paths() {
  expectTypeOf(await Comment.select().pluck('author.name')).toEqualTypeOf<(string | null)[]>();
  expectTypeOf(await User.join('posts').pluck('posts.views')).toEqualTypeOf<number[]>();
  expectTypeOf(await User.leftJoin('posts').pluck('posts.views')).toEqualTypeOf<(number | null)[]>();
  Comment.where({ 'post.author.age': gte(18) }).orderBy('post.author.name');
  // @ts-expect-error User has no such column
  Comment.where({ 'post.author.nmae': 'Ann' });
  // @ts-expect-error an age is a number
  Comment.where({ 'post.author.age': 'old' });
}

function names() {
  // @ts-expect-error no such relation
  User.with('psots');
  // @ts-expect-error a column is no relation
  User.whereHas('name');
  // @ts-expect-error a relation is no column
  User.orderBy('posts');
  // @ts-expect-error a scope of User, not of Post
  User.whereHas('posts', (posts) => posts.active());
  // @ts-expect-error only a many-to-many has a link
  User.with('posts', (posts) => posts.orderBy('link.postId'));
  // @ts-expect-error PostTag has no such column
  Post.with('tags', (tags) => tags.orderBy('link.position'));
}
