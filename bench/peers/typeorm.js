require('reflect-metadata');
const { Between, DataSource, EntitySchema, MoreThan, MoreThanOrEqual } = require('typeorm');
const { ACTIVE_MALE } = require('./by-hand');

class User {}
class Signup {}
class Post {}
class Comment {}

const [text, integer] = [{ type: 'text' }, { type: 'integer' }];
const id = { type: 'integer', primary: true, generated: true };
const person = {
  id,
  name: text,
  email: text,
  status: text,
  sex: text,
  age: integer,
  admin: { type: 'boolean', default: false },
  createdAt: { type: 'timestamptz', name: 'created_at' },
};
const entity = (target, tableName, columns, relations) =>
  new EntitySchema({ name: target.name, target, tableName, columns, relations });
const children = (target, inverseSide) => ({ type: 'one-to-many', target, inverseSide });
const parent = (target, name) => ({ type: 'many-to-one', target, joinColumn: { name } });

const entities = [
  entity(User, 'users', person, { posts: children('Post', 'user') }),
  entity(Signup, 'signups', person),
  entity(
    Post,
    'posts',
    { id, userId: { ...integer, name: 'user_id' }, title: text, views: integer },
    { user: parent('User', 'user_id'), comments: children('Comment', 'post') },
  ),
  entity(
    Comment,
    'comments',
    { id, postId: { ...integer, name: 'post_id' }, body: text },
    { post: parent('Post', 'post_id') },
  ),
];

module.exports = async (url) => {
  const source = await new DataSource({ type: 'postgres', url, entities, poolSize: 10 }).initialize();
  const [users, signups] = [source.getRepository(User), source.getRepository(Signup)];
  const from = (after, take) => ({ where: { id: MoreThan(after) }, order: { id: 'ASC' }, take });

  return {
    find: (id) => users.findOneBy({ id }),
    scopes: (age) =>
      users.find({ where: { ...ACTIVE_MALE, age: MoreThanOrEqual(age) }, order: { createdAt: 'DESC' }, take: 20 }),
    async page(age, page) {
      const [items, total] = await users.findAndCount({
        where: { ...ACTIVE_MALE, age },
        order: { id: 'ASC' },
        take: 20,
        skip: (page - 1) * 20,
      });
      return { items, total };
    },
    many: (after, count) => users.find(from(after, count)),
    // A range of keys, since `take` with joins would make it read every user's posts first.
    nested: (after, count) =>
      users.find({
        where: { id: Between(after + 1, after + count) },
        order: { id: 'ASC' },
        relations: { posts: { comments: true } },
      }),
    async insert(row) {
      const signup = signups.create(row);
      await signups.insert(signup);
      return signup;
    },
    insertMany: (rows) => signups.createQueryBuilder().insert().values(rows).updateEntity(false).execute(),
  };
};
