// Runs a million mixed statements, and fails unless the heap that survives a collection stays flat.
import { BelongsTo, Column, connect, HasMany, Model, oneOf, PrimaryKey, sql, Table } from 'scopeline';
import { startPostgres } from '../dev/postgres';

const [STATEMENTS, SAMPLES, WORKERS, AUTHORS] = [1_000_000, 20, 8, 1000];
/** The first samples are left out, as the bounded caches are still filling. */
const WARM_UP = 4;
/** In MB. A leak of two bytes a statement exceeds it. */
const ALLOWED_GROWTH = 1;

@Table('authors')
class Author extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
  @Column('integer') visits!: number;
  @HasMany(() => Note, { foreignKey: 'authorId' }) notes!: HasMany<typeof Note>;
}

@Table('notes')
class Note extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') authorId!: number;
  @BelongsTo(() => Author, { foreignKey: 'authorId' }) author!: BelongsTo<typeof Author>;
}

function heapAfterCollection(): number {
  if (!globalThis.gc) throw new Error('Start this with: npm run bench:soak');
  globalThis.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

function median(values: number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1];
}

async function main(): Promise<void> {
  const server = await startPostgres();
  const db = connect(server.url, { pool: { max: 5 }, cache: { maxBytes: 2 ** 19 } });
  // One signal for the whole run, as a server's shutdown signal is.
  const { signal } = new AbortController();
  const undo = new Error('Roll back.');
  const expecting = (code: string) => (error: Error & { code?: string }) => {
    if ((error.code ?? error.message) !== code) throw error;
  };

  // `n` never repeats, so neither do the cache keys made from it.
  const mix: ((id: number, n: number) => Promise<unknown>)[] = [
    (id) => Author.where({ id }).fetchAll(),
    (id, n) => Author.where({ id: oneOf(Array.from({ length: 1 + (n % 17) }, (_, at) => id + at)) }).count(),
    (id) => Author.where({ id }).with('notes').fetchAll(),
    (id) => Note.where({ id }).with('author').timeout(60_000).signal(signal).fetchAll(),
    (_, n) => Author.where({ visits: -n, id: 1 }).cached({ ttl: 600_000 }).fetchAll(),
    (id) =>
      Author.where({ id: id % 10 })
        .cached({ ttl: 600_000 })
        .pluck('name'),
    // More texts than a connection keeps prepared. Endless ones would make the plan cache rise and fall by 20 MB.
    (id) => db.prepare(`select ${id} as column_${id}`).query(),
    (id) => db.consistent(async () => (await Note.create({ authorId: id })).delete()),
    (id) =>
      db.transaction(async () => {
        const [author] = await Author.where({ id }).forUpdate().fetchAll();
        author.visits++;
        await author.save();
      }),
    (id) =>
      db
        .transaction(async () => {
          await Note.create({ authorId: id });
          throw undo;
        })
        .catch(expecting(undo.message)),
    (id) => Author.create({ id, name: 'twin', visits: 0 }).catch(expecting('UNIQUE_VIOLATION')),
    async (id) => {
      for await (const note of Note.where({ authorId: id }).stream()) if (note.id % 2) break;
    },
    async (id) => await db.knex('authors').where({ id }),
  ];

  try {
    await db.createTables([Author, Note]);
    await db.query(sql`insert into authors (id, name, visits)
      select n, md5(n::text), 0 from generate_series(1, ${AUTHORS}) as n`);
    await db.query(sql`insert into notes (author_id) select id from authors, generate_series(1, 3)`);

    let [sent, calls] = [0, 0];
    db.on('query', () => sent++);
    const heaps: number[] = [];
    while (heaps.length < SAMPLES) {
      const goal = ((heaps.length + 1) * STATEMENTS) / SAMPLES;
      const worker = async (): Promise<void> => {
        while (sent < goal) await mix[++calls % mix.length](1 + (calls % AUTHORS), calls);
      };
      await Promise.all(Array.from({ length: WORKERS }, worker));
      heaps.push(heapAfterCollection());
      console.log(`${sent.toLocaleString('en').padStart(9)} statements: ${heaps.at(-1)?.toFixed(2)} MB`);
    }

    const [early, late] = [median(heaps.slice(WARM_UP, WARM_UP + 3)), median(heaps.slice(-3))];
    console.log(`The heap went from ${early.toFixed(2)} to ${late.toFixed(2)} MB after the warm-up.`);
    if (late - early > ALLOWED_GROWTH) throw new Error(`The heap grew by more than ${ALLOWED_GROWTH} MB.`);
  } finally {
    await db.close();
    await server.stop();
  }
}

void main();
