import { sizeOfValue, usableHeap } from '#hosting';
import { codedError, type GraphQLResult, toGraphQLError } from '../../result.js';

/** The bytes that all queues of this process may hold together. Each has its own copy of an event. */
const MEMORY = Math.floor(usableHeap / 6);

const holding = new Set<EventQueue>();
let held = 0;

/** The events that a subgraph has sent and a subscriber has not yet taken. It has one reader. */
export class EventQueue implements AsyncIterableIterator<GraphQLResult> {
  readonly #capacity: number;
  readonly #release: () => void;
  #events: { readonly event: GraphQLResult; readonly size: number }[] = [];
  #size = 0;
  #ended = false;
  #error: unknown;
  #wake: (() => void) | undefined;

  /** `release` is called once, when no more events are wanted. */
  constructor(capacity: number, release: () => void) {
    this.#capacity = capacity;
    this.#release = release;
  }

  push(event: GraphQLResult): void {
    if (this.#ended) return;
    if (this.#events.length < this.#capacity) {
      const size = sizeOfValue(event);
      this.#events.push({ event, size });
      this.#grow(size);
      if (held > MEMORY) EventQueue.#makeRoom();
    } else {
      const message = `The subscriber fell more than ${this.#capacity} events behind. Subscribe again.`;
      this.end(toGraphQLError(codedError('LIMIT_EXCEEDED', message)));
    }
    this.#wake?.();
  }

  #grow(bytes: number): void {
    this.#size += bytes;
    held += bytes;
    if (this.#size > 0) holding.add(this);
    else holding.delete(this);
  }

  #drop(): void {
    this.#events = [];
    this.#grow(-this.#size);
  }

  /** Ends the subscribers who hold the most, without the events that wait for them. */
  static #makeRoom(): void {
    const message = "The subscriber's events take too much memory. Subscribe again.";
    for (const queue of [...holding].sort((a, b) => b.#size - a.#size)) {
      if (held <= MEMORY) return;
      queue.#drop();
      queue.end();
      queue.#error = toGraphQLError(codedError('LIMIT_EXCEEDED', message));
    }
  }

  /** Takes no more events. The reader still gets those that wait, and then the error, if there is one. */
  end(error?: unknown): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#error = error;
    this.#release();
    this.#wake?.();
  }

  async next(): Promise<IteratorResult<GraphQLResult>> {
    while (this.#events.length === 0 && !this.#ended) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    const first = this.#events.shift();
    if (first) {
      this.#grow(-first.size);
      return { value: first.event };
    }
    if (this.#error) throw this.#error;
    return { done: true, value: undefined };
  }

  async return(): Promise<IteratorResult<GraphQLResult>> {
    this.#drop();
    this.#error = undefined;
    this.end();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
