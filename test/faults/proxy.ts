import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** What is lost when a connection is cut: the second half of the request, or all or half of the answer. */
export type Loss = 'request' | 'answer' | 'half the answer';

/** A TCP proxy on loopback, in front of a server of the test's own. */
export async function startProxy(target: number) {
  const sockets = new Set<Socket>();
  let trap: { pattern: RegExp; loss: Loss; sprung(): void } | undefined;

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: target, host: '127.0.0.1', noDelay: true });
    let caught: typeof trap;
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => sockets.delete(socket) && other.end());
    }
    const half = (data: Buffer) => data.subarray(0, data.length >> 1);
    client.on('data', (data: Buffer) => {
      if (proxy.silent || caught) return;
      if (trap?.pattern.test(data.toString('latin1'))) [caught, trap] = [trap, undefined];
      if (caught?.loss !== 'request') return void upstream.write(data);
      upstream.end(half(data));
      client.resetAndDestroy();
      caught.sprung();
    });
    upstream.on('data', (data: Buffer) => {
      if (proxy.silent) return;
      if (!caught) return void client.write(data);
      client.end(caught.loss === 'answer' ? '' : half(data));
      upstream.destroy();
      caught.sprung();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  const proxy = {
    port,
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    /** While set, connections stay open and nothing passes. */
    silent: false,
    /** Cuts the next connection that sends such a request, and resolves when it has. */
    cut: (pattern: RegExp, loss: Loss) => new Promise<void>((sprung) => (trap = { pattern, loss, sprung })),
    cutAll: () => sockets.forEach((socket) => socket.destroy()),
    async stop() {
      proxy.cutAll();
      await once(server.close(), 'close');
    },
  };
  return proxy;
}

export type Proxy = Awaited<ReturnType<typeof startProxy>>;

/** Asks again and again until the answer is yes. */
export async function until(condition: () => unknown) {
  const deadline = Date.now() + 20_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`It never came true: ${condition}`);
    await sleep(10);
  }
}
