import { setTimeout as sleep } from 'node:timers/promises';
import { Cancellation, type CancellationSignal } from '#hosting';

/** Asks a subgraph something trivial. It settles when the subgraph answers in any way, or `signal` aborts. */
export type Probe = (signal: CancellationSignal) => Promise<unknown>;

/** Milliseconds that a call waits for a subgraph that was hanging to show that it no longer is. */
const RECOVERY_WAIT = 250;

/**
 * Tells a subgraph that hangs from one that is only given slow operations. A call that is late has it probed,
 * and only silence to that as well makes it count as hanging. So no client can shut a subgraph off for others.
 */
export class HangDetector {
  readonly #timeout: number;
  readonly #probes = new Map<Cancellation, Promise<void>>();
  #lastProbe = Number.NEGATIVE_INFINITY;
  #lastAnswer = 0;
  /** When the subgraph will count as hanging, unless it answers something. */
  #hangsAt = Number.POSITIVE_INFINITY;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  get hanging(): boolean {
    return performance.now() >= this.#hangsAt;
  }

  /** Call it as a call is sent, and clear the timer when the call ends. */
  probeIfLate(probe: Probe): NodeJS.Timeout {
    const sent = performance.now();
    return setTimeout(() => this.#lastAnswer < sent && this.#send(probe), Math.min(this.#timeout / 2, 5000));
  }

  answered(): void {
    this.#lastAnswer = performance.now();
    this.#hangsAt = Number.POSITIVE_INFINITY;
  }

  timedOut(): void {
    if (Number.isFinite(this.#hangsAt)) this.#hangsAt = 0;
  }

  /** Probes a subgraph that is hanging, and says whether it has answered. */
  async recovers(probe: Probe): Promise<boolean> {
    this.#send(probe);
    await Promise.race([...this.#probes.values(), sleep(RECOVERY_WAIT)]);
    return !this.hanging;
  }

  close(): void {
    for (const probe of this.#probes.keys()) probe.abort();
  }

  #send(probe: Probe): void {
    const now = performance.now();
    // Each may stay open for the whole timeout.
    if (now - this.#lastProbe < this.#timeout / 30) return;
    this.#lastProbe = now;
    this.#hangsAt = Math.min(this.#hangsAt, now + this.#timeout);
    const stop = new Cancellation();
    const timer = setTimeout(() => stop.abort(), this.#timeout);
    const settle = () => {
      clearTimeout(timer);
      this.#probes.delete(stop);
      if (!stop.aborted) this.answered();
    };
    this.#probes.set(stop, probe(stop).then(settle, settle));
  }
}
