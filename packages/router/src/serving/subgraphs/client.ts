import { GraphQLError, parse, print } from 'graphql';
import type { Call, Cancellation, CancellationSignal, Host } from '#hosting';
import type { SubgraphCall } from '../../observation.js';
import type { RouterOptions } from '../../options.js';
import { type Data, type GraphQLResult, type ResponseError, toGraphQLError } from '../../result.js';
import { toError } from '../../to-error.js';
import type { MergedAnswerSize } from '../execution/answer-size.js';
import type { SubgraphFetch, SubgraphFetcher } from '../execution/execution-context.js';
import type { LoadedGraph } from '../operation/load-graph.js';
import { callLimitsOf } from './call-limits.js';
import { SubgraphConnection } from './connection.js';
import { type AnsweredCall, EntityBatches } from './entity-batches.js';
import {
  isServiceFailure,
  notGraphQL,
  routerRejectionIn,
  sanitizeErrors,
  transportFailure,
  unavailable,
  withUnknownOutcome,
} from './errors.js';
import { createHeaderBuilder, identityOf } from './headers.js';
import { fetchFromPlainServer } from './plain-server.js';
import { printOnce } from './print-once.js';
import { type ReceivedResponse, readWithin } from './read-response.js';
import type { ResponseHeaders } from './response-headers.js';
import type { SubgraphRequest, SubgraphTransport } from './transports.js';

/** The client's request on whose behalf subgraphs are called. It is also the context that Hive's plugins get. */
export interface RequestContext {
  readonly call: Pick<Call, 'id' | 'auth' | 'headers' | 'span' | 'batch'> &
    Partial<Pick<Call, 'signal' | 'memory'>>;
  /** Undefined unless subgraphs' response headers are passed on to this client. */
  readonly responseHeaders?: ResponseHeaders | undefined;
}

/** What bounds the fetches of one execution. */
export interface FetchOptions {
  readonly size?: MergedAnswerSize;
  /** Aborts when the client has left. */
  readonly signal?: CancellationSignal | undefined;
  /** The fetches complete an event, so they may share calls with those of other subscribers. */
  readonly shared?: boolean;
}

const textOf = printOnce(print);

const PROBE = parse('{ __typename }', { noLocation: true });

/** Calls the subgraphs of one graph, and turns whatever goes wrong into errors that are fit for a client. */
export class SubgraphClient {
  readonly #graph: LoadedGraph;
  readonly #transport: SubgraphTransport;
  readonly #options: RouterOptions;
  readonly #log: Host['log'];
  readonly #headers: ReturnType<typeof createHeaderBuilder>;
  readonly #details: boolean;
  readonly #connections = new Map<string, SubgraphConnection>();
  readonly #batches = new EntityBatches();

  constructor(graph: LoadedGraph, transport: SubgraphTransport, options: RouterOptions, host: Host) {
    this.#graph = graph;
    this.#transport = transport;
    this.#options = options;
    this.#log = host.log;
    this.#headers = createHeaderBuilder(options, host);
    this.#details = options.errorDetails ?? !host.production;
    for (const subgraph of Object.keys(options.subgraphs?.overrides ?? {})) {
      if (!graph.endpoints.has(subgraph))
        host.log.warn({ subgraph }, '"subgraphs.overrides" names a subgraph that the supergraph lacks');
    }
  }

  /** Sends fetches on behalf of one request, and adds each to `calls`. */
  fetcherFor(context: RequestContext, calls: SubgraphCall[], options: FetchOptions = {}): SubgraphFetcher {
    const send: SubgraphFetcher = async (fetch, variables) => {
      const alone = (used: Data) => this.#call(context, fetch, used, options);
      const { result, call } = await (options.shared
        ? this.#batches.fetch(this.#identityAt(fetch.subgraph, context), fetch, variables, alone)
        : alone(variables));
      calls.push(call);
      return result;
    };
    return (fetch, variables) => {
      const lookups = this.#graph.endpoints.get(fetch.subgraph)?.lookups;
      return lookups?.length ? fetchFromPlainServer(lookups, send, fetch, variables) : send(fetch, variables);
    };
  }

