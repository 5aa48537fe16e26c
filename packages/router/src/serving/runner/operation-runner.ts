import { describeError, type Host, Reservation } from '#hosting';
import type { OperationObservation, SubgraphCall } from '../../observation.js';
import type { RouterOptions } from '../../options.js';
import type { GraphQLResult } from '../../result.js';
import { DEFAULT_ANSWER_SIZE, MergedAnswerSize } from '../execution/answer-size.js';
import type { SubgraphFetcher } from '../execution/execution-context.js';
import { countRows } from '../execution/merge.js';
import { createRowLimit } from '../execution/row-limit.js';
import type { ClientRequest } from '../operation/operation-preparer.js';
import type { ExecutedOperation } from '../operation/operation-variant.js';
import { compare } from '../rollouts/compare.js';
import { Rollouts } from '../rollouts/rollouts.js';
import { Shadow } from '../rollouts/shadow.js';
import type { SideWatch } from '../rollouts/side-watch.js';
import { type RolloutsStatus, statusOf } from '../rollouts/status.js';
import type { RequestContext } from '../subgraphs/client.js';
import type { ServedSupergraph } from './served-supergraph.js';
import { type RoutedOperation, Subscription } from './subscription.js';

/** Has each watch time the fetches to its side. */
function timed(send: SubgraphFetcher, watches: readonly SideWatch[]): SubgraphFetcher {
  if (watches.length === 0) return send;
  return (fetch, variables) => {
    const ends = watches.map((watch) => watch.time(fetch.subgraph));
    return send(fetch, variables).finally(() => {
      for (const end of ends) end?.();
    });
  };
}

/** Runs a validated operation: checks access, picks rollout sides, executes the plan, and starts shadow queries. */
export class OperationRunner {
  readonly observers = new Set<(observation: OperationObservation) => void>();
  readonly #log: Host['log'];
  readonly #memory: Host['memory'];
  readonly #answerSize: number;
  readonly #showValues: boolean;
  readonly #callDurations;
  /** Subscribers may share a call, which must be counted once. */
  readonly #countedCalls = new WeakSet<SubgraphCall>();
  readonly #rollouts: Rollouts;
  readonly #shadow: Shadow;
  readonly #subscriptions = new Set<Subscription>();
  readonly #batchRows = new WeakMap<object, (rows: number) => void>();
  #current: ServedSupergraph | undefined;
  #changes = 0;

