import type { IncomingMessage, ServerResponse } from 'node:http';
import { mapAsyncIterator } from '@whatwg-node/promise-helpers';
import { type ExecutionResult, GraphQLError, type GraphQLFormattedError } from 'graphql';
import { describeError, type Host, pathOf, type Service } from '#hosting';
import type { RouterOptions } from '../../options.js';
import { ResponseHeaders } from '../subgraphs/response-headers.js';
import type { HiveContext, HiveRuntime } from './hive-runtime.js';

const DEFAULT_BATCH_SIZE = 100;

/** Passes the operations that the HTTP host has accepted to Hive's runtime, and formats their results. */
export function createRouterService(
  { hive, log, served, runDirectly }: HiveRuntime,
  options: RouterOptions,
  host: Host,
): Service {
  const { routes = {}, graphiql = !host.production, subgraphs = {} } = options;
  const { path } = host.settings;

  function run(context: HiveContext) {
    const { operation, call } = context;
    const { query, variables, operationName, extensions } = operation;
    const headers = call.req.headers as Record<string, string>;
    const request = new hive.fetchAPI.Request(`http://localhost${path}`, { method: 'POST', headers });
    const params = { query, variables, operationName, extensions };
    return hive.getResultForParams(
      { params, request },
      { ...context, request, headers: call.headers, waitUntil: hive.waitUntil },
    );
  }

  /** Removes the extensions that Hive's runtime adds to an error for its own use. */
  function format(error: GraphQLError): GraphQLFormattedError {
    const { extensions: { http: _http, unexpected: _unexpected, ...extensions } = {}, ...rest } =
      error.toJSON();
    return { ...rest, extensions };
  }
  const formatted = (result: ExecutionResult) =>
    result.errors ? { ...result, errors: result.errors.map(format) } : result;

  async function mounted(
    handler: NonNullable<(typeof routes)[string]>,
    req: IncomingMessage,
    res: ServerResponse,
  ) {
    try {
      await handler(req, res);
    } catch (error) {
      host.log.error({ path: pathOf(req), error: describeError(error) }, 'A route failed');
      if (res.headersSent) res.destroy();
      else res.writeHead(500).end();
    }
  }

  return {
    batchSize: options.batching ? (options.limits?.batchSize ?? DEFAULT_BATCH_SIZE) : 0,
    estimateRows: (operation) => served().graph.checkCost(operation),
    async execute(operation, call) {
      const passed = subgraphs.responseHeaders && new ResponseHeaders(subgraphs);
      const context = { operation, call, log, responseHeaders: passed };
      const direct = runDirectly(context)?.catch((error: unknown) => run({ ...context, thrown: { error } }));
      const result = (await (direct ?? run(context))) as ExecutionResult;
      const unexpected =
        !('data' in result) && result.errors?.some(({ extensions }) => extensions.unexpected);
      const headers = passed?.forClient(operation.definition.operation, result, call.headers);
      return { result: formatted(result), status: unexpected ? 500 : undefined, headers };
    },
    async subscribe(operation, call) {
      const outcome = (await run({ operation, call, log })) as
        | ExecutionResult
        | AsyncIterableIterator<ExecutionResult>;
      if (!(Symbol.asyncIterator in outcome)) return formatted(outcome);
      return mapAsyncIterator(outcome, (result) => {
        // The runtime gives the error that ends a stream as a last result, which clients would take for an event.
        const [ending] = 'data' in result ? [] : (result.errors ?? []).map(format);
        if (ending) throw new GraphQLError(ending.message, { extensions: ending.extensions });
        return formatted(result);
      });
    },
    route(req, res) {
      const wanted = pathOf(req);
      const isPage =
        graphiql && wanted === path && req.method === 'GET' && req.headers.accept?.includes('text/html');
      const handler = isPage ? hive.requestListener : Object.hasOwn(routes, wanted) && routes[wanted];
      if (handler) void mounted(handler, req, res);
      return !!handler;
    },
  };
}
