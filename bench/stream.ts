// Streams five million rows as models under a small heap, from DATABASE_URL or else an embedded PostgreSQL.
import { getHeapStatistics } from 'node:v8';
import { Column, connect, type Database, Model, PrimaryKey, sql, Table } from 'scopeline';
import { startPostgres } from '../dev/postgres';

const ROWS = 5_000_000;
const TABLE = `scopeline_bench_stream_${process.pid}`;
const FLAG = '--max-old-space-size=128';

@Table(TABLE)
class Reading extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') amount!: number;
  @Column('text') label!: string;
  @Column('timestamp') takenAt!: Date;
}

const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MB`;

/** Doubles the rows inside the database, in SQL that all three take. Row n has the amount n mod 1000. */
async function fill(db: Database): Promise<void> {
  const table = sql.id(TABLE);
  await Reading.insertMany([{ id: 1, amount: 1, label: 'a reading from a sensor', takenAt: new Date(1000) }]);
  for (let rows = 1; rows < ROWS; rows *= 2) {
    await db.query(sql`
      insert into ${table} (id, amount, label, taken_at)
      select id + ${rows}, (id + ${rows}) % 1000, label, taken_at from ${table} where id <= ${ROWS - rows}`);
  }
}

async function measure(db: Database): Promise<void> {
  let [count, checksum, heap, resident] = [0, 0, 0, 0];
  const start = performance.now();
  for await (const row of db.table(Reading).select().stream()) {
    if (!(row instanceof Reading)) throw new Error('A row is no model.');
    checksum += row.id + row.amount + row.label.length + row.takenAt.getTime();
    if (++count % 1000 > 0) continue;
    heap = Math.max(heap, getHeapStatistics().used_heap_size);
    resident = Math.max(resident, process.memoryUsage.rss());
  }
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(`${db.dialect}: ${count} rows in ${seconds} s`);
  console.log(`peak heap ${megabytes(heap)}, peak resident memory ${megabytes(resident)}`);

  const expected = (ROWS * (ROWS + 1)) / 2 + (ROWS * 999) / 2 + ROWS * (23 + 1000);
  if (count !== ROWS || checksum !== expected) {
    throw new Error(`Expected ${ROWS} rows with the checksum ${expected}, and got ${count} with ${checksum}.`);
  }
}

async function main(): Promise<void> {
  if (!process.execArgv.includes(FLAG)) throw new Error(`This needs ${FLAG}. Use: npm run bench:stream`);
  const server = process.env.DATABASE_URL ? undefined : await startPostgres();
  const db = connect(server?.url ?? process.env.DATABASE_URL);
  try {
    await db.schema.createTable(TABLE, (table) => {
      table.integer('id');
      table.integer('amount');
      table.string('label');
      table.datetime('taken_at');
    });
    try {
      await fill(db);
      await measure(db);
    } finally {
      await db.schema.dropTable(TABLE);
    }
  } finally {
    await db.close();
    await server?.stop();
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
