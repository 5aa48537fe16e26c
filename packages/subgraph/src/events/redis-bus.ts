import { RequestError } from '../errors.js';
import { RedisConnection } from '../redis.js';
import type { Bus, Listener } from './bus.js';
import type { Message } from './changes.js';
import { Outbox } from './redis-outbox.js';
import { Presence } from './redis-presence.js';
import { type Arrival, blocking, StreamReader } from './redis-reader.js';
import { stateOfStream } from './redis-stream.js';
import { reserveRows } from './row-order.js';

export interface RedisBusOptions {
  readonly url: string;
  readonly redis: RedisConnection;
  readonly stream: string;
  /** The most bytes that may wait for Redis. */
  readonly capacity: number;
  warn(message: string): void;
}

interface Listening {
  readonly type: string;
  readonly listener: Listener;
  /** The stream's last entry when it began. */
  readonly since: bigint;
  /** Redis's time when it began, in milliseconds. */
  readonly time: number;
}

function ordinal(id: string): bigint {
  const [time = 0, sequence = 0] = id.split('-');
  return (BigInt(time) << 64n) + BigInt(sequence);
}

/** Whether a listener had begun by the time of a message's commit. One that came later has read newer rows. */
function hadBegun({ since, time }: Listening, { id, waited }: Arrival): boolean {
  const wasHeld = waited > 100 && Number.parseInt(id, 10) - waited < time - 100;
  return ordinal(id) > since && !wasHeld;
}

const elsewhere = ' elsewhere';

/**
 * The first release reads no addresses, and takes every event of a type for its own tenant's. So that its
 * instances do not see a write under another search path, that travels under a type they do not know.
 */
const toWire = (message: Message): Message =>
  message.kind !== 'gap' && message.elsewhere ? { ...message, type: message.type + elsewhere } : message;

const fromWire = (message: Message): Message =>
  message.type?.endsWith(elsewhere) ? { ...message, type: message.type.replace(elsewhere, '') } : message;

/** Between instances. An instance's own subscribers read the stream too, so that all see one order. */
export class RedisBus implements Bus {
  readonly #options: RedisBusOptions;
  readonly #outbox: Outbox;
  readonly #listening = new Set<Listening>();
  #reader: StreamReader | undefined;
  #presence: Presence | undefined;

  constructor(options: RedisBusOptions) {
    this.#options = options;
    this.#outbox = new Outbox(options.redis, options.stream, options.capacity);
  }

  isWanted(): boolean {
    return true;
  }

  announce(): void {
    this.#presence ??= new Presence(this.#options.redis, this.#options.stream);
  }

  reserve(messages: readonly Message[], commit: string): Promise<() => unknown> {
    return reserveRows(this.#options.redis, this.#options.stream, messages, commit);
  }

  flush(): Promise<boolean> {
    return this.#outbox.flush();
  }

  publish(messages: readonly Message[]): Promise<void> {
    return this.#outbox.add(messages.map(toWire));
  }

  #deliver(sent: Message, arrival?: Arrival): void {
    const message = fromWire(sent);
    for (const listening of this.#listening) {
      const { type, listener } = listening;
      if ((message.type ?? type) === type && (!arrival || hadBegun(listening, arrival))) listener(message);
    }
  }

  async listen(type: string, listener: Listener): Promise<() => void> {
    const { url, redis, stream } = this.#options;
    const state = await stateOfStream(redis, stream).catch(() => {
      throw new RequestError(
        'UNAVAILABLE',
        'Subscriptions are unavailable while Redis cannot be reached. Try again shortly.',
      );
    });
    // The reader has yet to notice what this has just seen. Only those who were listening have missed anything.
    if (this.#reader && (!state.existed || state.history !== this.#reader.history)) {
      this.#deliver({ kind: 'gap' });
      void this.#stopReading();
    }
    const listening = { type, listener, since: ordinal(state.last), time: state.time };
    this.#listening.add(listening);
    // The other connection reports an outage.
    this.#reader ??= new StreamReader(
      new RedisConnection(url, () => {}, blocking),
      stream,
      state,
      (message, arrival) => this.#deliver(message, arrival),
    );
    return () => {
      if (this.#listening.delete(listening) && this.#listening.size === 0) void this.#stopReading();
    };
  }

  async #stopReading(): Promise<void> {
    const reader = this.#reader;
    this.#reader = undefined;
    await reader?.stop();
  }

  async close(): Promise<void> {
    this.#listening.clear();
    const lost = this.#outbox.close();
    await Promise.all([this.#presence?.leave(lost === 0), this.#stopReading()]);
    if (lost > 0) this.#options.warn('Redis is unreachable, so some events were never sent.');
  }
}
