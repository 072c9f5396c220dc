const { Model } = require('objection');
const { ACTIVE_MALE, toColumns } = require('./by-hand');

const hasMany = (modelClass, from, to) => ({ relation: Model.HasManyRelation, modelClass, join: { from, to } });

class Comment extends Model {
  static tableName = 'comments';
}

class Post extends Model {
  static tableName = 'posts';
  static relationMappings = { comments: hasMany(Comment, 'posts.id', 'comments.post_id') };
}

class User extends Model {
  static tableName = 'users';
  static relationMappings = { posts: hasMany(Post, 'users.id', 'posts.user_id') };
  static modifiers = {
    active: (query) => query.where('status', 'active'),
    male: (query) => query.where('sex', 'male'),
    aged: (query, years) => query.where('age', '>=', years),
  };
}

class Signup extends Model {
  static tableName = 'signups';
}

module.exports = (url) => {
  Model.knex(require('knex')({ client: 'pg', connection: url, pool: { min: 0, max: 10 } }));
  const many = (after, count) => User.query().where('id', '>', after).orderBy('id').limit(count);

  return {
    find: (id) => User.query().findById(id),
    scopes: (age) =>
      User.query().modify('active').modify('male').modify('aged', age).orderBy('created_at', 'desc').limit(20),
    async page(age, page) {
      const { results, total } = await User.query()
        .where({ ...ACTIVE_MALE, age })
        .orderBy('id')
        .page(page - 1, 20);
      return { items: results, total };
    },
    many,
    nested: (after, count) => many(after, count).withGraphFetched('posts.comments'),
    insert: (row) => Signup.query().insert(toColumns(row)).returning('*'),
    insertMany: (rows) => Signup.query().insert(rows.map(toColumns)),
  };
};
