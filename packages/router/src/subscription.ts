import { type GraphQLError, print } from 'graphql';
import type { Prepared } from './operation/operations.js';
import type { Fetch } from './planning/plan.js';
import { codedError, type Data, type Result, refusal, toGraphQLError } from './result.js';
import type { Origin, SubgraphClient } from './subgraphs/client.js';

/** A prepared request, with the labels whose new side it gets and the way to its graph's subgraphs. */
export interface Routed extends Prepared {
  readonly active: ReadonlySet<string>;
  readonly client: SubgraphClient;
}

/** What a subscription needs of the gateway. */
export interface SubscriptionSource {
  readonly origin: Origin;
  /** Prepares the client's request again, against the current graph and rollouts. */
  reroute(): Promise<Routed>;
  /** Completes one event with fields from other subgraphs. */
  answer(routed: Routed, event: Result): Promise<Result>;
  onEnd(): void;
}

/** The subscription that a plan opens on a subgraph, found by running the plan with nothing to answer it. */
async function upstreamOf({ operation, view, variables, active }: Routed) {
  const asked: { fetch: Fetch; variables: Data }[] = [];
  const { result } = await view.answer(variables, active, async (fetch, used) => {
    asked.push({ fetch, variables: used });
    return {};
  });
  const [upstream] = asked;
  if (!upstream) {
    const [denial] = result.errors ?? [];
    throw denial ? toGraphQLError(denial) : refusal('BAD_USER_INPUT', 'The subscription selects no field.');
  }
  const url = operation.graph.endpoints.get(upstream.fetch.subgraph)?.url;
  return {
    ...upstream,
    signature: JSON.stringify([url, print(upstream.fetch.document), upstream.variables]),
  };
}

/** One client's subscription. Events are completed one at a time, as fast as the client takes them. */
export class Subscription implements AsyncIterableIterator<Result> {
  readonly #source: SubscriptionSource;
  readonly #events: AsyncIterator<Result>;
  readonly #signature: string;
  #routed: Promise<Routed>;
  #outdated: GraphQLError | undefined;

  static async start(source: SubscriptionSource, routed: Routed): Promise<Subscription> {
    const { fetch, variables, signature } = await upstreamOf(routed);
    const events = await routed.client.subscribe(source.origin, fetch, variables);
    return new Subscription(source, routed, events, signature);
  }

  private constructor(
    source: SubscriptionSource,
    routed: Routed,
    events: AsyncIterator<Result>,
    signature: string,
  ) {
    this.#source = source;
    this.#routed = Promise.resolve(routed);
    this.#events = events;
    this.#signature = signature;
  }

  /** Follows a change of graph or rollouts. It carries on if the same subgraph is still asked the same thing. */
  reroute(): void {
    this.#routed = this.#routed.then(async (previous) => {
      try {
        const routed = await this.#source.reroute();
        if ((await upstreamOf(routed)).signature === this.#signature) return routed;
      } catch {
        // The client learns why when it subscribes again.
      }
      this.#outdated = toGraphQLError(codedError('SCHEMA_RELOAD', 'The graph has changed. Subscribe again.'));
      void this.return();
      return previous;
    });
  }

  async next(): Promise<IteratorResult<Result>> {
    try {
      const step = await this.#events.next();
      const routed = await this.#routed;
      if (this.#outdated) throw this.#outdated;
      return step.done ? await this.return() : { value: await this.#source.answer(routed, step.value) };
    } catch (error) {
      this.#outdated = undefined;
      await this.return();
      throw error;
    }
  }

  async return(): Promise<IteratorResult<Result>> {
    this.#source.onEnd();
    await this.#events.return?.();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