  close(): void {
    for (const connection of this.#connections.values()) connection.close();
  }

  async subscribe(
    context: RequestContext,
    fetch: SubgraphFetch,
    variables: Data,
  ): Promise<AsyncIterator<GraphQLResult>> {
    const { subgraph } = fetch;
    const headers = this.#headers(subgraph, context.call, context.call.span?.traceparent);
    const outcome = await this.#send(context, fetch, variables, { headers });
    const events = (outcome as AsyncIterable<GraphQLResult>)[Symbol.asyncIterator]();
    const fail = (error: unknown): never => {
      if (error instanceof GraphQLError) throw error;
      const answered =
        error instanceof AggregateError && this.#accept(subgraph, context, { errors: error.errors }).errors;
      throw toGraphQLError(
        (answered ? answered[0] : undefined) ?? this.#failure(subgraph, context, toError(error)),
      );
    };
    return {
      next: () =>
        events
          .next()
          .then((step) => (step.done ? step : { value: this.#accept(subgraph, context, step.value) }), fail),
      return: async () => (await events.return?.()) ?? { done: true, value: undefined },
    };
  }

  /** A plugin may add credentials of its own to a call, from anything that the client sent. */
  #identityAt(subgraph: string, { call }: RequestContext): string {
    return (
      identityOf(this.#headers(subgraph, call)) + (this.#options.plugins ? identityOf(call.headers) : '')
    );
  }

  async #call(
    context: RequestContext,
    fetch: SubgraphFetch,
    variables: Data,
    options: FetchOptions,
  ): Promise<AnsweredCall> {
    const { subgraph, document } = fetch;
    const attributes = { 'subgraph.name': subgraph };
    const span = context.call.span?.child(`subgraph ${subgraph}`, { kind: 'client', attributes });
    const headers = this.#headers(subgraph, context.call, span?.traceparent);
    const startTime = performance.now();
    const result = await this.#post(context, fetch, variables, headers, options).catch((error: unknown) => {
      span?.end(error);
      throw error;
    });
    const { errors, extensions } = result;
    const cause = routerRejectionIn(result, context.call.auth !== undefined);
    if (cause)
      this.#log.warn({ requestId: context.call.id, subgraph, cause }, 'A subgraph refuses the router');
    const failed = cause !== undefined || isServiceFailure(result);
    const crossing = fetch.crossing?.(result);
    if (crossing) {
      const { field, keys } = crossing;
      span?.describe(`join ${field}`, { 'join.field': field, 'join.keys': keys });
    }
    span?.end(failed ? errors?.[0]?.extensions?.code : undefined);
    const call = {
      subgraph,
      query: textOf(document),
      startTime,
      duration: performance.now() - startTime,
      failed,
      errors,
      extensions,
      ...(crossing && { crossing }),
    };
    return { result, call };
  }

  async #post(
    context: RequestContext,
    fetch: SubgraphFetch,
    variables: Data,
    headers: Record<string, string>,
    { size, signal }: FetchOptions,
  ): Promise<GraphQLResult> {
    const { subgraph, kind } = fetch;
    const receive = async (response: ReceivedResponse, stop: Cancellation) => {
      context.responseHeaders?.add(response.headers);
      try {
        return size && (await readWithin(response, size));
      } catch (error) {
        // Any other error is the connection's.
        if (error instanceof GraphQLError) stop.abort(error);
        throw error;
      }
    };
    const outcome = await this.#connectionTo(subgraph).call({
      send: async (stop) => {
        const outgoing = {
          headers,
          signal: stop,
          receive: (response: ReceivedResponse) => receive(response, stop),
        };
        const answer = (await this.#send(context, fetch, variables, outgoing)) as GraphQLResult | Error;
        // Hive's transport would read an event stream, though only a subscription can have one.
        if (Symbol.asyncIterator in answer) return notGraphQL(200);
        return answer instanceof Error ? answer : (transportFailure(answer) ?? answer);
      },
      probe: async (signal) =>
        this.#send(context, { subgraph, kind: 'query', document: PROBE }, {}, { headers, signal }),
      isRepeatable: kind === 'query',
      signal,
    });
    if ('answer' in outcome) return this.#accept(subgraph, context, outcome.answer);
    const error = this.#failure(subgraph, context, outcome.failure);
    return { errors: [kind === 'mutation' && outcome.mayHaveArrived ? withUnknownOutcome(error) : error] };
  }

  #connectionTo(subgraph: string): SubgraphConnection {
    const connection =
      this.#connections.get(subgraph) ??
      new SubgraphConnection(callLimitsOf(this.#options.subgraphs, subgraph));
    this.#connections.set(subgraph, connection);
    return connection;
  }

  #send(
    context: RequestContext,
    { subgraph, kind, document }: SubgraphFetch,
    variables: Data,
    outgoing: SubgraphRequest['outgoing'],
  ) {
    return this.#transport(subgraph, { document, variables, operationType: kind, context, outgoing });
  }

  #accept(subgraph: string, { call }: RequestContext, answer: GraphQLResult): GraphQLResult {
    const result = sanitizeErrors(subgraph, answer, this.#details);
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

  #failure(subgraph: string, { call }: RequestContext, { message }: Error): ResponseError {
    const cause = message.replace(/\.$/, '');
    this.#log.warn({ requestId: call.id, subgraph, cause }, 'A subgraph is unavailable');
    return unavailable(subgraph, cause, this.#details);
  }
}
