import type { Database } from 'scopeline';
import { User, USERS } from './user';

const GIVEN_NAMES = { female: ['Ada', 'Bea', 'Cleo', 'Dana', 'Eva'], male: ['Finn', 'Gus', 'Hugo', 'Ivan', 'Jon'] };
const FAMILY_NAMES = ['Ash', 'Birch', 'Cedar', 'Elm', 'Hazel', 'Larch', 'Maple', 'Oak', 'Pine', 'Rowan', 'Yew'];

export async function createTable(db: Database): Promise<void> {
  if (await db.schema.hasTable(USERS)) {
    throw new Error(`The table ${USERS} exists, and the tour touches no table but one it made. Drop it to go on.`);
  }
  await db.schema.createTable(USERS, (table) => {
    table.increments('id');
    table.text('name').notNullable();
    table.text('status').notNullable();
    table.text('sex').notNullable();
    table.integer('age');
  });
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
