const { Kysely, PostgresDialect } = require('kysely');
const { jsonArrayFrom } = require('kysely/helpers/postgres');
const { Pool } = require('pg');
const { toColumns } = require('./by-hand');

module.exports = (url) => {
  const db = new Kysely({ dialect: new PostgresDialect({ pool: new Pool({ connectionString: url, max: 10 }) }) });
  const activeMale = () => db.selectFrom('users').where('status', '=', 'active').where('sex', '=', 'male');
  const scopes = (age) => activeMale().where('age', '>=', age).selectAll().orderBy('created_at', 'desc').limit(20);
  const many = (after, count) => db.selectFrom('users').selectAll().where('id', '>', after).orderBy('id').limit(count);
  const comments = (post) =>
    jsonArrayFrom(post.selectFrom('comments').selectAll().whereRef('post_id', '=', 'posts.id')).as('comments');
  const posts = (user) =>
    jsonArrayFrom(user.selectFrom('posts').selectAll().select(comments).whereRef('user_id', '=', 'users.id')).as(
      'posts',
    );

  return {
    find: (id) => db.selectFrom('users').selectAll().where('id', '=', id).executeTakeFirst(),
    scopes: (age) => scopes(age).execute(),
    async page(age, page) {
      const matching = activeMale().where('age', '=', age);
      const items = await matching
        .selectAll()
        .orderBy('id')
        .limit(20)
        .offset((page - 1) * 20)
        .execute();
      return { items, total: Number((await matching.select(db.fn.countAll().as('total')).executeTakeFirst()).total) };
    },
    many: (after, count) => many(after, count).execute(),
    nested: (after, count) => many(after, count).select(posts).execute(),
    insert: (row) => db.insertInto('signups').values(toColumns(row)).returningAll().executeTakeFirst(),
    insertMany: (rows) => db.insertInto('signups').values(rows.map(toColumns)).execute(),
    toSql: (age) => scopes(age).compile(),
  };
};
