import { col, gt, outer, type Select, sql } from 'scopeline';
import { useDatabase } from '../support/database';
import { Comment, createSample, Post, User } from '../support/sample';

const db = useDatabase();
beforeAll(() => createSample(db));

const published = (posts: Select<typeof Post>) => posts.published();
const counted = () => User.withCount('posts', { as: 'n' });
const again = (users: ReturnType<typeof counted>) => users.withCount('posts', published, { as: 'n' });

describe('after an alias is defined again', () => {
  test('an earlier condition keeps its meaning, and the row has the new value', async () => {
    const users = await again(counted().where({ n: 1 }))
      .orderBy('id')
      .fetchAll();
    expect(users.map(({ name, n }) => [name, n])).toEqual([
      ['Bob', 1],
      ['Eric', 0],
    ]);
    const none = await counted().where({ n: 0 }).orderBy('id').pluck('id');
    for (const chain of [counted().where((s) => s.where({ n: 0 })), counted().where(sql`${col('n')} = 0`)])
      expect(await again(chain).orderBy('id').pluck('id')).toEqual(none);
  });

  test('a later condition has the new meaning', async () => {
    expect(
      await again(counted().where({ n: 1 }))
        .where({ n: 0 })
        .pluck('name'),
    ).toEqual(['Eric']);
  });

  test('an earlier order, group and having keep theirs', async () => {
    const byAge = User.where({ age: gt(30) })
      .withColumns({ n: 'age' })
      .orderBy('n');
    expect(await byAge.withColumns({ n: sql<number>`0 - ${col('age')}` }).pluck('name')).toEqual(['Ann', 'Carl']);
    const busy = Post.select()
      .columns('userId', { n: sql.count() })
      .groupBy('userId')
      .having({ n: gt(1) });
    expect(await busy.columns({ n: sql.max('id') }).pluck('userId')).toEqual([1]);
  });

  test('outer() keeps its meaning', async () => {
    const authors = User.select()
      .withColumns({ n: 'id' })
      .whereExists(Post.where({ userId: outer('n') }));
    expect(await authors.withColumns({ n: 'age' }).orderBy('id').pluck('id')).toEqual([1, 2, 5]);
  });

  test('so does a name whose column was reset', async () => {
    const chain = counted().where({ n: 1 }).reset('columns');
    expect(await again(chain).orderBy('id').pluck('name')).toEqual(['Bob', 'Eric']);
  });

  test('so does a path to the alias of a join', async () => {
    const chain = Comment.join('post', (post) => post.withColumns({ n: 'id' }))
      .where({ 'post.n': 1 })
      .orderBy('id');
    const expected = await Comment.where({ postId: 1 }).orderBy('id').pluck('id');
    expect(expected).not.toEqual([]);
    expect(await chain.join('post', (post) => post.withColumns({ n: 'views' })).pluck('id')).toEqual(expected);
  });
});
