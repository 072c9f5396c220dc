import { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { Backend } from './backend';

const [QUERY, SYNC, FLUSH, TERMINATE, READY, IDLE] = Buffer.from('QSHXZI');
/** A byte for the kind of message, and four for its length, which counts itself. */
const HEADER = 5;

function message(kind: string, body: Buffer): Buffer {
  return Buffer.concat([Buffer.from(kind), integers(body.length + 4), body]);
}

function integers(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeInt32BE(value, 4 * index));
  return bytes;
}

const READY_AND_IDLE = message('Z', Buffer.from('I'));
const TAKEN = message(
  'E',
  Buffer.from('SERROR\0C55P03\0MPGlite has one connection, and a transaction of another connect() is holding it\0\0'),
);

/** What pg takes for its socket, so that pg, knex and the session drive PGlite as they drive a server. */
export class BackendSocket extends Duplex {
  #greeted = false;
  /** The messages that wait for one that asks for an answer. pg writes each message whole. */
  #batch: Buffer[] = [];
  #running: Promise<unknown> = Promise.resolve();

  constructor(private readonly backend: Backend) {
    super();
  }

  connect(): void {
    this.backend.started.then(
      () => this.emit('connect'),
      (error: Error) => this.destroy(error),
    );
  }

  setNoDelay(): void {}
  ref(): void {}
  unref(): void {}
  override _read(): void {}

  override _write(chunk: Buffer, _: string, done: (error?: Error) => void): void {
    this.#running = this.#receive(chunk).then(() => done(), done);
  }

  override _final(done: () => void): void {
    done();
    this.destroy();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    const end = (): void => done(error);
    this.#running.then(() => this.backend.reset(this)).then(end, end);
  }

  async #receive(chunk: Buffer): Promise<void> {
    const { pglite, processId } = await this.backend.started;
    if (!this.#greeted) {
      this.#greeted = true;
      this.push(Buffer.concat([message('R', integers(0)), message('K', integers(processId, 0)), READY_AND_IDLE]));
      return;
    }
    const [kind] = chunk;
    if (kind === TERMINATE) return;
    this.#batch.push(chunk);
    if (kind !== QUERY && kind !== SYNC && kind !== FLUSH) return;
    const batch = Buffer.concat(this.#batch.splice(0));
    if (!(await this.backend.take(this))) {
      this.push(kind === FLUSH ? TAKEN : Buffer.concat([TAKEN, READY_AND_IDLE]));
      return;
    }
    const parts: Buffer[] = [];
    // execProtocolRaw would also parse each message, and keep it. The bytes are a view of memory that is used again.
    await pglite.execProtocolRawStream(batch, { onRawData: (bytes) => parts.push(Buffer.from(bytes)) });
    const [answer, ready] = withoutReady(Buffer.concat(parts));
    if (kind === FLUSH) return void this.push(answer);
    if (!ready) throw new Error('PGlite gave no answer');
    if (ready[HEADER] === IDLE) this.backend.handOn();
    // A loop of statements would otherwise keep timers and requests from ever running.
    await setImmediate();
    this.push(Buffer.concat([answer, ready]));
  }
}

/** PGlite may say that it is ready after an error too, which would put pg out of step. Only the last time counts. */
function withoutReady(bytes: Buffer): [answer: Buffer, ready: Buffer | undefined] {
  const parts: Buffer[] = [];
  let [kept, ready]: [number, Buffer | undefined] = [0, undefined];
  for (let at = 0, end; at + HEADER <= bytes.length; at = end) {
    end = at + 1 + bytes.readUInt32BE(at + 1);
    if (bytes[at] !== READY) continue;
    parts.push(bytes.subarray(kept, at));
    ready = bytes.subarray(at, (kept = end));
  }
  return [Buffer.concat([...parts, bytes.subarray(kept)]), ready];
}
