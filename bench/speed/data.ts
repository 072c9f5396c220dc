import { Client } from 'pg';

export const USERS = 100_000;

const PERSON = `id serial primary key, name text not null, email text not null, status text not null, sex text not null,
  age integer not null, admin boolean not null default false, created_at timestamptz not null`;

const SCRIPT = `
  create table users (${PERSON});
  create table signups (${PERSON});
  create table posts (id serial primary key, user_id integer not null, title text not null, views integer not null);
  create table comments (id serial primary key, post_id integer not null, body text not null);
  select setseed(0.5);
  insert into users (name, email, status, sex, age, admin, created_at)
    select 'User ' || n, 'user' || n || '@example.com', case when random() < 0.8 then 'active' else 'banned' end,
      case when random() < 0.5 then 'male' else 'female' end, 18 + floor(random() * 60), n % 100 = 0,
      timestamptz '2020-01-01Z' + n * interval '1234567 milliseconds'
    from generate_series(1, ${USERS}) as n;
  insert into posts (user_id, title, views) select (n + 2) / 3, 'Post ' || n, n % 997 from generate_series(1, ${3 * USERS}) as n;
  insert into comments (post_id, body) select (n + 1) / 2, 'Comment ' || n from generate_series(1, ${6 * USERS}) as n;
  create index on users (created_at);
  create index on users (status, sex, age, id);
  create index on posts (user_id);
  create index on comments (post_id)`;

export async function fill(url: string): Promise<Client> {
  const client = new Client(url);
  await client.connect();
  await client.query(SCRIPT);
  await client.query('vacuum analyze');
  return client;
}

export function signup(n: number) {
  const sex = n % 2 === 0 ? 'male' : 'female';
  return {
    name: `New ${n}`,
    email: `new${n}@example.com`,
    status: 'active',
    sex,
    age: 18 + (n % 60),
    createdAt: new Date(1.7e12 + n * 1001),
  };
}

export type Signup = ReturnType<typeof signup>;
