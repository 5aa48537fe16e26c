import { ApolloServer, type ApolloServerPlugin, type GraphQLResponse, HeaderMap } from '@apollo/server';
import { type ExecutionResult, execute, GraphQLError, type OperationDefinitionNode } from 'graphql';
import { type Call, type Host, type ParsedOperation, type Reply, sizeOfValue } from '#hosting';
import type { Subgraph } from '#subgraph';
import { withoutRefusedFields } from '#subgraph/tooling';
import { choosePlugins, hasCacheHints, TRACE_HEADER } from './apollo-plugins.js';
import { withBoundedTraces } from './bounded-traces.js';
import { operationInfoOf } from './context.js';
import { reportErrors } from './report-errors.js';

export interface ApolloExecutor {
  execute(operation: ParsedOperation, call: Call, context: object): Promise<Reply>;
  stop(): Promise<void>;
}

/** Whether a plugin has a `willResolveField` hook for this operation. Apollo marks the context if so. */
function watchesFields(context: object): boolean {
  return Object.getOwnPropertySymbols(context).some(
    (symbol) => symbol.description === 'apolloServerExecutionDispatcherWillResolveField',
  );
}

function httpRequestOf({ req, headers }: Call) {
  const map = new HeaderMap();
  for (const name in headers) map.set(name, String(headers[name]));
  // The host has already refused mutations over GET, and a WebSocket's upgrade is a GET too.
  return { method: 'POST', headers: map, search: /\?.*/.exec(req.url ?? '')?.[0] ?? '', body: undefined };
}

/** Access rules may have shaped the answer to a known caller, so no shared cache may keep it. */
function keepPrivate(headers: HeaderMap, { headers: sent }: Call): void {
  const policy = headers.get('cache-control');
  if (!policy?.endsWith(', public')) return;
  if (sent.authorization || sent.cookie) headers.set('cache-control', policy.replace(/public$/, 'private'));
  headers.set('vary', [headers.get('vary'), 'Authorization, Cookie'].filter(Boolean).join(', '));
}

function replyOf({ body, http }: GraphQLResponse, call: Call): Reply {
  keepPrivate(http.headers, call);
  const result = body.kind === 'single' ? body.singleResult : body.initialResult;
  // Apollo says 400 for every request error; the host knows which clients expect that.
  const status = http.status === 400 && result.data === undefined ? undefined : http.status;
  return { result, status, headers: Object.fromEntries(http.headers) };
}

/**
 * Apollo gives a gateway accessors that close over the request, and V8 keeps accessors in its old
 * generation. Left in place, every answer would be copied there before it was collected.
 */
function release(request: { variables: unknown }, response: { body: unknown }): void {
  request.variables = undefined;
  response.body = undefined;
}

/** The subgraph counts what it reads, but not what hand-written resolvers add when graphql-js runs them. */
function withinMemory(result: ExecutionResult, { memory }: Call, host: Host): ExecutionResult {
  // The objects that graphql-js makes have no prototype.
  if (!result.data || Object.getPrototypeOf(result.data) !== null) return result;
  const uncounted = sizeOfValue(result.data, host.memory.requestLimit) - memory.size;
  try {
    if (uncounted > 0) memory.reserveNow(uncounted);
    return result;
  } catch (error) {
    if (error instanceof GraphQLError) return { data: null, errors: [error] };
    throw error;
  }
}

/** Where a context has the outcome of an operation that has already run, for Apollo to format its errors. */
const OUTCOME = Symbol('outcome');

/**
 * Starts an Apollo Server that hands operations to `subgraph.execute`, as it would to a gateway. While no plugin
 * has work to do, an operation that Apollo has accepted before goes through it again only if it has errors.
 */
export async function startApollo(
  subgraph: Subgraph,
  host: Host,
  plugins: readonly ApolloServerPlugin[],
): Promise<ApolloExecutor> {
  const { schema } = subgraph;
  const forward = (level: keyof Host['log']) => (message: unknown) => host.log[level]({}, String(message));
  const checked = (result: ExecutionResult, call: Call | undefined) =>
    reportErrors(call ? withinMemory(result, call, host) : result, host, call?.id);
  const server = new ApolloServer({
    gateway: {
      onSchemaLoadOrUpdate(announce) {
        announce({ apiSchema: schema, coreSupergraphSdl: subgraph.sdl });
        return () => {};
      },
      load: async () => ({
        async executor({ source, document, request: { variables, operationName }, context }) {
          if (OUTCOME in context) return context[OUTCOME] as Promise<ExecutionResult>;
          const result = await (watchesFields(context)
            ? execute({ schema, document, operationName, variableValues: variables, contextValue: context })
            : subgraph.execute({ query: source, variables, operationName, context }));
          return checked(withoutRefusedFields(result), operationInfoOf(context)?.call);
        },
      }),
      stop: async () => {},
    },
    plugins: choosePlugins(schema, plugins).map(withBoundedTraces),
    logger: {
      debug: forward('debug'),
      info: forward('info'),
      warn: forward('warn'),
      error: forward('error'),
    },
    // The host refuses introspection and hides suggestions itself, on every transport.
    introspection: true,
    includeStacktraceInErrorResponses: false,
    persistedQueries: false,
    stopOnTerminationSignals: false,
  });
  await server.start();
  const hasWork = plugins.length > 0 || hasCacheHints(schema);
  const accepted = new WeakSet<OperationDefinitionNode>();

  async function throughApollo(operation: ParsedOperation, call: Call, contextValue: object): Promise<Reply> {
    const { query, variables, operationName, extensions, definition } = operation;
    const request = { query, variables, operationName, extensions, http: httpRequestOf(call) };
    const response = await server.executeOperation(request, { contextValue });
    const reply = replyOf(response, call);
    // A user's plugin may still be reading them.
    if (plugins.length === 0) release(request, response);
    if (!hasWork && reply.result.data !== undefined) accepted.add(definition);
    return reply;
  }

  return {
    async execute(operation, call, context) {
      const { query, variables, operationName, extensions, definition } = operation;
      if (!accepted.has(definition) || extensions?.persistedQuery || call.headers[TRACE_HEADER])
        return throughApollo(operation, call, context);
      const outcome = subgraph
        .execute({ query, variables, operationName, context })
        .then((result) => checked(result, call));
      const result = await outcome.catch(() => undefined);
      if (result && !result.errors) return { result };
      return throughApollo(operation, call, Object.assign(context, { [OUTCOME]: outcome }));
    },
    stop: () => server.stop(),
  };
}
