const postgres = require('postgres').default;
const { attach, ids, toColumns } = require('./by-hand');

module.exports = (url) => {
  const sql = postgres(url, { max: 10 });
  const find = async (id) => (await sql`select * from users where id = ${id}`)[0];
  const commentsOf = (posts) => sql`select * from comments where post_id = any(${ids(posts)})`;

  return {
    async profile(id) {
      const [user, posts] = await Promise.all([find(id), sql`select * from posts where user_id = ${id}`]);
      return { ...user, posts: attach([...posts], 'comments', await commentsOf(posts), 'post_id') };
    },
    async feed(upTo) {
      const [posts, [{ count }]] = await Promise.all([
        sql`select * from posts where user_id <= ${upTo} order by id limit 20 offset 20`,
        sql`select count(*) from posts where user_id <= ${upTo}`,
      ]);
      const [authors, comments] = await Promise.all([
        sql`select * from users where id = any(${posts.map((post) => post.user_id)})`,
        commentsOf(posts),
      ]);
      for (const post of posts) post.user = authors.find(({ id }) => id === post.user_id);
      return { items: attach([...posts], 'comments', comments, 'post_id'), total: Number(count) };
    },
    lockAndWrite: (id, row) =>
      sql.begin(async (inside) => {
        const [{ views }] = await inside`select * from posts where id = ${id} for update`;
        await inside`update posts set views = ${views + 1} where id = ${id} returning *`;
        return (await inside`insert into signups ${inside(toColumns(row))} returning *`)[0];
      }),
    resolvers: (keys) => Promise.all(keys.map(find)),
  };
};
