const { ACTIVE_MALE, attach, ids, toColumns } = require('./by-hand');

module.exports = (url) => {
  const knex = require('knex')({ client: 'pg', connection: url, pool: { min: 0, max: 10 } });
  const scopes = (age) =>
    knex('users')
      .where('status', 'active')
      .where('sex', 'male')
      .where('age', '>=', age)
      .orderBy('created_at', 'desc')
      .limit(20);
  const many = (after, count) => knex('users').where('id', '>', after).orderBy('id').limit(count);

  return {
    find: (id) => knex('users').where({ id }).first(),
    scopes,
    async page(age, page) {
      const matching = knex('users').where({ ...ACTIVE_MALE, age });
      const items = await matching
        .clone()
        .orderBy('id')
        .limit(20)
        .offset((page - 1) * 20);
      return { items, total: Number((await matching.count().first()).count) };
    },
    many,
    async nested(after, count) {
      const users = await many(after, count);
      const posts = await knex('posts').whereIn('user_id', ids(users));
      const comments = await knex('comments').whereIn('post_id', ids(posts));
      return attach(users, 'posts', attach(posts, 'comments', comments, 'post_id'), 'user_id');
    },
    insert: async (row) => (await knex('signups').insert(toColumns(row)).returning('*'))[0],
    insertMany: (rows) => knex('signups').insert(rows.map(toColumns)),
    toSql: (age) => scopes(age).toSQL().toNative(),
  };
};
