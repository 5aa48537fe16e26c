import { type Limits, limitExceeded } from '../../limits.js';
import type { StopSignal } from '../../sql/supervise.js';
import { AnswerSize } from './answer-size.js';
import type { OperationControl } from './operation-control.js';

/** An object of the response: values by response key. */
export type Result = Record<string, unknown>;

/**
 * The state of a response that is being built. Reads produce finished results, so graphql-js
 * is only needed for what they leave open: errors, hand-written resolvers and users' scalars.
 */
export class ResponseState {
  /** Something has been left for graphql-js to do. */
  unfinished = false;
  /** Set once the answer has grown too large. It ends the whole root field. */
  overflow: unknown;
  /** Aborts when the client has stopped waiting. */
  readonly signal: StopSignal | undefined;
  readonly #size: AnswerSize;
  readonly #limits: Limits;
  #rows = 0;
  readonly #types = new Map<unknown, string>();
  readonly #untyped: [readonly unknown[], (index: number) => string][] = [];

  constructor(limits: Limits, control: OperationControl | undefined) {
    this.#limits = limits;
    this.signal = control?.signal;
    this.#size = new AnswerSize(limits, control);
  }

  get rowsLeft(): number {
    return Math.max(0, this.#limits.rows - this.#rows);
  }

  countRows(count: number): void {
    this.#rows += count;
    if (this.#rows <= this.#limits.rows) return;
    this.overflow ??= limitExceeded(this.#limits, 'rows', 'The answer has too many rows');
    throw this.overflow;
  }

  /** Counts bytes of the answer. Throws past `limits.answerSize`, or if the server has no memory for them. */
  countBytes(bytes: number): void {
    this.#grow(0, bytes);
  }

  /** About how many bytes a value adds to the answer. */
  sizeOf(value: unknown): number {
    return typeof value === 'string' ? value.length : this.#size.sizeOf(value);
  }

  /** Counts a value that will stand in the answer `weight` times, and returns it. */
  counted<Value>(value: Value, weight: number): Value {
    this.#grow(0, this.#size.sizeOf(value) * weight);
    return value;
  }

  /** Reserves memory for graphql-js to build the answer again. Gives the error if that alone does not fit. */
  reserveCopy(): unknown {
    try {
      if (!this.overflow) this.#grow(0, 0);
      return undefined;
    } catch (error) {
      return error;
    }
  }

  /** What stops a statement for this answer, whose rows each cost `rowSize` beside their bytes. */
  supervisionOf(rowSize: number) {
    return {
      signal: this.signal,
      capacity: this.#limits.answerSize,
      countReceived: (bytes: number, rows: number) => this.#grow(bytes + rows * rowSize, 0),
    };
  }

  #grow(received: number, built: number): void {
    try {
      this.#size.add(received, built);
    } catch (error) {
      this.overflow ??= error;
      throw this.overflow;
    }
  }

  /** Whether an error ends its whole root field, and not only the field in which it arose. */
  isFatal(error: unknown): boolean {
    return error !== undefined && (error === this.overflow || error === this.signal?.reason);
  }

  /** Puts a row where a value should be, for graphql-js to give to the field's resolver. */
  deferParent<Parent>(parent: Parent): Parent {
    this.#size.parents.add(parent);
    return this.defer(parent);
  }

  /** Puts something where a value should be, for graphql-js to raise, await or resolve. */
  defer<Value>(value: Value): Value {
    this.unfinished = true;
    this.#size.expectCopy();
    return value;
  }

  /** Notes the object type of each result. The work waits until a union or an interface asks. */
  noteTypes(results: readonly unknown[], typeAt: (index: number) => string): void {
    this.#untyped.push([results, typeAt]);
  }

  typeOf(result: unknown): string | undefined {
    for (const [results, typeAt] of this.#untyped.splice(0)) {
      for (const [index, each] of results.entries()) this.#types.set(each, typeAt(index));
    }
    return this.#types.get(result);
  }
}
