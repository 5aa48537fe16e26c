import { defined } from '../defined.js';
import { masked, RequestError } from '../errors.js';
import { type Limits, limitExceeded } from '../limits.js';
import type { EventKind } from '../model/options/entity-options.js';
import { type EventBatch, takeBatch } from './backlog.js';
import type { Message, RowEvents } from './changes.js';
import { type EventMemory, eventMemoryOf, type Holder } from './event-memory.js';

const done = { done: true, value: undefined } as const;

/** Where the reading of some events counts its bytes. */
export interface ReadMemory {
  /** For this subscriber's results. Throws if there is no room. */
  reserve(bytes: number): void;
  /** For what is kept for other subscribers of the same events. */
  share(bytes: number): void;
}

export interface SubscriberOptions<Payload> {
  readonly kind: EventKind;
  readonly limits: Limits;
  /** How many rows `read` can take at once. */
  readonly batchSize: number;
  /** What it is to take a message for, if that is for its tenant. */
  accept(message: Message): Message | undefined;
  /** Turns events into this subscriber's results, leaving out the rows that it may not see. */
  read(events: RowEvents, memory: ReadMemory): Promise<Payload[]>;
}

/**
 * One subscription's queue. Events are read as they are pulled, so a slow subscriber holds up nobody.
 * If events are lost, it gets those that came before the gap, and then an error. If memory runs out,
 * it gets the error at once.
 */
export class Subscriber<Payload> implements AsyncIterableIterator<Payload>, Holder {
  /** Settles once it takes no more messages. */
  readonly detached: Promise<void>;
  readonly #options: SubscriberOptions<Payload>;
  readonly #queue: RowEvents[] = [];
  readonly #memory: EventMemory;
  /** The messages that are being read or sent, and the bytes of their results. */
  #taken: { readonly messages: readonly RowEvents[]; bytes: number } | undefined;
  #ready: Payload[] = [];
  #ending: Error | 'complete' | undefined;
  #returned = false;
  #pulls: Promise<unknown> = Promise.resolve();
  #wake = () => {};
  #detach = () => {};

  constructor(options: SubscriberOptions<Payload>) {
    this.#options = options;
    this.#memory = eventMemoryOf(options.limits.eventMemory);
    this.detached = new Promise((resolve) => {
      this.#detach = resolve;
    });
  }

  receive(sent: Message): void {
    const { kind, limits, accept } = this.#options;
    const message = sent.kind === kind || sent.kind === 'gap' ? accept(sent) : undefined;
    if (this.#ending || !message) return;
    if (message.kind === 'gap') {
      const advice = 'Events have been missed. Subscribe again, then query for the current state.';
      this.end(new RequestError('LIMIT_EXCEEDED', advice));
    } else if (this.#queue.length >= limits.subscriberQueue) {
      this.end(limitExceeded(limits, 'subscriberQueue', 'The subscriber has fallen too far behind'));
    } else {
      this.#queue.push(message);
      this.#memory.holders.add(this);
      this.#memory.hold(message);
      this.#wake();
    }
  }

  /** Takes effect after what is queued. */
  end(error?: Error): void {
    this.#ending ??= error ?? 'complete';
    this.#detach();
    this.#wake();
  }

  size(): number {
    const { messages = [], bytes = 0 } = this.#taken ?? {};
    return bytes + this.#memory.sizeOf(messages) + this.#memory.sizeOf(this.#queue);
  }

  evict(): void {
    this.#ending = limitExceeded(
      this.#options.limits,
      'eventMemory',
      "The subscriber's events take too much memory",
    );
    this.#drop();
  }

  #drop(): void {
    this.#ready = [];
    this.#releaseTaken();
    for (const message of this.#queue.splice(0)) this.#memory.release(message);
    this.#memory.holders.delete(this);
    this.end();
  }

  #releaseTaken(): void {
    const { messages = [], bytes = 0 } = this.#taken ?? {};
    this.#taken = undefined;
    for (const message of messages) this.#memory.release(message);
    this.#memory.add(-bytes);
  }

  async #read({ events, messages }: EventBatch): Promise<void> {
    const taken = { messages, bytes: 0 };
    this.#taken = taken;
    // A batch lives as long as its first message does.
    const share = (bytes: number) => this.#memory.attach(defined(messages[0]), bytes);
    const results = await this.#memory.read(async (reserve) =>
      this.#taken === taken ? this.#options.read(events, { reserve, share }) : [],
    );
    if (this.#taken !== taken) return;
    if (!results) return this.evict();
    this.#ready = results.value;
    taken.bytes = results.bytes;
    this.#memory.add(results.bytes);
  }

  async #pull(): Promise<IteratorResult<Payload>> {
    while (!this.#returned) {
      if (this.#ready.length > 0) return { done: false, value: defined(this.#ready.shift()) };
      this.#releaseTaken();
      const batch = takeBatch(this.#queue, this.#options.batchSize);
      if (!batch) this.#memory.holders.delete(this);
      if (batch) await this.#read(batch);
      else if (this.#ending instanceof Error) throw this.#ending;
      else if (this.#ending) break;
      else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      }
    }
    return done;
  }

  next(): Promise<IteratorResult<Payload>> {
    const pull = this.#pulls.then(() => this.#pull());
    this.#pulls = pull.then(
      () => {},
      () => this.return(),
    );
    return pull.catch((error) => Promise.reject(masked(error)));
  }

  async return(): Promise<IteratorResult<Payload>> {
    this.#returned = true;
    this.#drop();
    return done;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
