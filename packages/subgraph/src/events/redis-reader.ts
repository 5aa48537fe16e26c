import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { RedisConnection } from '../redis.js';
import type { Message } from './changes.js';
import { retention } from './redis-outbox.js';

/** How long one read waits for an entry, in milliseconds. */
export const blocking = 5000;

const retryDelay = 200;
const gap: Message = { kind: 'gap' };

/** Follows a Redis stream from an entry on, and takes up again from there after a cut. */
export class StreamReader {
  readonly #redis: RedisConnection;
  readonly #stream: string;
  readonly #deliver: (message: Message, id?: string) => void;
  readonly #numbers = new LRUCache<string, number>({ max: 1000 });
  #last: string;
  #stopped = false;

  constructor(
    redis: RedisConnection,
    stream: string,
    last: string,
    deliver: (message: Message, id?: string) => void,
  ) {
    this.#redis = redis;
    this.#stream = stream;
    this.#last = last;
    this.#deliver = deliver;
    void this.#follow();
  }

  #take(id: string, [, after, , sender = '', , number, , json = '']: readonly string[]): void {
    if (after !== this.#last) this.#deliver(gap, id);
    this.#last = id;
    if (Number(number ?? 0) <= (this.#numbers.get(sender) ?? 0)) return;
    this.#numbers.set(sender, Number(number));
    try {
      this.#deliver(JSON.parse(json), id);
    } catch {
      this.#deliver(gap, id);
    }
  }

  async #read(): Promise<void> {
    const client = await this.#redis.client();
    const kept = await client.pexpire(this.#stream, retention.milliseconds);
    // The stream has gone, and with it whatever was added since the last entry that was read.
    if (!kept) this.#deliver(gap);
    const read = await client.xread('COUNT', 100, 'BLOCK', blocking, 'STREAMS', this.#stream, this.#last);
    for (const [id, fields] of read?.[0]?.[1] ?? []) this.#take(id, fields);
  }

  async #follow(): Promise<void> {
    let heard = performance.now();
    while (!this.#stopped) {
      try {
        await this.#read();
        heard = performance.now();
      } catch {
        if (this.#stopped) return;
        // Any longer, and entries could come and expire unseen.
        if (performance.now() - heard > retention.milliseconds / 2) this.#deliver(gap);
        await sleep(retryDelay);
      }
    }
  }

  stop(): Promise<void> {
    this.#stopped = true;
    return this.#redis.close();
  }
}
