// Runs 100,000 statements that all differ in shape, and fails unless the memory of client and server stays flat.
import { connect, sql } from 'scopeline';
import { startPostgres } from '../dev/postgres';

const [SHAPES, STEP] = [100_000, 1000];
const megabytes = (bytes: number) => (bytes / 2 ** 20).toFixed(1);

async function main(): Promise<void> {
  const server = await startPostgres();
  const db = connect(server.url, { pool: { max: 1 } });
  try {
    await db.query(sql`create table things as select 1 as id`);
    const samples = { client: [] as number[], server: [] as number[] };
    for (let n = 1; n <= SHAPES; n++) {
      await db
        .table('things')
        .select()
        .where({ id: 1 })
        .columns({ [`value${n}`]: 'id' })
        .fetchAll();
      if (n % STEP > 0) continue;
      gc!();
      samples.client.push(process.memoryUsage().heapUsed);
      samples.server.push(
        Number(
          (await db.query(sql`select sum(total_bytes) from pg_backend_memory_contexts`, { as: 'column' })).rows[0],
        ),
      );
    }
    for (const [side, sizes] of Object.entries(samples)) {
      // The client's caches fill and start again, so it is the peaks that must not grow.
      const [first, second] = [sizes.slice(0, sizes.length / 2), sizes.slice(sizes.length / 2)].map((half) =>
        Math.max(...half),
      );
      console.log(
        `${side}: at most ${megabytes(first)} MB in the first half, and ${megabytes(second)} MB in the second`,
      );
      if (second > 1.15 * first) process.exitCode = 1;
    }
  } finally {
    await db.close();
    await server.stop();
  }
}

void main();