  constructor({ rollouts = {}, limits }: RouterOptions, host: Host) {
    this.#log = host.log;
    this.#memory = host.memory;
    this.#answerSize = limits?.answerSize ?? DEFAULT_ANSWER_SIZE;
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

  adopt(served: ServedSupergraph): void {
    this.#rollouts.checkLabels(served.graph.labels, this.#current?.graph.labels);
    this.#current?.client.close();
    this.#current = served;
    this.#changed();
  }

  async run(
    served: ServedSupergraph,
    request: ClientRequest,
    context: RequestContext,
  ): Promise<GraphQLResult | Subscription> {
    const changes = this.#changes;
    const routed = await this.#route(served, request, context);
    if (routed.operation.kind === 'subscription') {
      const subscription = await this.#subscribe(request, context, routed);
      if (changes !== this.#changes || served !== this.#current) subscription.reroute();
      return subscription;
    }
    // A policy may read any header, so a shared cache could not tell its callers apart.
    if (routed.operation.policies.length > 0) context.responseHeaders?.keepPrivate();
    const answer = await this.#withMemory(context.call.memory, (size) =>
      this.#execute(request, context, routed, size),
    );
    if (routed.operation.kind === 'query') this.#shadowIfSampled(context, routed, answer);
    if (context.call.batch) this.#countInBatch(context.call.batch, answer.result, served.graph.rows);
    return answer.result;
  }

  rollouts(): RolloutsStatus {
    return statusOf(this.#current?.graph.labels ?? [], this.#rollouts, this.#shadow);
  }

  async close(): Promise<void> {
    const ended = [...this.#subscriptions].map((subscription) => subscription.return());
    this.#current?.client.close();
    await Promise.all([...ended, this.#rollouts.stop()]);
  }

  #changed(): void {
    this.#changes++;
    for (const subscription of this.#subscriptions) subscription.reroute();
  }

  async #route(
    { preparer, client }: ServedSupergraph,
    request: ClientRequest,
    { call }: RequestContext,
  ): Promise<RoutedOperation> {
    const caller = { auth: call.auth, headers: call.headers };
    const { operation, variant, variables } = await preparer.prepare(request, caller);
    const active = await this.#rollouts.choose(variant.labels, caller);
    return { operation, variant, variables, client, active };
  }

  async #subscribe(
    request: ClientRequest,
    context: RequestContext,
    first: RoutedOperation,
  ): Promise<Subscription> {
    const reroute = async () => {
      if (!this.#current) return first;
      this.#current.preparer.validate(request.document);
      return this.#route(this.#current, request, context);
    };
    const answer = async (routed: RoutedOperation, event: GraphQLResult) =>
      (await this.#withMemory(undefined, (size) => this.#execute(request, context, routed, size, event)))
        .result;
    const onEnd = () => this.#subscriptions.delete(subscription);
    const subscription: Subscription = await Subscription.start({ context, reroute, answer, onEnd }, first);
    this.#subscriptions.add(subscription);
    return subscription;
  }

  /** An event or a shadow query has no request whose memory it could use, so it reserves its own. */
  async #withMemory<Result>(
    given: Reservation | undefined,
    work: (size: MergedAnswerSize) => Promise<Result>,
  ): Promise<Result> {
    const memory = given ?? new Reservation(this.#memory);
    try {
      return await work(new MergedAnswerSize(this.#answerSize, memory));
    } finally {
      if (!given) memory.release();
    }
  }

  /** For a subscription, `event` is used as the result of the plan's first fetch. */
  async #execute(
    request: ClientRequest,
    context: RequestContext,
    routed: RoutedOperation,
    size: MergedAnswerSize,
    event?: GraphQLResult,
  ): Promise<ExecutedOperation> {
    const { operation, variant, variables, active, client } = routed;
    const startTime = performance.now();
    const calls: SubgraphCall[] = [];
    const sideOf = (label: string) => (active.has(label) ? 'new' : 'old');
    const watches = variant.labels.map((label) => this.#rollouts.watch(label, sideOf(label.label), variant));
    const signal = event ? undefined : context.call.signal;
    const send = timed(
      client.fetcherFor(context, calls, { size, signal, shared: event !== undefined }),
      watches,
    );
    const fetcher: SubgraphFetcher = event
      ? async (fetch, used) => (fetch.kind === 'subscription' ? event : send(fetch, used))
      : send;
    const answer = await variant.execute(variables, active, fetcher, size).finally(() => {
      for (const watch of watches) watch.end(calls, signal?.aborted ?? false);
      if (this.#callDurations) for (const call of calls) this.#countCall(call);
    });
    if (this.observers.size > 0) {
      this.#notifyObservers({
        requestId: context.call.id,
        query: request.query,
        operationName: operation.name,
        startTime,
        duration: performance.now() - startTime,
        sides: Object.fromEntries(variant.labels.map(({ label }) => [label, sideOf(label)])),
        calls,
      });
    }
    return answer;
  }

  #countCall(call: SubgraphCall): void {
    if (this.#countedCalls.has(call)) return;
    this.#countedCalls.add(call);
    const { subgraph, failed, duration } = call;
    this.#callDurations?.observe({ subgraph, outcome: failed ? 'failed' : 'ok' }, duration / 1000);
  }

  /** The operations of a batch make one answer. Throws if this result would take it past `limits.rows`. */
  #countInBatch(batch: object, { data }: GraphQLResult, limit: number): void {
    const addRows = this.#batchRows.get(batch) ?? createRowLimit(limit);
    this.#batchRows.set(batch, addRows);
    if (data) addRows(countRows(data) - 1);
  }

  #shadowIfSampled(
    context: RequestContext,
    { operation, variant, variables, active, client }: RoutedOperation,
    answer: ExecutedOperation,
  ): void {
    for (const { label } of variant.labels) {
      if (active.has(label) || !this.#rollouts.isSampled(label)) continue;
      const runOtherSide = async (size: MergedAnswerSize) => {
        // The client gets nothing of a shadow query, not even a cookie.
        const fetcher = client.fetcherFor({ ...context, responseHeaders: undefined }, [], { size });
        const other = await variant.execute(variables, new Set([...active, label]), fetcher, size);
        return compare(variant.selection, answer, other, this.#showValues);
      };
      void this.#shadow.run(label, operation.name, () => this.#withMemory(undefined, runOtherSide));
    }
  }

  #notifyObservers(observation: OperationObservation): void {
    for (const observer of this.observers) {
      try {
        observer(observation);
      } catch (error) {
        this.#log.error({ error: describeError(error) }, 'An observer threw');
      }
    }
  }
}
