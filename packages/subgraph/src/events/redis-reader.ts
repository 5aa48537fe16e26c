import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { type RedisConnection, retryDelay } from '../redis.js';
import type { Message } from './changes.js';
import { retention, type StreamState, stateOfStream } from './redis-stream.js';
import { LatestStates } from './row-order.js';

/** How long one read waits for an entry, in milliseconds. */
export const blocking = 5000;

const gap: Message = { kind: 'gap' };

/** Where a message stood in the stream, and how many milliseconds its writer had to hold it. */
export interface Arrival {
  readonly id: string;
  readonly waited: number;
}

type Deliver = (message: Message, arrival?: Arrival) => void;

/** Follows a Redis stream from an entry on, and takes up again from there after a cut. */
export class StreamReader {
  /** Entries that were added under another history may have been forgotten. */
  readonly history: string;
  readonly #redis: RedisConnection;
  readonly #stream: string;
  readonly #deliver: Deliver;
  readonly #numbers = new LRUCache<string, number>({ max: 1000 });
  readonly #states = new LatestStates();
  #last: string;
  #stopped = false;

  constructor(redis: RedisConnection, stream: string, { history, last }: StreamState, deliver: Deliver) {
    this.history = history;
    this.#redis = redis;
    this.#stream = stream;
    this.#last = last;
    this.#deliver = (message, arrival) => this.#stopped || deliver(message, arrival);
    void this.#follow();
  }

  #take(
    id: string,
    [, after, , sender = '', , number, , json = '', , waited = '0']: readonly string[],
  ): void {
    const arrival = { id, waited: Number(waited) };
    if (after !== this.#last) this.#deliver(gap, { id, waited: 0 });
    this.#last = id;
    if (Number(number ?? 0) <= (this.#numbers.get(sender) ?? 0)) return;
    this.#numbers.set(sender, Number(number));
    try {
      const message: Message = JSON.parse(json);
      // If it were delivered now, the subscriber's last event would show an older state.
      const isLate = message.kind !== 'gap' && this.#states.isOvertaken(message);
      this.#deliver(isLate ? { ...message, kind: 'gap' } : message, arrival);
    } catch {
      this.#deliver(gap, arrival);
    }
  }

  async #read(): Promise<void> {
    const { history, existed } = await stateOfStream(this.#redis, this.#stream);
    // Whatever was added since the last entry that was read may have gone.
    if (!existed || history !== this.history) this.#deliver(gap);
    const client = await this.#redis.client();
    // As buffers, so that only the entry at hand is on the heap before it has been counted.
    const read = await client.xreadBuffer(
      'COUNT',
      100,
      'BLOCK',
      blocking,
      'STREAMS',
      this.#stream,
      this.#last,
    );
    for (const [id, fields] of read?.[0]?.[1] ?? []) this.#take(String(id), fields.map(String));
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
