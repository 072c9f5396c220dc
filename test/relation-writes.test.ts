import {
  Column,
  DeletedAt,
  ManyToMany,
  Model,
  NotFoundError,
  NotNullViolationError,
  PrimaryKey,
  Table,
  UsageError,
} from 'scopeline';
import { useDatabase } from './support/database';
import { expectFailure } from './support/failure';
import { createSample, Post, PostTag, Tag, User } from './support/sample';

const db = useDatabase();

@Table('members')
class Member extends Model {
  @PrimaryKey('bigint') id!: bigint;
  @DeletedAt() deletedAt!: Date | null;
}

@Table('seats')
class Seat extends Model {
  @PrimaryKey('integer') teamId!: number;
  @PrimaryKey('bigint') memberId!: bigint;
  @Column('text') role!: string;
}

@Table('posts')
class Team extends Model {
  @PrimaryKey('integer') id!: number;
  @ManyToMany(() => Member, { through: () => Seat, foreignKey: 'teamId', relatedKey: 'memberId' })
  members!: ManyToMany<typeof Member, typeof Seat>;
  @ManyToMany(() => Tag, { through: 'post_tags', foreignKey: 'post_id', relatedKey: 'tag_id' })
  tags!: ManyToMany<typeof Tag>;
}

const BIG = 9007199254740993n;
let post: Post;
let team: Team;
const tags = () => post.related('tags');
const linked = () => PostTag.where({ postId: post.id }).orderBy('tagId').pluck('tagId');
const seats = () => Seat.where({ teamId: team.id }).orderBy('memberId');

beforeAll(async () => {
  await createSample(db);
  await db.schema
    .createTable('members', (table) => {
      table.bigInteger('id').primary();
      table.datetime('deleted_at', { precision: 3 });
    })
    .createTable('seats', (table) => {
      table.integer('team_id').notNullable();
      table.bigInteger('member_id').notNullable();
      table.string('role').notNullable();
      table.primary(['team_id', 'member_id']);
    });
  await Member.insertMany([{ id: 1n }, { id: 2n, deletedAt: new Date() }, { id: BIG }]);
});

beforeEach(async () => {
  post = await Post.create({ userId: 4, title: 'Fresh' });
  team = await Team.findOrFail(post.id);
});

describe('creating through a relation', () => {
  test('the row gets the key of its parent and the values of the scopes', async () => {
    const posts = (await User.findOrFail(3)).related('posts');
    expect(await posts.published().create({ title: 'a' })).toMatchObject({ userId: 3, draft: false });
    await posts.insertMany([{ title: 'b' }, { title: 'c', userId: 3 }]);
    expect(await posts.orderBy('title').pluck('title')).toEqual(['a', 'b', 'c']);
  });

  test('neither a value nor a condition can give it another parent', async () => {
    const posts = (await User.findOrFail(6)).related('posts');
    await expectFailure(() => posts.create({ title: 'a', userId: 1 }), UsageError, 'set by the relation');
    expect((await posts.where({ userId: 1 }).create({ title: 'a' })).userId).toBe(6);
  });

  test('a belongs-to relation and an unsaved parent are refused', async () => {
    await expectFailure(() => post.related('author').create({ name: 'a', sex: 'male' }), UsageError);
    await expectFailure(() => new User().related('posts').create({ title: 'a' }), UsageError);
  });

  test('a many-to-many row is created and linked', async () => {
    const tag = await tags().create({ name: 'created' });
    expect(await linked()).toEqual([tag.id]);
    await expectFailure(() => tags().insertMany([{ name: 'bulk' }]), UsageError, 'attach()');
  });

  test('a many-to-many row whose link fails is not kept', async () => {
    await expectFailure(() => team.related('members').create({ id: 5n }), NotNullViolationError);
    expect(await Member.find(5n)).toBeNull();
  });
});

