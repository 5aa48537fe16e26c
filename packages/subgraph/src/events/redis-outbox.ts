import { randomUUID } from 'node:crypto';
import type { RedisConnection } from '../redis.js';
import type { Message } from './changes.js';

/** How long and how many entries the stream keeps, and so what an instance can catch up on. */
export const retention = { milliseconds: 60_000, entries: 10_000 };

const retryDelay = 200;

/** Each entry names the one before it, so that a reader can tell that it has missed none. */
const append = `
local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
local id = last and last[1] or '0-0'
for at = 2, #ARGV, 2 do
  id = redis.call('XADD', KEYS[1], 'MAXLEN', '~', ${retention.entries}, '*',
    'after', id, 'sender', ARGV[1], 'number', ARGV[at], 'message', ARGV[at + 1])
end
redis.call('XTRIM', KEYS[1], 'MINID', string.format('%.0f', string.match(id, '%d+') - ${retention.milliseconds}))
redis.call('PEXPIRE', KEYS[1], ${retention.milliseconds})`;

/** Gives the stream's last entry. It makes one if need be, so that a stream that vanishes is noticed. */
export const lastEntry = `
local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
local id = last and last[1] or redis.call('XADD', KEYS[1], '*', 'after', '0-0')
redis.call('PEXPIRE', KEYS[1], ${retention.milliseconds})
return id`;

/** Appends messages to a Redis stream in order, and holds them while Redis is away. */
export class Outbox {
  readonly #redis: RedisConnection;
  readonly #stream: string;
  // With these a reader knows an entry that was sent again because its reply was lost.
  readonly #sender = randomUUID();
  #count = 0;
  #waiting: (readonly [number: number, json: string])[] = [];
  #sending: Promise<void> = Promise.resolve();
  #retry: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(redis: RedisConnection, stream: string) {
    this.#redis = redis;
    this.#stream = stream;
  }

  /** Resolves when Redis has the messages, or has been found to be away. */
  add(messages: readonly Message[]): Promise<void> {
    const fits = this.#waiting.length + messages.length <= retention.entries;
    if (!fits) this.#waiting = [];
    for (const message of fits ? messages : [{ kind: 'gap' }])
      this.#waiting.push([++this.#count, JSON.stringify(message)]);
    return this.#flush();
  }

  #flush(): Promise<void> {
    this.#sending = this.#sending.then(() => this.#send(this.#count));
    return this.#sending;
  }

  async #send(upTo: number): Promise<void> {
    try {
      while ((this.#waiting[0]?.[0] ?? Number.POSITIVE_INFINITY) <= upTo) {
        const client = await this.#redis.client();
        const waiting = this.#waiting;
        const batch = waiting.slice(0, 100);
        await client.eval(append, 1, this.#stream, this.#sender, ...batch.flat());
        waiting.splice(0, batch.length);
      }
    } catch {
      clearTimeout(this.#retry);
      if (!this.#closed) this.#retry = setTimeout(() => this.#flush(), retryDelay).unref();
    }
  }

  /** Tries once more, and says how many messages are lost. */
  async close(): Promise<number> {
    this.#closed = true;
    clearTimeout(this.#retry);
    await this.#flush();
    return this.#waiting.length;
  }
}
