import { randomUUID } from 'node:crypto';
import { type RedisConnection, retryDelay } from '../redis.js';
import { batchBytes, type Message, sizeOfMessage } from './changes.js';
import { append, retention } from './redis-stream.js';

interface Entry {
  readonly number: number;
  readonly json: string;
  readonly since: number;
  /** The bytes of all messages before it. */
  readonly offset: number;
}

/** Appends messages to a Redis stream in order, and holds them while Redis is away. */
export class Outbox {
  readonly #redis: RedisConnection;
  readonly #stream: string;
  readonly #capacity: number;
  // The sender and a running number let a reader recognise an entry that was sent twice because a reply was lost.
  readonly #sender = randomUUID();
  #count = 0;
  #waiting: Entry[] = [];
  /** The bytes of all messages so far, sent or not. */
  #bytes = 0;
  #sending: Promise<void> = Promise.resolve();
  #retry: NodeJS.Timeout | undefined;
  #closed = false;

  /** `capacity` is the most bytes that it holds. Past that, a gap takes the place of them all. */
  constructor(redis: RedisConnection, stream: string, capacity: number) {
    this.#capacity = capacity;
    this.#redis = redis;
    this.#stream = stream;
  }

  /** Resolves when Redis has the messages, or has been found to be away. */
  add(messages: readonly Message[]): Promise<void> {
    const held = this.#bytes - (this.#waiting[0]?.offset ?? this.#bytes);
    const bytes = messages.reduce((sum, message) => sum + sizeOfMessage(message), held);
    const fits = bytes <= this.#capacity && this.#waiting.length + messages.length <= retention.entries;
    if (!fits) this.#waiting = [];
    for (const message of fits ? messages : [{ kind: 'gap' }]) {
      const json = JSON.stringify(message);
      this.#waiting.push({ number: ++this.#count, json, since: performance.now(), offset: this.#bytes });
      this.#bytes += json.length;
    }
    return this.#flush();
  }

  #flush(): Promise<void> {
    this.#sending = this.#sending.then(() => this.#send(this.#count));
    return this.#sending;
  }

  async #send(upTo: number): Promise<void> {
    try {
      while ((this.#waiting[0]?.number ?? Number.POSITIVE_INFINITY) <= upTo) {
        const client = await this.#redis.client();
        const waiting = this.#waiting;
        const end = (waiting[0]?.offset ?? 0) + batchBytes;
        const batch = waiting.slice(0, 100).filter(({ offset }) => offset < end);
        const entries = batch.flatMap(({ number, json, since }) => [
          number,
          json,
          Math.floor(performance.now() - since),
        ]);
        await client.eval(append, 1, this.#stream, this.#sender, ...entries);
        waiting.splice(0, batch.length);
      }
    } catch {
      clearTimeout(this.#retry);
      if (!this.#closed) this.#retry = setTimeout(() => this.#flush(), retryDelay).unref();
    }
  }

  /** Tries again, and says whether Redis now has every message. */
  async flush(): Promise<boolean> {
    await this.#flush();
    return this.#waiting.length === 0;
  }

  /** Says how many messages are lost. */
  close(): number {
    this.#closed = true;
    clearTimeout(this.#retry);
    return this.#waiting.length;
  }
}
