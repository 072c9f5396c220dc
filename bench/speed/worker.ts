// One contender, in a process of its own.
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { type Contender, type Workload, type WorkloadName, WORKLOADS } from './workloads';

export interface Order {
  kind: 'result' | 'time' | 'heap';
  workload: WorkloadName;
  /** The number of the first call. All contenders get the same arguments in a round. */
  first: number;
}

/** Microseconds for one call. */
export interface Timing {
  wall: number;
  cpu: number;
}

const kept: unknown[] = [];
const [path, url, options] = process.argv.slice(2);
const loaded = createRequire(__filename)(path);
const ready: Promise<Contender> = Promise.resolve((loaded.default ?? loaded)(url, JSON.parse(options)));

/** Whatever the style of its names, the order of its keys, and the order of its related rows. */
function canonical(value: unknown, name = ''): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    return (name === 'posts' || name === 'comments' ? value.toSorted((a, b) => a.id - b.id) : value).map((item) =>
      canonical(item),
    );
  }
  return Object.entries(value)
    .map(([key, item]) => [key.replace('_', '').toLowerCase(), canonical(item, key)])
    .sort();
}

async function obey({ kind, workload, first }: Order): Promise<unknown> {
  const contender = await ready;
  const { method, args, calls, lanes = 1, holds }: Workload = WORKLOADS[workload];
  const call = contender[method] as ((...values: unknown[]) => unknown) | undefined;
  if (!call) return null;
  if (kind === 'result') {
    const result = await call(...args(first));
    const compared = method === 'insertMany' || method === 'toSql' ? '' : canonical(JSON.parse(JSON.stringify(result)));
    return createHash('sha256').update(JSON.stringify(compared)).digest('hex');
  }
  if (kind === 'heap') {
    const input = args(first);
    const before = await settledHeap();
    const running = call(...input);
    // An insert leaves nothing behind, so its memory is taken once all of its data is ready to send.
    const inFlight = method === 'insertMany' ? heapNow() : undefined;
    kept.push(await running);
    const grown = (inFlight ?? (await settledHeap())) - before;
    kept.length = 0;
    return grown;
  }

  const inputs = Array.from({ length: calls }, (_, index) => args(first + index));
  const lane = async (): Promise<void> => {
    for (let input = inputs.pop(); input; input = inputs.pop()) {
      if (holds) kept[0] = await call(...input);
      else await call(...input);
    }
  };
  const round = async (): Promise<void> => void (await Promise.all(Array.from({ length: lanes }, lane)));
  const [cpu, start] = [process.cpuUsage(), performance.now()];
  await (contender.around ? contender.around(round) : round());
  const [wall, { user, system }] = [performance.now() - start, process.cpuUsage(cpu)];
  kept.length = 0;
  return { wall: (wall * 1000) / calls, cpu: (user + system) / calls } satisfies Timing;
}

async function settledHeap(): Promise<number> {
  await new Promise((resolve) => setTimeout(resolve, 20));
  return heapNow();
}

function heapNow(): number {
  gc!();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

process.on('message', (order: Order) => void obey(order).then((answer) => process.send!({ answer })));
process.on('disconnect', () => process.exit());
