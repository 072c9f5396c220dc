// Streams five million models. The script that starts it holds the heap to 128 MB.
import { Column, connect, Model, PrimaryKey, sql, Table } from 'scopeline';
import { startPostgres } from '../dev/postgres';

const ROWS = 5_000_000;

@Table('readings')
class Reading extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') label!: string;
  @Column('timestamp') takenAt!: Date;
}

async function main(): Promise<void> {
  const server = await startPostgres();
  const db = connect(server.url);
  try {
    await db.query(sql`create unlogged table readings as
      select n as id, md5(n::text) as label, now() as taken_at from generate_series(1, ${ROWS}) as n`);
    let [rows, sum, peak] = [0, 0, 0];
    for await (const { id } of Reading.select().stream()) {
      sum += id;
      if (rows++ % 5000 === 0) peak = Math.max(peak, process.memoryUsage().heapUsed);
    }
    if (rows !== ROWS || sum !== (ROWS * (ROWS + 1)) / 2)
      throw new Error(`The stream gave ${rows} rows, or wrong ones.`);
    console.log(`${rows.toLocaleString('en')} models, with at most ${(peak / 2 ** 20).toFixed(0)} MB of heap in use.`);
  } finally {
    await db.close();
    await server.stop();
  }
}

void main();
