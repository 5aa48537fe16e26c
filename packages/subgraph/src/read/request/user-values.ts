/** Counts what the application's own functions add to an answer, as each of them returns. */
import { type ExecutionResult, GraphQLError } from 'graphql';
import { masked } from '../../errors.js';
import { getOrCreate } from '../../get-or-create.js';
import { isThenable } from '../../narrow.js';
import { ERROR_SIZE } from './answer-size.js';
import type { ResponseState } from './response-state.js';

/** What graphql-js and the library hold for a value until its promise has settled. */
export const PENDING_SIZE = 800;

/** graphql-js builds objects as hash tables, each of which takes this much more than one of ours. */
export const HASH_TABLE_SIZE = 64;

/** How many items of lists may be begun before those that have already finished are counted and let go. */
const BURST = 2000;

/** One call counts as this many items, since its value may be of any size. */
const CALL_WEIGHT = BURST / 8;

/** The functions that have been seen to give a promise. */
const asynchronous = new WeakSet<object>();

const ignore = () => {};

/** Fails every field that is left. It has a path, or graphql-js would make a new error for each of them. */
class Refusal extends GraphQLError {
  readonly reason: GraphQLError;

  constructor(reason: GraphQLError) {
    super(reason.message, { path: [], extensions: reason.extensions });
    this.reason = reason;
  }
}

/** An answer that was stopped halfway is replaced with the one error that says why. */
export function withoutRefusedFields<Result extends ExecutionResult>(
  result: Result,
): Result | ExecutionResult {
  const refusal = result.errors?.find((error) => error instanceof Refusal);
  return refusal ? { data: null, errors: [refusal.reason] } : result;
}

/** One answer's calls to resolvers, computed fields and getters. Counting never throws: it sets `refusal`. */
export class UserValues {
  /** Set once one of their values has not fitted. None of them is called after that. */
  refusal: GraphQLError | undefined;
  readonly #state: ResponseState;
  #begun = 0;
  #turn: Promise<void> | undefined;
  #row: object | undefined;
  #ofRow: unknown[] = [];

  constructor(state: ResponseState) {
    this.#state = state;
  }

  /** Counts `bytes`, and the size of `value` `weight` times. */
  count(bytes: number, value?: unknown, weight = 1): void {
    if (this.refusal) return;
    try {
      if (bytes !== 0) this.#state.countBytes(bytes);
      if (value !== undefined) this.#state.counted(value, weight);
    } catch (error) {
      // Giving bytes back can only fail if something else has taken too many, and that has its own error.
      if (bytes >= 0 && weight > 0) this.refusal = new Refusal(masked(error));
    }
  }

  /** Counts a value while its row's result is being built. The result is counted, but only once it is whole. */
  countInRow(row: object, value: unknown): void {
    if (typeof value === 'string' ? value.length < 1000 : typeof value !== 'object' || value === null) return;
    if (row !== this.#row) for (const earlier of this.#ofRow.splice(0)) this.count(0, earlier, -1);
    this.#row = row;
    this.#ofRow.push(value);
    this.count(0, value);
  }

  /**
   * Runs work on `items` items, at once or after a pause in which earlier work can finish. The pauses are microtasks,
   * which leave a DataLoader's batch whole.
   */
  paced(items: number, run: () => unknown): unknown {
    if (this.#begun >= BURST) {
      this.#begun = 0;
      this.#turn = (this.#turn ?? Promise.resolve()).then(ignore).then(ignore);
    }
    this.#begun += items;
    return this.#turn ? this.#turn.then(() => this.refusal ?? run()) : run();
  }

  /**
   * Runs a call of the function that `source` stands for. An `async` function may have built its value by the time
   * it returns, so a thousand calls would otherwise all be in memory before the first was counted.
   */
  call(source: object, run: () => unknown): unknown {
    if (this.refusal) return this.refusal;
    if (!asynchronous.has(source)) {
      const value = run();
      if (isThenable(value)) asynchronous.add(source);
      return value;
    }
    return this.paced(CALL_WEIGHT, run);
  }

  /** Counts a promise until it settles. What it gives then is counted by `settle`, and an error here. */
  pending(
    promise: PromiseLike<unknown>,
    settle: (value: unknown) => unknown,
    fail: (error: unknown) => unknown,
  ) {
    this.count(PENDING_SIZE);
    return Promise.resolve(promise).then(
      (value) => {
        this.count(-PENDING_SIZE);
        return settle(value);
      },
      (error) => {
        this.count(ERROR_SIZE);
        return this.refusal ?? fail(error);
      },
    );
  }
}

const byAnswer = new WeakMap<ResponseState, UserValues>();

export const userValuesOf = (state: ResponseState) =>
  getOrCreate(byAnswer, state, () => new UserValues(state));
