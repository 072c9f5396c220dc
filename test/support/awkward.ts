import { dialect } from './database';

const NAMES = String.raw`
  create table "order" (id integer primary key, "select" text, "class" text, "first name" text, "it's ""so""" text,
    "two
lines */" text, "back\slash?" text, "save" text, "update" text, "__proto__" text, "constructor" text, "then" text,
    "2fa" text, "a.b" text, "名前" text, "%" text, user_name text, "userName" text, "toJSON" text);
  insert into "order" values (1, 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j', 'k', 'l', 'm', 'n', 'o', 'p', 'q', 'r');
  insert into "order" (id) values (2);
  create table model (id integer primary key, order_id integer, foreign key (order_id) references "order" (id));
  create table "index" (id integer primary key, model integer not null unique, foreign key (model) references model (id));
  create table "2024 'sales' ""eu""" (amount integer);
  create table "../up" (id integer primary key);
  create table "?" ("$1" integer primary key, ":name" integer);
  create table dates (id integer primary key);
  create table "saves" (id integer primary key, date_id integer, foreign key (date_id) references dates (id));
  create table loads (id integer primary key, save_id integer, foreign key (save_id) references saves (id));
  insert into model values (1, 1), (2, null);
  insert into "index" values (1, 1);
  insert into "2024 'sales' ""eu""" values (5), (5), (null);
  insert into "../up" values (1);
  insert into "?" values (1, 2);
  insert into dates values (1);
  insert into saves values (1, 1);
  insert into loads values (1, 1);

  create table people (id integer primary key, code varchar(9) not null unique, parent_id integer,
    foreign key (parent_id) references people (id));
  create table person (id integer primary key);
  create table messages (id integer primary key, sender_id integer not null, recipient_code varchar(9),
    foreign key (sender_id) references people (id), foreign key (recipient_code) references people (code));
  create table follows (follower_id integer not null, followee_id integer not null, primary key (follower_id, followee_id),
    foreign key (follower_id) references people (id), foreign key (followee_id) references people (id));
  create table shelves (room integer not null, place integer not null, primary key (place, room));
  create table books (id integer primary key, shelf_room integer, shelf_place integer,
    foreign key (shelf_place, shelf_room) references shelves (place, room));
  create table book_people (id integer primary key, book_id integer not null, person_id integer not null,
    foreign key (book_id) references books (id), foreign key (person_id) references people (id));
  create table loans (book_id integer not null, person_id integer not null, "day" date not null,
    primary key (book_id, person_id, "day"),
    foreign key (book_id) references books (id), foreign key (person_id) references people (id));
  create view senders as select people.id, code, count(messages.id) as sent
    from people left join messages on sender_id = people.id group by people.id, code;
  insert into people values (1, 'ann', null), (2, 'bob', 1), (3, 'cy', 1);
  insert into person values (9);
  insert into messages values (1, 1, 'bob'), (2, 1, null), (3, 2, 'ann');
  insert into follows values (1, 2), (1, 3), (3, 2);
  insert into shelves values (1, 2), (2, 1);
  insert into books values (1, 1, 2), (2, null, null);
  insert into book_people values (1, 1, 1), (2, 1, 2);
  insert into loans values (1, 1, '2024-01-01'), (1, 1, '2024-02-01');`;

