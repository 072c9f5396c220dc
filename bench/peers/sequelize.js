const { DataTypes, Op, Sequelize } = require('sequelize');
const { ACTIVE_MALE } = require('./by-hand');

const { BOOLEAN, DATE, INTEGER, TEXT } = DataTypes;

module.exports = (url) => {
  const sequelize = new Sequelize(url, {
    logging: false,
    pool: { max: 10 },
    define: { underscored: true, timestamps: false },
  });
  const person = () => ({
    name: TEXT,
    email: TEXT,
    status: TEXT,
    sex: TEXT,
    age: INTEGER,
    admin: { type: BOOLEAN, defaultValue: false },
    createdAt: DATE,
  });
  const scopes = {
    active: { where: { status: 'active' } },
    male: { where: { sex: 'male' } },
    aged: (years) => ({ where: { age: { [Op.gte]: years } } }),
  };
  const User = sequelize.define('user', person(), { scopes });
  const Signup = sequelize.define('signup', person());
  const Post = sequelize.define('post', { title: TEXT, views: INTEGER });
  const Comment = sequelize.define('comment', { body: TEXT });
  User.hasMany(Post);
  Post.hasMany(Comment);
  const from = (after, limit) => ({ where: { id: { [Op.gt]: after } }, order: ['id'], limit });

  return {
    find: (id) => User.findByPk(id),
    scopes: (age) =>
      User.scope('active', 'male', { method: ['aged', age] }).findAll({ order: [['createdAt', 'DESC']], limit: 20 }),
    async page(age, page) {
      const { rows, count } = await User.findAndCountAll({
        where: { ...ACTIVE_MALE, age },
        order: ['id'],
        limit: 20,
        offset: (page - 1) * 20,
      });
      return { items: rows, total: count };
    },
    many: (after, count) => User.findAll(from(after, count)),
    nested: (after, count) => User.findAll({ ...from(after, count), include: { model: Post, include: Comment } }),
    insert: (row) => Signup.create(row),
    insertMany: (rows) => Signup.bulkCreate(rows, { returning: false }),
  };
};
