import type { EventEmitter } from 'node:events';

type Call = (command: string, ...args: (string | number)[]) => Promise<unknown>;

const SCRIPT = "return redis.call('info', 'replication')";
/** Errors that tell of the server's state, and nothing of what it allows. */
const PASSING = /^(LOADING|BUSY|CLUSTERDOWN|MASTERDOWN|TRYAGAIN|OOM|MISCONF|READONLY)\b/;
/** What ioredis emits when it loses a server, or a node of a cluster. */
const CUTS = ['close', '-node'];

/**
 * A Redis that restarts, or a replica that takes over, may lack the latest invalidations. Either takes a new
 * replication id, so a token counts only under the id that it was made with.
 */
export class History {
  /** The commands that tell the id, less those that Redis has refused. */
  #ways: Parameters<Call>[];
  #listening = false;

  /** Where Redis does not tell its id, `doubt` is called for each connection that may have found an older state. */
  constructor(
    private readonly client: Partial<Pick<EventEmitter, 'on' | 'off'>> & { call: Call; isCluster?: boolean },
    private readonly key: string,
    private readonly call: Call,
    private readonly doubt: () => void,
  ) {
    // A cluster sends a script to the node of its key, and INFO to any node.
    this.#ways = [['eval', SCRIPT, 1, key]];
    if (!client.isCluster) this.#ways.push(['info', 'replication']);
  }

  /** Empty where Redis does not tell it. */
  async id(): Promise<string> {
    const ways = this.#ways;
    for (const [index, way] of ways.entries()) {
      const id = /^master_replid:(\w{16})/m.exec(String(await this.call(...way).catch(unlessRefused)))?.[1];
      if (!id) continue;
      this.#ways = ways.slice(index);
      return id;
    }
    if (this.#listening) return '';
    // If this fails too, the connection was at fault, and nothing was refused.
    await this.call('mget', this.key);
    this.#listen();
    return '';
  }

  close(): void {
    for (const cut of CUTS) this.client.off?.(cut, this.doubt);
    this.#listening = true;
  }

  #listen(): void {
    if (this.#listening) return;
    [this.#ways, this.#listening] = [[], true];
    for (const cut of CUTS) this.client.on?.(cut, this.doubt);
    this.doubt();
  }
}

/** Only an answer from Redis is a refusal. A client also gives up on a command while it cannot connect. */
function unlessRefused(error: Error): void {
  if (error.name !== 'ReplyError' || PASSING.test(error.message)) throw error;
}
