const { and, count, desc, eq, gt, gte, lte, relations, sql } = require('drizzle-orm');
const { drizzle } = require('drizzle-orm/node-postgres');
const { boolean, integer, pgTable, serial, text, timestamp } = require('drizzle-orm/pg-core');

const person = () => ({
  id: serial().primaryKey(),
  name: text(),
  email: text(),
  status: text(),
  sex: text(),
  age: integer(),
  admin: boolean().default(false),
  createdAt: timestamp('created_at', { withTimezone: true }),
});
const users = pgTable('users', person());
const signups = pgTable('signups', person());
const posts = pgTable('posts', {
  id: serial().primaryKey(),
  userId: integer('user_id'),
  title: text(),
  views: integer(),
});
const comments = pgTable('comments', { id: serial().primaryKey(), postId: integer('post_id'), body: text() });

const schema = {
  users,
  posts,
  comments,
  ofUsers: relations(users, ({ many }) => ({ posts: many(posts) })),
  ofPosts: relations(posts, ({ one, many }) => ({
    user: one(users, { fields: [posts.userId], references: [users.id] }),
    comments: many(comments),
  })),
  ofComments: relations(comments, ({ one }) => ({
    post: one(posts, { fields: [comments.postId], references: [posts.id] }),
  })),
};

module.exports = (url, { prepared }) => {
  const db = drizzle({ connection: { connectionString: url, max: 10 }, schema });
  const activeMale = (test) => and(eq(users.status, 'active'), eq(users.sex, 'male'), test);
  const builders = {
    find: ({ id }) => db.select().from(users).where(eq(users.id, id)),
    scopes: ({ age }) =>
      db
        .select()
        .from(users)
        .where(activeMale(gte(users.age, age)))
        .orderBy(desc(users.createdAt))
        .limit(20),
    page: ({ age, offset }) =>
      db
        .select()
        .from(users)
        .where(activeMale(eq(users.age, age)))
        .orderBy(users.id)
        .limit(20)
        .offset(offset),
    total: ({ age }) =>
      db
        .select({ total: count() })
        .from(users)
        .where(activeMale(eq(users.age, age))),
    many: ({ after, limit }) => db.select().from(users).where(gt(users.id, after)).orderBy(users.id).limit(limit),
    nested: ({ after, limit }) =>
      db.query.users.findMany({
        where: gt(users.id, after),
        orderBy: users.id,
        limit,
        with: { posts: { with: { comments: true } } },
      }),
    profile: ({ id }) =>
      db.query.users.findFirst({ where: eq(users.id, id), with: { posts: { with: { comments: true } } } }),
    feed: ({ upTo }) =>
      db.query.posts.findMany({
        where: lte(posts.userId, upTo),
        orderBy: posts.id,
        limit: 20,
        offset: 20,
        with: { user: true, comments: true },
      }),
    feedTotal: ({ upTo }) => db.select({ total: count() }).from(posts).where(lte(posts.userId, upTo)),
    insert: ({ name, email, status, sex, age, createdAt }) =>
      db.insert(signups).values({ name, email, status, sex, age, createdAt }).returning(),
  };
  // Prepared, each statement is built once, over placeholders.
  const placeholders = new Proxy({}, { get: (_, name) => sql.placeholder(name) });
  const once = ([name, build]) => {
    const statement = build(placeholders).prepare(name);
    return [name, (values) => statement.execute(values)];
  };
  const run = prepared ? Object.fromEntries(Object.entries(builders).map(once)) : builders;

  return {
    find: async (id) => (await run.find({ id }))[0],
    scopes: (age) => run.scopes({ age }),
    page: async (age, page) => ({
      items: await run.page({ age, offset: (page - 1) * 20 }),
      total: (await run.total({ age }))[0].total,
    }),
    many: (after, limit) => run.many({ after, limit }),
    nested: (after, limit) => run.nested({ after, limit }),
    insert: async (row) => (await run.insert(row))[0],
    profile: (id) => run.profile({ id }),
    async feed(upTo) {
      const [items, [{ total }]] = await Promise.all([run.feed({ upTo }), run.feedTotal({ upTo })]);
      return { items, total };
    },
    lockAndWrite: (id, row) =>
      db.transaction(async (inside) => {
        const [{ views }] = await inside.select().from(posts).where(eq(posts.id, id)).for('update');
        await inside
          .update(posts)
          .set({ views: views + 1 })
          .where(eq(posts.id, id))
          .returning();
        return (await inside.insert(signups).values(row).returning())[0];
      }),
    resolvers: (ids) => Promise.all(ids.map(async (id) => (await run.find({ id }))[0])),
    ...(!prepared && {
      insertMany: (rows) => db.insert(signups).values(rows),
      toSql: (age) => builders.scopes({ age }).toSQL(),
    }),
  };
};
