import { Cancellation, type CancellationSignal } from '#hosting';
import type { GraphQLResult } from '../../result.js';
import { toError } from '../../to-error.js';
import { CallSlots } from './call-slots.js';
import { HangDetector, type Probe } from './hang-detector.js';

/** How a keep-alive connection fails when the other end closed it just as it was being reused. */
const STALE_CONNECTION = new Set(['ECONNRESET', 'EPIPE']);

/** How a call fails before any of it has left. */
const NEVER_CONNECTED = new Set(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN']);

export interface OutgoingCall {
  /**
   * Sends it once, and gives the answer or why there is none. It aborts `stop`, with the reason, if the router
   * cannot take the response.
   */
  send(stop: Cancellation): Promise<GraphQLResult | Error>;
  readonly probe: Probe;
  /** A mutation may have run, so only a query is safe to send again. */
  readonly isRepeatable: boolean;
  /** Aborts when the client has left. */
  readonly signal: CancellationSignal | undefined;
}

/** The subgraph's answer, or why there is none and whether the subgraph may have got the call. */
export type CallOutcome =
  { readonly answer: GraphQLResult } | { readonly failure: Error; readonly mayHaveArrived: boolean };

/** The HTTP calls to one subgraph: how many run at once, how long each may take, and whether it hangs. */
export class SubgraphConnection {
  readonly #timeout: number;
  readonly #slots: CallSlots;
  readonly #hangs: HangDetector;

  constructor({ timeout, concurrency }: { readonly timeout: number; readonly concurrency: number }) {
    this.#timeout = timeout;
    this.#slots = new CallSlots(concurrency);
    this.#hangs = new HangDetector(timeout);
  }

  /** Rejects only when it is the client or the router that wants no answer. */
  async call(call: OutgoingCall): Promise<CallOutcome> {
    const { signal, probe } = call;
    signal?.throwIfAborted();
    const stop = new Cancellation();
    const abandon = () => stop.abort(signal?.reason);
    let isLate = false;
    const deadline = setTimeout(() => {
      isLate = !stop.aborted;
      this.#hangs.timedOut();
      stop.abort();
    }, this.#timeout);
    signal?.addEventListener('abort', abandon);
    let hasSlot = false;
    let mayHaveArrived = false;
    try {
      await this.#checkHanging(probe);
      await this.#slots.take(stop)?.then(() => {
        hasSlot = true;
        return this.#checkHanging(probe);
      });
      hasSlot = true;
      stop.throwIfAborted();
      mayHaveArrived = true;
      return { answer: await this.#send(call, stop) };
    } catch (error) {
      if (stop.aborted && !isLate) throw stop.reason;
      const late = hasSlot ? 'it did not answer' : 'it had no room for another call';
      const failure: NodeJS.ErrnoException = isLate
        ? new Error(`${late} within ${this.#timeout} ms`)
        : toError(error);
      return { failure, mayHaveArrived: mayHaveArrived && !NEVER_CONNECTED.has(failure.code ?? '') };
    } finally {
      if (hasSlot) this.#slots.release();
      clearTimeout(deadline);
      signal?.removeEventListener('abort', abandon);
    }
  }

  close(): void {
    this.#hangs.close();
  }

  async #checkHanging(probe: Probe): Promise<void> {
    if (this.#hangs.hanging && !(await this.#hangs.recovers(probe)))
      throw new Error('it has stopped answering, and gets no calls until it answers again');
  }

  async #send({ send, probe, isRepeatable }: OutgoingCall, stop: Cancellation): Promise<GraphQLResult> {
    const probing = this.#hangs.probeIfLate(probe);
    try {
      for (let retries = isRepeatable ? 1 : 0; ; retries--) {
        const outcome = await send(stop);
        stop.throwIfAborted();
        this.#hangs.answered();
        if (!(outcome instanceof Error)) return outcome;
        const failure: NodeJS.ErrnoException = outcome;
        if (!STALE_CONNECTION.has(failure.code ?? '') || retries === 0) throw failure;
      }
    } finally {
      clearTimeout(probing);
    }
  }
}
