import Database from 'better-sqlite3';
import type { Client } from 'pg';
import type { Contender } from './workloads';

type Row = Record<string, unknown>;

/** Copies the users into an SQLite file. */
export async function fillSqlite(file: string, from: Client): Promise<void> {
  const db = new Database(file);
  db.exec(`create table users (id integer primary key, name text, email text, status text, sex text, age integer,
    admin boolean, created_at datetime); create index by_age on users (created_at)`);
  const text =
    "select id, name, email, status, sex, age, admin::int, to_char(created_at at time zone 'UTC', 'YYYY-MM-DD HH24:MI:SS.MS') from users";
  const { rows } = await from.query({ text, rowMode: 'array' });
  const insert = db.prepare('insert into users values (?, ?, ?, ?, ?, ?, ?, ?)');
  db.transaction(() => rows.forEach((row) => insert.run(row)))();
  db.close();
}

/** Statements that are prepared once. It makes the Date and the boolean, so that its rows equal the models. */
export default function bareSqlite(url: string): Contender {
  const db = new Database(url.slice('sqlite:'.length));
  const select = (rest: string) => db.prepare<unknown[], Row>(`select * from users ${rest}`);
  const find = select('where id = ?');
  const scopes = select('where status = ? and sex = ? and age >= ? order by created_at desc limit 20');
  const many = select('where id > ? order by id limit ?');
  const typed = (row: Row) => {
    row.admin = row.admin === 1;
    row.created_at = new Date(`${row.created_at}Z`);
    return row;
  };
  return {
    find: (id) => typed(find.get(id)!),
    scopes: (age) => scopes.all('active', 'male', age).map(typed),
    many: (after, count) => many.all(after, count).map(typed),
  };
}
