import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Sequelize } from 'sequelize';
import { RedisStore } from './cache/redis-store.js';
import { RowCache } from './cache/row-cache.js';
import { defaultCacheSize, MemoryStore } from './cache/store.js';
import { type Bus, LocalBus } from './events/bus.js';
import { type Capture, messagesOf } from './events/changes.js';
import type { WriteListener } from './events/recorder.js';
import { RedisBus } from './events/redis-bus.js';
import type { Subscriber } from './events/subscriber.js';
import { watchWrites } from './events/watch-writes.js';
import type { Table } from './model/descriptions/description.js';
import { eventKindsOf } from './model/options/entity-options.js';
import { sequelizeOf } from './model/sequelize/internals.js';
import { databaseName } from './model/sequelize/settings.js';
import { RedisConnection, retryDelay } from './redis.js';

export interface ChangeTrackerOptions {
  readonly name: string;
  readonly tables: readonly Table[];
  readonly redis: string | undefined;
  readonly cacheSize: number | undefined;
  readonly eventMemory: number;
  warn(message: string): void;
}

interface Parts {
  readonly bus: Bus;
  readonly cache: RowCache;
  readonly subscribers: Set<Subscriber<unknown>>;
  close(timeout: number): Promise<void>;
}

function openParts({
  name,
  tables,
  redis: url,
  cacheSize = defaultCacheSize,
  eventMemory: capacity,
  warn,
}: ChangeTrackerOptions): Parts {
  const published = tables.filter(({ options }) => eventKindsOf(options).length > 0);
  const cached = tables.filter(({ options }) => options.cache);
  const databases: Sequelize[] = [
    ...new Set([...published, ...cached].map(({ model }) => sequelizeOf(model))),
  ];
  // The prefix leaves host names out, since instances of one service may reach a database by different ones.
  const prefix = `seqfed:${name}:${[...new Set(databases.map(databaseName))].sort().join()}`;
  const redis = url ? new RedisConnection(url, warn) : undefined;
  const store = redis ? new RedisStore(redis, prefix) : new MemoryStore(cacheSize);
  const bus: Bus =
    url && redis ? new RedisBus({ url, redis, stream: `${prefix}:events`, capacity, warn }) : new LocalBus();

  const listener: WriteListener = {
    watched: () => published.filter((table) => bus.isWanted(table.name)),
    async committing(written, intended) {
      const commit = randomUUID();
      const messagesIn = (captures: readonly Capture[]) =>
        messagesOf(captures.filter(({ table }) => published.includes(table)));
      const [release] = await Promise.all([
        bus.reserve(messagesIn(intended), commit),
        cached.length > 0 && store.suspend(written, commit),
      ]);
      return (captures) => {
        const messages = messagesIn(captures);
        // The cache is cleared first, so that a subscriber who queries on an event finds nothing stale.
        return Promise.all([
          cached.length > 0 && store.invalidate(written, commit),
          Promise.resolve(messages.length > 0 && bus.publish(messages)).then(release),
        ]);
      };
    },
  };
  const stops = databases.map((sequelize) => watchWrites(sequelize, listener));
  const subscribers = new Set<Subscriber<unknown>>();
  return {
    bus,
    cache: new RowCache(store, databases),
    subscribers,
    async close(timeout) {
      for (const stop of stops) stop();
      for (const subscriber of subscribers) subscriber.end();
      const deadline = performance.now() + timeout;
      const flush = async () => (await Promise.all([store.flush(), bus.flush()])).every(Boolean);
      while (!(await flush()) && performance.now() + retryDelay < deadline) await sleep(retryDelay);
      store.close();
      await bus.close();
      await redis?.close();
    },
  };
}

/** What keeps a subgraph's subscribers and cache up with its databases. Used after `close`, it opens again. */
export class ChangeTracker {
  readonly #options: ChangeTrackerOptions;
  #parts: Parts | undefined;

  constructor(options: ChangeTrackerOptions) {
    this.#options = options;
    this.open();
  }

  open(): Parts {
    this.#parts ??= openParts(this.#options);
    return this.#parts;
  }

  async subscribe(type: string, subscriber: Subscriber<unknown>): Promise<void> {
    const parts = this.open();
    const stop = await parts.bus.listen(type, (message) => subscriber.receive(message));
    parts.subscribers.add(subscriber);
    void subscriber.detached.then(() => {
      parts.subscribers.delete(subscriber);
      stop();
    });
    if (parts !== this.#parts) subscriber.end();
  }

  async close(timeout: number): Promise<void> {
    const parts = this.#parts;
    this.#parts = undefined;
    await parts?.close(timeout);
  }
}

/** Undefined for a subgraph that has neither subscriptions nor a cache, which then adds no hook. */
export function changeTrackerFor(options: ChangeTrackerOptions): ChangeTracker | undefined {
  const needed = options.tables.some(
    (table) => table.options.cache || eventKindsOf(table.options).length > 0,
  );
  return needed ? new ChangeTracker(options) : undefined;
}
