import { GraphQLError, print } from 'graphql';
import type { Call, Host } from '#hosting';
import type { Graph } from '../graph/load-graph.js';
import type { SubgraphCall } from '../observation.js';
import type { RouterOptions } from '../options.js';
import type { Ask, Fetch } from '../planning/plan.js';
import { type Data, type ResponseError, type Result, toGraphQLError } from '../result.js';
import { distrustIn, forClient, isServiceFailure, transportFailure, unavailable } from './errors.js';
import { headerSource } from './headers.js';
import { askPlainServer } from './plain-server.js';
import { DEFAULT_TIMEOUT, type SubgraphRequest, type Transport } from './transports.js';

/** The client's request on whose behalf subgraphs are called. It is also the runtime's context. */
export interface Origin {
  readonly call: Pick<Call, 'id' | 'auth' | 'headers' | 'span'>;
}

/** How a keep-alive connection fails when the other end closed it just as it was being reused. */
const STALE_CONNECTION = new Set(['ECONNRESET', 'EPIPE']);

/** Calls the subgraphs of one graph, and turns whatever goes wrong into errors that are fit for a client. */
export class SubgraphClient {
  readonly #graph: Graph;
  readonly #transport: Transport;
  readonly #log: Host['log'];
  readonly #headers: ReturnType<typeof headerSource>;
  readonly #timeout: number;
  readonly #details: boolean;

  constructor(graph: Graph, transport: Transport, options: RouterOptions, host: Host) {
    this.#graph = graph;
    this.#transport = transport;
    this.#log = host.log;
    this.#headers = headerSource(options, host);
    this.#timeout = options.subgraphs?.timeout ?? DEFAULT_TIMEOUT;
    this.#details = options.errorDetails ?? !host.production;
  }

  /** Sends fetches on behalf of one request, and adds each to `calls`. */
  askFor(origin: Origin, calls: SubgraphCall[]): Ask {
    const send: Ask = async (fetch, variables) => {
      const { subgraph, document } = fetch;
      const attributes = { 'subgraph.name': subgraph };
      const span = origin.call.span?.child(`subgraph ${subgraph}`, { kind: 'client', attributes });
      const headers = this.#headers(subgraph, origin.call, span?.traceparent);
      const startTime = performance.now();
      const result = await this.#post(origin, fetch, variables, headers);
      const { errors, extensions } = result;
      const cause = distrustIn(result, origin.call.auth !== undefined);
      if (cause)
        this.#log.warn({ requestId: origin.call.id, subgraph, cause }, 'A subgraph refuses the router');
      const failed = cause !== undefined || isServiceFailure(result);
      span?.end(failed ? errors?.[0]?.extensions?.code : undefined);
      calls.push({
        subgraph,
        get query() {
          return print(document);
        },
        startTime,
        duration: performance.now() - startTime,
        failed,
        errors,
        extensions,
      });
      return result;
    };
    return (fetch, variables) => {
      const lookups = this.#graph.endpoints.get(fetch.subgraph)?.lookups;
      return lookups?.length ? askPlainServer(lookups, send, fetch, variables) : send(fetch, variables);
    };
  }

  async subscribe(origin: Origin, fetch: Fetch, variables: Data): Promise<AsyncIterator<Result>> {
    const { subgraph } = fetch;
    const headers = this.#headers(subgraph, origin.call, origin.call.span?.traceparent);
    const outcome = await this.#send(origin, fetch, variables, { headers });
    const events = (outcome as AsyncIterable<Result>)[Symbol.asyncIterator]();
    const fail = (error: unknown): never => {
      if (error instanceof GraphQLError) throw error;
      const answered =
        error instanceof AggregateError && this.#accept(subgraph, origin, { errors: error.errors }).errors;
      throw toGraphQLError(
        (answered ? answered[0] : undefined) ?? this.#failure(subgraph, origin, error as Error),
      );
    };
    return {
      next: () =>
        events
          .next()
          .then((step) => (step.done ? step : { value: this.#accept(subgraph, origin, step.value) }), fail),
      return: async () => (await events.return?.()) ?? { done: true, value: undefined },
    };
  }

  async #post(
    origin: Origin,
    fetch: Fetch,
    variables: Data,
    headers: Record<string, string>,
  ): Promise<Result> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), this.#timeout);
    // A mutation may have run, so only a query is safe to send again.
    let retries = fetch.kind === 'query' ? 1 : 0;
    try {
      for (;;) {
        const answer = (await this.#send(origin, fetch, variables, {
          headers,
          signal: deadline.signal,
        })) as Result;
        const failure: NodeJS.ErrnoException | undefined = transportFailure(answer);
        if (!failure) return this.#accept(fetch.subgraph, origin, answer);
        if (deadline.signal.aborted) throw new Error(`it did not answer within ${this.#timeout} ms`);
        if (!STALE_CONNECTION.has(failure.code ?? '') || retries-- === 0) throw failure;
      }
    } catch (error) {
      return { errors: [this.#failure(fetch.subgraph, origin, error as Error)] };
    } finally {
      clearTimeout(timer);
    }
  }

  #send(
    context: Origin,
    { subgraph, kind, document }: Fetch,
    variables: Data,
    outgoing: SubgraphRequest['outgoing'],
  ) {
    return this.#transport(subgraph, { document, variables, operationType: kind, context, outgoing });
  }

  #accept(subgraph: string, { call }: Origin, answer: Result): Result {
    const result = forClient(subgraph, answer, this.#details);
    // The client may see no more than "Internal server error", so the message has to be somewhere.
    const unexpected =
      result.errors?.findIndex(({ extensions }) => extensions?.code === 'INTERNAL_SERVER_ERROR') ?? -1;
    if (unexpected >= 0) {
      this.#log.warn(
        { requestId: call.id, subgraph, cause: answer.errors?.[unexpected]?.message },
        'A subgraph failed',
      );
    }
    return result;
  }

  #failure(subgraph: string, { call }: Origin, { message }: Error): ResponseError {
    const cause = message.replace(/\.$/, '');
    this.#log.warn({ requestId: call.id, subgraph, cause }, 'A subgraph is unavailable');
    return unavailable(subgraph, cause, this.#details);
  }
}
