const { Pool } = require('pg');
const { attach, ids } = require('./by-hand');

const COLUMNS = 'id, name, email, status, sex, age, admin, created_at';
const INSERT = 'insert into signups (name, email, status, sex, age, created_at) values';
const valuesOf = (row) => [row.name, row.email, row.status, row.sex, row.age, row.createdAt];

// The floor's rows are arrays, and it makes its objects with a literal.
const SHAPES = {
  user: (r) => ({
    id: r[0],
    name: r[1],
    email: r[2],
    status: r[3],
    sex: r[4],
    age: r[5],
    admin: r[6],
    created_at: r[7],
  }),
  post: (r) => ({ id: r[0], user_id: r[1], title: r[2], views: r[3] }),
  comment: (r) => ({ id: r[0], post_id: r[1], body: r[2] }),
  count: (r) => ({ count: r[0] }),
};

module.exports = (url, { named }) => {
  const pool = new Pool({ connectionString: url, max: 10 });
  const rows = named
    ? async (name, shape, text, values) =>
        (await pool.query({ name, text, values, rowMode: 'array' })).rows.map(SHAPES[shape])
    : async (_name, _shape, text, values) => (await pool.query(text, values)).rows;
  const users = (name, rest, values) => rows(name, 'user', `select ${COLUMNS} from users ${rest}`, values);

  return {
    find: async (id) => (await users('find', 'where id = $1', [id]))[0],
    scopes: (age) =>
      users('scopes', 'where status = $1 and sex = $2 and age >= $3 order by created_at desc limit 20', [
        'active',
        'male',
        age,
      ]),
    async page(age, page) {
      const [where, values] = ['where status = $1 and sex = $2 and age = $3', ['active', 'male', age]];
      const items = await users('page', `${where} order by id limit 20 offset $4`, [...values, (page - 1) * 20]);
      const [{ count }] = await rows('total', 'count', `select count(*) from users ${where}`, values);
      return { items, total: Number(count) };
    },
    many: (after, count) => users('many', 'where id > $1 order by id limit $2', [after, count]),
    async nested(after, count) {
      const found = await users('many', 'where id > $1 order by id limit $2', [after, count]);
      const posts = await rows('posts', 'post', 'select id, user_id, title, views from posts where user_id = any($1)', [
        ids(found),
      ]);
      const comments = await rows(
        'comments',
        'comment',
        'select id, post_id, body from comments where post_id = any($1)',
        [ids(posts)],
      );
      return attach(found, 'posts', attach(posts, 'comments', comments, 'post_id'), 'user_id');
    },
    insert: async (row) =>
      (await rows('insert', 'user', `${INSERT} ($1, $2, $3, $4, $5, $6) returning ${COLUMNS}`, valuesOf(row)))[0],
    async insertMany(all) {
      const tuples = all.map((_, row) => `(${[1, 2, 3, 4, 5, 6].map((column) => `$${row * 6 + column}`).join(', ')})`);
      await rows('insertMany', 'user', `${INSERT} ${tuples.join(', ')}`, all.flatMap(valuesOf));
    },
  };
};
