import type { CancellationSignal } from '#hosting';

/** Bounds the calls that one subgraph is answering. The others wait in the order of their arrival. */
export class CallSlots {
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(count: number) {
    this.#free = count;
  }

  /** Gives a promise if the call has to wait. That rejects, with no slot taken, if `signal` aborts first. */
  take(signal: CancellationSignal): Promise<void> | undefined {
    if (this.#free > 0) return void this.#free--;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      this.#waiting.add(resolve);
      signal.addEventListener('abort', () => this.#waiting.delete(resolve) && reject(signal.reason));
    });
  }

  release(): void {
    const [next] = this.#waiting;
    if (!next) return void this.#free++;
    this.#waiting.delete(next);
    next();
  }
}
