import { setImmediate } from 'node:timers/promises';
import { RequestError } from '../errors.js';
import { getOrCreate } from '../get-or-create.js';
import { type Message, sizeOfMessage } from './changes.js';

/** A subscriber, as far as its memory goes. */
export interface Holder {
  /** The bytes that it keeps alive, whether or not others do too. */
  size(): number;
  /** Ends it, and has it release everything. */
  evict(): void;
}

/** Bounds what subscribers hold together: the events that wait for them, and the results that they have yet to send. */
export class EventMemory {
  readonly holders = new Set<Holder>();
  readonly #limit: number;
  /** Subscribers share a message, so it counts once, for as long as any of them has it. */
  readonly #messages = new Map<Message, { bytes: number; holders: number }>();
  #used = 0;
  /** The bytes of reads that are under way. Ending their subscribers would not free those, so others wait instead. */
  #reading = 0;
  readonly #waiting = new Set<() => void>();

  constructor(limit: number) {
    this.#limit = limit;
  }

  hold(message: Message): void {
    const known = this.#messages.get(message);
    if (known) known.holders++;
    else {
      this.#messages.set(message, { bytes: 0, holders: 1 });
      this.attach(message, sizeOfMessage(message));
    }
  }

  /** Counts bytes that live as long as a message is held. */
  attach(message: Message, bytes: number): void {
    const known = this.#messages.get(message);
    if (!known) return;
    known.bytes += bytes;
    this.add(bytes);
  }

  release(message: Message): void {
    const known = this.#messages.get(message);
    if (!known || --known.holders > 0) return;
    this.#messages.delete(message);
    this.#used -= known.bytes;
  }

  sizeOf(messages: readonly Message[]): number {
    return messages.reduce((sum, message) => sum + (this.#messages.get(message)?.bytes ?? 0), 0);
  }

  /** Counts bytes, or gives them back. Past the limit, those who hold the most make room. */
  add(bytes: number): void {
    this.#used += bytes;
    if (bytes <= 0 || this.#used <= this.#limit) return;
    const sized = [...this.holders].map((holder) => ({ holder, size: holder.size() }));
    for (const { holder } of sized.sort((a, b) => b.size - a.size)) {
      if (this.#used <= this.#limit) return;
      holder.evict();
    }
  }

  /**
   * Runs a read, which calls `reserve` as its results grow. If that finds no room beside other reads, it throws, and
   * the read is run again once one of them has ended. Gives undefined for a read that would not fit even alone.
   */
  async read<Value>(run: (reserve: (bytes: number) => void) => Promise<Value>) {
    for (;;) {
      let [bytes, wanted, isOpen] = [0, 0, true];
      const reserve = (more: number) => {
        // Resolvers may go on counting while the results are sent.
        if (!isOpen) return;
        // A read that is alone may take the room of what waits. Subscribers are ended for that once it is done.
        const others = this.#reading > bytes ? this.#used + this.#reading - bytes : 0;
        if (wanted > 0 || others + bytes + more > this.#limit) {
          wanted ||= bytes + more;
          throw new RequestError('LIMIT_EXCEEDED', 'There is no memory for these events.');
        }
        bytes += more;
        this.#reading += more;
      };
      try {
        const value = await run(reserve);
        if (wanted === 0) return { value, bytes };
      } catch (error) {
        if (wanted === 0) throw error;
      } finally {
        isOpen = false;
        this.#reading -= bytes;
        if (wanted === 0 || this.#reading === 0) this.#wakeOne();
      }
      if (wanted > this.#limit) return undefined;
      if (this.#reading > 0) await new Promise<void>((resolve) => this.#waiting.add(resolve));
      // Those who have been given their results send them meanwhile.
      await setImmediate();
    }
  }

  #wakeOne(): void {
    const [first] = this.#waiting;
    if (first && this.#waiting.delete(first)) first();
  }
}

const byLimit = new Map<number, EventMemory>();

/** Subgraphs with the same limit share it, as those with the default share the heap. */
export const eventMemoryOf = (limit: number) => getOrCreate(byLimit, limit, () => new EventMemory(limit));