describe('links', () => {
  test('attach() takes rows, keys and their text, and counts only new links', async () => {
    expect(await tags().attach([await Tag.findOrFail(1), 2, '2', 1])).toBe(2);
    expect(await tags().attach([2, 3])).toBe(1);
    expect(await tags().attach([])).toBe(0);
    expect(await linked()).toEqual([1, 2, 3]);
  });

  test.each([[999], ['junk']])('the missing key %j makes attach() and sync() change nothing', async (key) => {
    await tags().attach([1]);
    await expectFailure(() => tags().attach([2, key]), NotFoundError);
    await expectFailure(() => tags().sync([2, key]), NotFoundError);
    expect(await linked()).toEqual([1]);
  });

  test('detach() removes links of this parent only, and no rows', async () => {
    await tags().attach([1, 2, 3]);
    expect(await tags().detach([])).toBe(0);
    expect(await tags().detach([1, 999])).toBe(1);
    expect(await tags().where({ name: 'sql' }).detach()).toBe(1);
    expect(await linked()).toEqual([3]);
    expect(await tags().detach()).toBe(1);
    expect(await (await Post.findOrFail(2)).related('tags').count()).toBe(2);
  });

  test('detach(undefined) is refused, not taken for all', async () => {
    await tags().attach([1]);
    await expectFailure(() => tags().detach(undefined as never), UsageError, 'array');
    expect(await linked()).toEqual([1]);
  });

  test('sync() leaves the links given, and those outside its chain', async () => {
    await tags().attach([1, 2]);
    expect(await tags().sync([2, 3])).toEqual({ attached: 1, detached: 1 });
    expect(await tags().where({ name: 'sql' }).sync([])).toEqual({ attached: 0, detached: 1 });
    expect(await linked()).toEqual([3]);
  });

  test('calls at once on one parent take turns', async () => {
    expect((await Promise.all([tags().attach([1]), tags().attach([1])])).sort()).toEqual([0, 1]);
    await Promise.all([tags().sync([2]), tags().sync([3])]);
    expect(await linked()).toHaveLength(1);
  });

  test('link values go into new links only, and a large key stays exact', async () => {
    await team.related('members').attach([1n], { role: 'lead' });
    await team.related('members').sync([1n, BIG], { role: 'guest' });
    expect(await seats().fetchAll()).toMatchObject([
      { memberId: 1n, role: 'lead' },
      { memberId: BIG, role: 'guest' },
    ]);
  });

  test('a sync() whose insert fails keeps the old links', async () => {
    await team.related('members').attach([1n], { role: 'lead' });
    await expectFailure(() => team.related('members').sync([BIG]), NotNullViolationError);
    expect(await seats().pluck('memberId')).toEqual([1n]);
  });

  test('a hidden row is neither attached nor detached until its scope is lifted', async () => {
    const members = team.related('members');
    await expectFailure(() => members.attach([2n], { role: 'a' }), NotFoundError);
    expect(await members.withDeleted().attach([2n], { role: 'a' })).toBe(1);
    expect(await members.sync([])).toEqual({ attached: 0, detached: 0 });
    expect(await members.withDeleted().detach()).toBe(1);
  });

  test('a link table without a model works alike', async () => {
    await team.related('tags').attach([1, 2]);
    expect(await team.related('tags').sync([2, 3])).toEqual({ attached: 1, detached: 1 });
    expect(await linked()).toEqual([2, 3]);
  });

  test('a missing binary key is told from one that reads as the same text', async () => {
    @Table('badges')
    class Badge extends Model {
      @PrimaryKey('binary') id!: Buffer;
    }
    @Table('posts')
    class Winner extends Model {
      @PrimaryKey('integer') id!: number;
      @ManyToMany(() => Badge, { through: 'awards', foreignKey: 'post_id', relatedKey: 'badge_id' })
      badges!: ManyToMany<typeof Badge>;
    }
    await db.schema
      .createTable('badges', (table) => table.binary('id', 4).primary())
      .createTable('awards', (table) => {
        table.integer('post_id');
        table.binary('badge_id', 4);
      });
    const badge = await Badge.create({ id: Buffer.from([0xfe]) });
    const badges = (await Winner.findOrFail(post.id)).related('badges');
    await expectFailure(() => badges.attach([badge, Buffer.from([0xff])]), NotFoundError);
    expect([await badges.attach([badge]), await badges.attach([badge])]).toEqual([1, 0]);
  });

  test('links need a many-to-many relation of a row that is there', async () => {
    await expectFailure(() => post.related('comments').attach([1]), UsageError, 'many-to-many');
    await expectFailure(() => Tag.select().detach(), UsageError, 'many-to-many');
    await post.delete();
    await expectFailure(() => tags().attach([1]), NotFoundError, 'Post');
  });
});
