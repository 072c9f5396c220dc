import type { Database } from 'scopeline';
import { Post, POSTS, User, USERS } from './models';

const GIVEN_NAMES = { female: ['Ada', 'Bea', 'Cleo', 'Dana', 'Eva'], male: ['Finn', 'Gus', 'Hugo', 'Ivan', 'Jon'] };
const FAMILY_NAMES = ['Ash', 'Birch', 'Cedar', 'Elm', 'Hazel', 'Larch', 'Maple', 'Oak', 'Pine', 'Rowan', 'Yew'];

/** Makes the tables, runs `work`, and drops them again. */
export async function withTables(db: Database, work: () => Promise<void>): Promise<void> {
  for (const name of [USERS, POSTS]) {
    if (await db.schema.hasTable(name)) {
      throw new Error(`The table ${name} exists, and the tour touches no table but those it made. Drop it to go on.`);
    }
  }
  await db.schema.createTable(USERS, (table) => {
    table.increments('id');
    table.text('name').notNullable();
    table.text('status').notNullable();
    table.text('sex').notNullable();
    table.integer('age');
  });
  try {
    await db.schema.createTable(POSTS, (table) => {
      table.increments('id');
      table.integer('user_id').notNullable();
      table.text('title').notNullable();
      table.boolean('draft').notNullable();
      table.integer('views').notNullable();
    });
    await work().finally(() => db.schema.dropTable(POSTS));
  } finally {
    await db.schema.dropTable(USERS);
  }
}

/** Generates the same users on every run. */
export async function createUsers(count: number): Promise<void> {
  for (let n = 0; n < count; n++) {
    const sex = n % 2 === 0 ? 'female' : 'male';
    await User.create({
      name: `${GIVEN_NAMES[sex][n % 5]} ${FAMILY_NAMES[n % 11]}`,
      status: n % 7 === 3 ? 'banned' : 'active',
      sex,
      age: n % 13 === 5 ? null : 16 + ((n * 37) % 61),
    });
  }
}

/** Shares the posts among the first twelve users. */
export async function createPosts(count: number): Promise<void> {
  const authors = await User.orderBy('id').limit(12).pluck('id');
  for (let n = 0; n < count; n++) {
    await Post.create({
      userId: authors[n % authors.length],
      title: `Post ${n + 1}`,
      draft: n % 5 === 0,
      views: (n * 137) % 1000,
    });
  }
}
