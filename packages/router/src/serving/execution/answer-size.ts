import { limitExceeded, type Reservation, usableHeap } from '#hosting';

/** A subgraph's response is parsed as one string, and V8 has none longer than 512 MiB. */
export const DEFAULT_ANSWER_SIZE = Math.min(Math.floor(usableHeap / 4), 500 * 2 ** 20);

/** An error has a path and extensions, and a stack once it is a `GraphQLError`. */
export const ERROR_SIZE = 1000;

/** Holds one answer to `limits.answerSize`, and reserves memory for it as it grows. */
export class MergedAnswerSize {
  readonly #limit: number;
  readonly #memory: Reservation | undefined;
  #size = 0;

  constructor(limit: number, memory?: Reservation) {
    this.#limit = limit;
    this.#memory = memory;
  }

  /** Counts what is about to be received or copied. Gives a promise if that has to wait for memory. */
  add(bytes: number): Promise<void> | undefined {
    this.#grow(bytes);
    return this.#memory?.reserve(bytes);
  }

  /** Says how much of the client's answer has been built. It shares its values with what was received. */
  reach(size: number): void {
    const bytes = size - this.#size;
    if (bytes <= 0) return;
    this.#grow(bytes);
    this.#memory?.reserveNow(bytes);
  }

  #grow(bytes: number): void {
    this.#size += bytes;
    if (this.#size <= this.#limit) return;
    const message = `The answer would take more than ${this.#limit} bytes. Ask for smaller pages or fewer fields.`;
    throw limitExceeded('answerSize', message);
  }
}
