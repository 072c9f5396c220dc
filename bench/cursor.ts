// Compares a cursor page near the end of a million rows with the first one.
import { Column, connect, Model, PrimaryKey, sql, Table } from 'scopeline';
import { startPostgres } from '../dev/postgres';

const [ROWS, ROUNDS, CALLS, LIMIT] = [1_000_000, 21, 200, 1.5];

/** Measured and shown, and over the limit for the reasons in docs/performance.md. */
const KNOWN_MISSES = ['mixed directions', 'a tenth NULL'];

@Table('events')
class Event extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('timestamp') at!: Date;
  @Column('integer') kind!: number;
  @Column('integer', { nullable: true }) score!: number | null;
}

async function time(calls: number, call: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  for (let done = 0; done < calls; done++) await call();
  return (performance.now() - start) / calls;
}

async function compare(): Promise<void> {
  const orders = {
    key: Event.orderBy('id'),
    'time, descending': Event.orderBy('at', 'desc').orderBy('id', 'desc'),
    'five values, then key': Event.orderBy('kind'),
    'mixed directions': Event.orderBy('at', 'desc').orderBy('id'),
    'a tenth NULL': Event.orderBy('score'),
  };
  for (const [name, select] of Object.entries(orders)) {
    const { nextCursor: after } = await select.offset(ROWS - 100).cursorPaginate({ perPage: 1 });
    const late = () => select.cursorPaginate({ after, perPage: 20 });
    const byOffset = () => select.paginate({ page: ROWS / 20 - 4, perPage: 20, count: false });
    if ((await late()).items[0].id !== (await byOffset()).items[1].id)
      throw new Error(`The late page by ${name} is wrong.`);
    const ratios = [];
    let first = 0;
    for (let round = 0; round < ROUNDS; round++) {
      first = await time(CALLS, () => select.cursorPaginate({ perPage: 20 }));
      ratios.push((await time(CALLS, late)) / first);
    }
    const ratio = ratios.sort((a, b) => a - b)[ROUNDS >> 1];
    console.log(
      `${name.padEnd(22)} by cursor ${ratio.toFixed(2)}, by offset ${((await time(3, byOffset)) / first).toFixed(0)} times the first page`,
    );
    if (ratio > LIMIT && !KNOWN_MISSES.includes(name)) process.exitCode = 1;
  }
}

async function main(): Promise<void> {
  const server = await startPostgres();
  const db = connect(server.url);
  try {
    await db.query(sql`create table events as select n as id, timestamptz '2020-01-01Z' + (n / 3) * interval '1 minute' as at,
      n % 5 as kind, case when n % 10 > 0 then n % 9973 end as score from generate_series(1, ${ROWS}) as n`);
    for (const columns of ['id', 'at, id', 'kind, id', 'at desc, id', 'score, id'])
      await db.query(sql.text(`create unique index on events (${columns})`));
    await db.query(sql`vacuum analyze events`);
    await compare();
  } finally {
    await db.close();
    await server.stop();
  }
}

void main();
