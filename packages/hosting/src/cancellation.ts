/** The part of an `AbortSignal` that tells work to stop. */
export type CancellationSignal = Omit<Cancellation, 'abort'>;

/**
 * An `AbortController` and its signal in one. Making Node's own, and listening to it once, takes about a
 * fifteenth of the time of a small request.
 */
export class Cancellation {
  #reason: Error | undefined;
  readonly #listeners = new Set<() => void>();

  get aborted(): boolean {
    return this.#reason !== undefined;
  }

  get reason(): Error | undefined {
    return this.#reason;
  }

  /** Only the first call has an effect. */
  abort(reason = new Error('The work was cancelled.')): void {
    if (this.#reason) return;
    this.#reason = reason;
    for (const listener of this.#listeners) listener();
    this.#listeners.clear();
  }

  throwIfAborted(): void {
    if (this.#reason) throw this.#reason;
  }

  addEventListener(_type: 'abort', listener: () => void): void {
    this.#listeners.add(listener);
  }

  removeEventListener(_type: 'abort', listener: () => void): void {
    this.#listeners.delete(listener);
  }
}