const TYPES = {
  postgres: (other: string) => String.raw`
    create type mood as enum ('ok', 'it''s \ bad', '');
    create domain positive as integer not null check (value > 0);
    create domain moods as mood[];
    create type pair as (a integer, b text);
    create table kinds (id bigint generated always as identity primary key, small smallint, ratio real, exact numeric(30, 10),
      fixed char(4), token uuid, "day" date, clock time, zoned timetz, moment timestamptz, plain timestamp(3), flag boolean,
      doc jsonb, bytes bytea, mood mood, moods moods, amount positive default 1, numbers integer[], words text[],
      grid integer[][], span interval, address inet, price money, spot point, spots point[], pair pair, period int4range,
      search tsvector, bits bit(3), page xml, twice integer generated always as (small * 2) stored);
    insert into kinds values (default, -3, 1.5, 12345678901234567890.0123456789, 'ab', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
      '2024-02-29', '12:30:01.5', '12:30+02', '2024-01-02 03:04:05.678+02', '1969-12-31 23:59:59', true, '{"a": [1, null]}',
      '\x00ff', 'it''s \ bad', '{ok,""}', 7, '{1,NULL}', '{"a,b","NULL","\""}', '{{1,2},{3,4}}', '1 day 02:00', '10.0.0.0/8',
      12.5, '(1,2)', '{"(1,2)"}', '(1,"a b")', '[1,5)', 'a b', '101', '<a/>');
    insert into kinds default values;
    create materialized view amounts as select people.id, amount from people left join kinds on kinds.id = people.id;
    create table events (id integer, "year" integer, person_id integer references people, primary key (id, "year"))
      partition by range ("year");
    create table events_old partition of events for values from (0) to (2000);
    create table events_new partition of events for values from (2000) to (3000);
    create table notes (id integer primary key, event_id integer, event_year integer,
      foreign key (event_id, event_year) references events);
    insert into events values (1, 1999, 1), (1, 2024, 2);
    insert into notes values (1, 1, 2024);
    create schema ${other};
    create table ${other}.people (id integer primary key, person_id integer references public.people);
    insert into ${other}.people values (7, 1);`,
  mariadb: (other: string) => String.raw`
    create table kinds (id bigint unsigned auto_increment primary key, small tinyint, wide int unsigned, ratio float,
      exact decimal(30, 10), fixed char(4), token uuid, "day" date, clock time(3), moment timestamp(3) null,
      plain datetime, born year, flag boolean, doc json, "it's json" json, bytes varbinary(9), bits bit(9),
      mood enum('ok', 'it''s \ bad', '', 'a,b'), letters set('a', 'b'), address inet6, spot point,
      twice integer as (small * 2) stored);
    insert into kinds values (18446744073709551615 - 9, -3, 4294967295, 1.5, 12345678901234567890.0123456789, 'ab',
      'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '2024-02-29', '-100:30:01.125', '2024-01-02 03:04:05.678',
      '1969-12-31 23:59:59', 1999, true, '{"a": [1, null]}', '[]', x'00ff', 257, 'it''s \ bad', 'a,b', '::1', point(1, 2), default);
    insert into kinds (id) values (1);
    create table events (id integer, "year" integer, primary key (id, "year")) partition by hash ("year") partitions 2;
    insert into events values (1, 1999), (1, 2024);
    create table prices (id integer primary key, cents integer) with system versioning;
    insert into prices values (1, 5);
    create sequence tickets;
    create table ${other}.people (id integer primary key);
    insert into ${other}.people values (7);`,
  sqlite: () => `
    create table kinds (id integer primary key, wide unsigned big int, ratio double precision, exact decimal(10, 2),
      fixed nchar(4), token uuid, "day" date, clock time, plain datetime, flag boolean, doc json, bytes blob, untyped,
      price money, twice integer generated always as (id * 2));
    insert into kinds values (1, 9223372036854775807, 1.5, 12.25, 'ab', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '2024-02-29',
      '12:30:01', '1969-12-31 23:59:59', 1, '{"a": [1, null]}', x'00ff', 9007199254740993, 12.5);
    insert into kinds (id) values (2);
    create table notes (code text primary key, person_id integer references PEOPLE, lost_id integer references nowhere,
      book_id text references books) strict, without rowid;
    insert into notes values ('a', 1, null, '1');
    create virtual table search using fts5(body);
    insert into search values ('hello');`,
};

// Views that no longer work, which must not stand in the way of the rest.
const BROKEN = 'create table gone (id integer); create view broken as select id from gone; drop table gone;';

/** Tables and rows with awkward names and types. `other` names a second schema, which on MariaDB must be there. */
export function awkwardSchema(other: string) {
  const prelude = {
    postgres: '',
    sqlite: 'pragma foreign_keys = off;',
    mariadb: "set sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES', time_zone = '+00:00';",
  };
  return prelude[dialect] + NAMES + TYPES[dialect](other) + (dialect === 'postgres' ? '' : BROKEN);
}
