import { expectTypeOf } from 'expect-type';
import { col, Column, Computed, type Decimal, gt, Model, outer, PrimaryKey, sql, Table } from 'scopeline';
import { Comment, Post, User } from '../support/sample';

@Table('prices')
class Price extends Model {
  @PrimaryKey('bigint') id!: bigint;
  @Column('decimal') amount!: Decimal;
  @Computed('boolean', () => sql`${col('amount')} > 10`) dear!: boolean;
  // @ts-expect-error The property disagrees with the type.
  @Computed('text', () => col('amount')) wrong!: number;
}

export async function columns() {
  const [row] = await Comment.select().columns('id', { by: 'author.name' }).columns('post.draft').fetchAll();
  expectTypeOf(row).toEqualTypeOf<{ id: number; by: string | null; 'post.draft': boolean }>();

  const posts = Post.where({ userId: outer('id') }).columns({ n: sql.count() });
  const [user] = await User.select().withColumns({ n: posts, at: sql.now() }).active().fetchAll();
  expectTypeOf(user).toExtend<User>();
  expectTypeOf(user.n).toEqualTypeOf<number | null>();
  expectTypeOf(user.at).toEqualTypeOf<Date>();

  const band = sql.case([[{ age: gt(30) }, 'old']], 'other');
  expectTypeOf(await User.select().columns({ band }).pluck('band')).toEqualTypeOf<('old' | 'other')[]>();
  expectTypeOf(await Price.where({ dear: true }).pluck('dear')).toEqualTypeOf<boolean[]>();
}

export async function groups() {
  const totals = { sum: sql.sum('amount'), mean: sql.avg('id'), top: sql.max('id'), all: sql.stringAgg('id') };
  const page = await Price.select().columns('dear', totals).groupBy('dear').having('top', '>', 1).paginate();
  expectTypeOf(page.items[0]).toEqualTypeOf<{
    dear: boolean;
    sum: Decimal;
    mean: Decimal | null;
    top: bigint | null;
    all: string | null;
  }>();
}

export function mistakes() {
  const counts = User.select().columns('sex', { n: sql.count() });
  // @ts-expect-error No such column.
  User.select().columns('nmae');
  // @ts-expect-error No such column behind the alias.
  User.select().withColumns({ a: 'posts.nope' });
  // @ts-expect-error No such column in the aggregate.
  User.select().columns({ a: sql.sum('nope') });
  // @ts-expect-error No such alias.
  counts.groupBy('m');
  // @ts-expect-error A count is no text.
  counts.having({ n: 'many' });
  // @ts-expect-error No such part.
  counts.reset('orders');
  // @ts-expect-error The description is read-only.
  counts.parts().where.push('');
}
