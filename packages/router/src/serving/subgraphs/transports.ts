import type { GatewayConfig, GatewayPlugin } from '@graphql-hive/gateway-runtime';
import http from '@graphql-mesh/transport-http';
import { type DocumentNode, print } from 'graphql';
import type { CancellationSignal } from '#hosting';
import type { SubgraphCallOptions } from '../../options.js';
import type { Data } from '../../result.js';
import { callLimitsOf } from './call-limits.js';
import type { ReceivedResponse } from './read-response.js';
import { SubgraphSockets } from './sockets.js';

/** A request for a transport. To Hive's, `outgoing` is an addition, which `useOutgoing` applies. */
export interface SubgraphRequest {
  readonly document: DocumentNode;
  readonly variables: Data;
  readonly operationType: 'query' | 'mutation' | 'subscription';
  readonly context: object;
  readonly outgoing: {
    readonly headers: Record<string, string>;
    readonly signal?: CancellationSignal;
    /** Sees the response before its body is read. If it reads the body itself, it returns it. */
    readonly receive?: (response: ReceivedResponse) => Promise<Buffer | undefined>;
  };
}

/** Sends a request, directly or through the runtime and its plugins. */
export type SubgraphTransport = (subgraph: string, request: SubgraphRequest) => unknown;

/** The runtime's settings for reaching subgraphs: HTTP, and graphql-ws on the same URL for subscriptions. */
export function transportConfig(options: SubgraphCallOptions = {}) {
  const sockets = new SubgraphSockets();
  const ws = {
    getSubgraphExecutor:
      ({
        transportEntry: { subgraph, location },
      }: {
        transportEntry: { subgraph: string; location?: string };
      }) =>
      (request: object) => {
        const { document, variables, outgoing } = request as SubgraphRequest;
        const { timeout } = callLimitsOf(options, subgraph);
        const target = { url: location ?? '', headers: outgoing.headers, timeout };
        return sockets.subscribe(target, { query: print(document), variables }, options.eventQueue ?? 1000);
      },
  };
  return {
    transports: { http, ws } as NonNullable<GatewayConfig['transports']>,
    // Plans already batch and deduplicate.
    transportEntries: {
      '*.http': { options: { deduplicateInflightRequests: false, subscriptions: { kind: 'ws' } } },
    },
    __experimental__batchExecution: false,
  };
}

function toAbortSignal(signal: CancellationSignal): AbortSignal {
  const controller = new AbortController();
  const abort = () => controller.abort(signal.reason);
  if (signal.aborted) abort();
  signal.addEventListener('abort', abort);
  return controller.signal;
}

export const useOutgoing: GatewayPlugin = {
  onSubgraphExecute({ executor, setExecutor }) {
    setExecutor((request) => {
      const { operationType, variables } = request;
      if (operationType === 'subscription' || Object.keys(variables ?? {}).length === 0)
        return executor(request);
      // The HTTP transport would search them for uploads, and take any object with a `then` or a `promise` for one.
      const opaque: unknown = { toJSON: () => variables };
      return executor({ ...request, variables: opaque as NonNullable<typeof variables> });
    });
  },
  onFetch({ executionRequest, options, setOptions, fetchFn, setFetchFn }) {
    const outgoing = (executionRequest as Partial<SubgraphRequest> | undefined)?.outgoing;
    if (!outgoing) return;
    const headers = { ...options.headers, ...outgoing.headers };
    const { signal, receive } = outgoing;
    // A redirect would carry credentials to wherever it pointed.
    setOptions({ ...options, headers, signal: signal ? toAbortSignal(signal) : null, redirect: 'manual' });
    // Node would send the headers together with a text, in its encoding, which changes any byte above 127.
    setFetchFn((url, init, ...rest) =>
      fetchFn(
        url,
        typeof init?.body === 'string' ? { ...init, body: Buffer.from(init.body) } : init,
        ...rest,
      ),
    );
    return async ({ response, setResponse }) => {
      const body = await receive?.(response);
      if (!body) return;
      const { headers, status, statusText } = response;
      // The runtime's own class, which is faster than the global one.
      setResponse(
        Reflect.construct(response.constructor, [
          body.length > 0 ? body : null,
          { headers, status, statusText },
        ]),
      );
    };
  },
};
