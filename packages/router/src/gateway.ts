import { describeError, type Host } from '#hosting';
import type { Generation } from './generation.js';
import type { OperationObservation, SubgraphCall } from './observation.js';
import type { Request } from './operation/operations.js';
import type { Answer } from './operation/view.js';
import type { RouterOptions } from './options.js';
import type { Ask } from './planning/plan.js';
import type { Result } from './result.js';
import { compare } from './rollouts/compare.js';
import { Rollouts } from './rollouts/rollouts.js';
import { Shadow } from './rollouts/shadow.js';
import { type RolloutsStatus, statusOf } from './rollouts/status.js';
import type { Origin } from './subgraphs/client.js';
import { type Routed, Subscription } from './subscription.js';

/** Runs the operations that the runtime has validated: access, sides, the plan, and then the shadow. */
export class Gateway {
  readonly observers = new Set<(observation: OperationObservation) => void>();
  readonly #log: Host['log'];
  readonly #showValues: boolean;
  readonly #callDurations;
  readonly #rollouts: Rollouts;
  readonly #shadow: Shadow;
  readonly #subscriptions = new Set<Subscription>();
  #current: Generation | undefined;
  #changes = 0;

  constructor({ rollouts = {} }: RouterOptions, host: Host) {
    this.#log = host.log;
    this.#showValues = rollouts.showValues ?? false;
    this.#callDurations = host.metrics?.histogram(
      'seqfed_subgraph_call_duration_seconds',
      'Time that the router waited for a subgraph.',
      ['subgraph', 'outcome'],
    );
    this.#rollouts = new Rollouts(rollouts, host, () => this.#changed());
    this.#shadow = new Shadow(rollouts, host);
  }

  start(): Promise<void> {
    return this.#rollouts.start();
  }

  adopt(generation: Generation): void {
    this.#current = generation;
    this.#changed();
  }

  async run(generation: Generation, request: Request, origin: Origin): Promise<Result | Subscription> {
    const changes = this.#changes;
    const routed = await this.#route(generation, request, origin);
    if (routed.operation.kind === 'subscription') {
      const subscription = await this.#subscribe(request, origin, routed);
      if (changes !== this.#changes || generation !== this.#current) subscription.reroute();
      return subscription;
    }
    const answer = await this.#answer(request, origin, routed);
    if (routed.operation.kind === 'query') this.#sample(origin, routed, answer);
    return answer.result;
  }

  rollouts(): RolloutsStatus {
    return statusOf(this.#current?.graph.labels ?? [], this.#rollouts, this.#shadow);
  }

  async close(): Promise<void> {
    const ended = [...this.#subscriptions].map((subscription) => subscription.return());
    await Promise.all([...ended, this.#rollouts.stop()]);
  }

  #changed(): void {
    this.#changes++;
    for (const subscription of this.#subscriptions) subscription.reroute();
  }

  async #route({ operations, client }: Generation, request: Request, { call }: Origin): Promise<Routed> {
    const caller = { auth: call.auth, headers: call.headers };
    const prepared = await operations.prepare(request, caller);
    return { ...prepared, client, active: await this.#rollouts.choose(prepared.view.labels, caller) };
  }

  async #subscribe(request: Request, origin: Origin, first: Routed): Promise<Subscription> {
    const reroute = async () => {
      if (!this.#current) return first;
      this.#current.operations.validate(request.document);
      return this.#route(this.#current, request, origin);
    };
    const answer = async (routed: Routed, event: Result) =>
      (await this.#answer(request, origin, routed, event)).result;
    const onEnd = () => this.#subscriptions.delete(subscription);
    const subscription: Subscription = await Subscription.start({ origin, reroute, answer, onEnd }, first);
    this.#subscriptions.add(subscription);
    return subscription;
  }

  /** For a subscription, `event` stands in for the subgraph that sent it. */
  async #answer(request: Request, origin: Origin, routed: Routed, event?: Result): Promise<Answer> {
    const { operation, view, variables, active, client } = routed;
    const startTime = performance.now();
    const calls: SubgraphCall[] = [];
    const send = client.askFor(origin, calls);
    const ask: Ask = event
      ? async (fetch, used) => (fetch.kind === 'subscription' ? event : send(fetch, used))
      : send;
    const answer = await view.answer(variables, active, ask);

    const sideOf = (label: string) => (active.has(label) ? 'new' : 'old');
    for (const label of view.labels) this.#rollouts.record(label, sideOf(label.label), calls);
    for (const { subgraph, failed, duration } of calls) {
      this.#callDurations?.observe({ subgraph, outcome: failed ? 'failed' : 'ok' }, duration / 1000);
    }
    if (this.observers.size > 0) {
      this.#tell({
        requestId: origin.call.id,
        query: request.query,
        operationName: operation.name,
        startTime,
        duration: performance.now() - startTime,
        sides: Object.fromEntries(view.labels.map(({ label }) => [label, sideOf(label)])),
        calls,
      });
    }
    return answer;
  }

  #sample(origin: Origin, { operation, view, variables, active, client }: Routed, answer: Answer): void {
    for (const { label } of view.labels) {
      if (active.has(label) || !this.#rollouts.isSampled(label)) continue;
      void this.#shadow.run(label, operation.name, async () => {
        const other = await view.answer(variables, new Set([...active, label]), client.askFor(origin, []));
        return compare(view.shape, answer, other, this.#showValues);
      });
    }
  }

  #tell(observation: OperationObservation): void {
    for (const observer of this.observers) {
      try {
        observer(observation);
      } catch (error) {
        this.#log.error({ error: describeError(error) }, 'An observer threw');
      }
    }
  }
}
