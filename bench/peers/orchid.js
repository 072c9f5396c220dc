const { createBaseTable } = require('orchid-orm');
const { orchidORM } = require('orchid-orm/node-postgres');
const { ACTIVE_MALE } = require('./by-hand');

const BaseTable = createBaseTable({ snakeCase: true });
const person = (t) => ({
  id: t.serial().primaryKey(),
  name: t.text(),
  email: t.text(),
  status: t.text(),
  sex: t.text(),
  age: t.integer(),
  admin: t.boolean().default(false),
  createdAt: t.timestamp().asDate(),
});

class Comments extends BaseTable {
  table = 'comments';
  columns = this.setColumns((t) => ({ id: t.serial().primaryKey(), postId: t.integer(), body: t.text() }));
}

class Posts extends BaseTable {
  table = 'posts';
  columns = this.setColumns((t) => ({
    id: t.serial().primaryKey(),
    userId: t.integer(),
    title: t.text(),
    views: t.integer(),
  }));
  relations = { comments: this.hasMany(() => Comments, { columns: ['id'], references: ['postId'] }) };
}

class Users extends BaseTable {
  table = 'users';
  columns = this.setColumns(person);
  relations = { posts: this.hasMany(() => Posts, { columns: ['id'], references: ['userId'] }) };
}

class Signups extends BaseTable {
  table = 'signups';
  columns = this.setColumns(person);
}

module.exports = (url) => {
  const db = orchidORM(
    { databaseURL: url, max: 10 },
    { users: Users, posts: Posts, comments: Comments, signups: Signups },
  );
  const many = (after, count) =>
    db.users
      .where({ id: { gt: after } })
      .order('id')
      .limit(count);

  return {
    find: (id) => db.users.find(id),
    scopes: (age) =>
      db.users
        .where({ ...ACTIVE_MALE, age: { gte: age } })
        .order({ createdAt: 'DESC' })
        .limit(20),
    async page(age, page) {
      const matching = db.users.where({ ...ACTIVE_MALE, age });
      return {
        items: await matching
          .order('id')
          .limit(20)
          .offset((page - 1) * 20),
        total: await matching.count(),
      };
    },
    many,
    nested: (after, count) =>
      many(after, count).select('*', {
        posts: (user) => user.posts.select('*', { comments: (post) => post.comments }),
      }),
    insert: (row) => db.signups.create(row),
    insertMany: (rows) => db.signups.insertMany(rows),
  };
};
