import {
  createGatewayRuntime,
  type GatewayPlugin,
  type GatewayRuntime,
  Logger,
} from '@graphql-hive/gateway-runtime';
import { mapAsyncIterator } from '@whatwg-node/promise-helpers';
import type { DocumentNode, ExecutionResult } from 'graphql';
import { type Call, countFields, type Host, type ParsedOperation } from '#hosting';
import type { StartRouterOptions } from '../../options.js';
import { type Data, type GraphQLResult, toGraphQLError } from '../../result.js';
import { loadGraph } from '../operation/load-graph.js';
import type { ClientRequest } from '../operation/operation-preparer.js';
import { createServedSupergraph, type ServedSupergraph } from '../runner/served-supergraph.js';
import type { RequestContext } from '../subgraphs/client.js';
import { type SubgraphTransport, transportConfig, useOutgoing } from '../subgraphs/transports.js';
import { firstQuery } from './first-query.js';

/** Runs the operations that Hive's runtime has validated. `OperationRunner` implements it. */
export interface SupergraphExecutor {
  adopt(served: ServedSupergraph): void;
  run(
    served: ServedSupergraph,
    request: ClientRequest,
    context: RequestContext,
  ): Promise<GraphQLResult | AsyncIterableIterator<GraphQLResult>>;
}

/** What the router adds to the runtime's context. */
export interface HiveContext extends RequestContext {
  readonly call: Call;
  readonly operation: ParsedOperation;
  readonly log: Logger;
  /** What the operation threw when it ran without the runtime, which is then only to turn that into a result. */
  readonly thrown?: { readonly error: unknown };
}

export interface HiveRuntime {
  readonly hive: GatewayRuntime;
  /** The runtime expects this in every context. */
  readonly log: Logger;
  served(): ServedSupergraph;
  /** Runs a query or mutation if the runtime would add nothing: there are no plugins, and it is known to be valid. */
  runDirectly(context: HiveContext): Promise<ExecutionResult> | undefined;
  update(supergraph: string): Promise<void>;
}

interface ExecutionRequest {
  readonly document: DocumentNode;
  readonly variables?: Data | undefined;
  readonly operationName?: string | undefined;
  readonly context?: unknown;
}

/** The host has already parsed the text, to hold it to the limits. */
const useHostDocument: GatewayPlugin<Partial<HiveContext>> = {
  onParse({ context: { operation }, params, setParsedDocument }) {
    if (operation && params.source === operation.query) setParsedDocument(operation.document);
  },
};

const useThrown: GatewayPlugin<Partial<HiveContext>> = {
  onParse({ context: { thrown } }) {
    if (thrown) throw thrown.error;
  },
};

/**
 * The runtime caches a document's validation errors. An error's stack holds on to the request that caused it,
 * variables and all, until the stack is replaced.
 */
const useDetachedErrors: GatewayPlugin = {
  onValidate:
    () =>
    ({ result }) => {
      for (const error of result) error.stack = String(error.stack);
    },
};

/** Hive's gateway runtime, with everything that would reach outside the machine left off. */
export async function createHiveRuntime(
  options: StartRouterOptions,
  host: Host,
  executor?: SupergraphExecutor,
): Promise<HiveRuntime> {
  // A graph is loaded before the runtime sees it, because the runtime only logs a failed reload.
  const stage = async (sdl: string) => ({ sdl, graph: await loadGraph(sdl, options, host) });
  let staged = await stage(options.supergraph);
  let current: { served: ServedSupergraph; execute: (request: ExecutionRequest) => Promise<unknown> };
  const log = new Logger({
    level: 'warn',
    writers: [
      {
        write: (level, fields, message) =>
          host.log[level === 'warn' ? level : 'error']({ ...fields }, message ?? ''),
      },
    ],
  });

  const hive = withoutSignalListeners(() =>
    createGatewayRuntime({
      supergraph: () => staged.graph.supergraph.sdl,
      unifiedGraphHandler({ onSubgraphExecute }) {
        const { graph } = staged;
        const served = createServedSupergraph(graph, onSubgraphExecute as SubgraphTransport, options, host);
        const count = countFields(host.metrics, graph.schema);
        async function execute({ document, variables, operationName, context }: ExecutionRequest) {
          const own = context as HiveContext;
          count(own.operation);
          const request = { query: own.operation.query, document, variables, operationName };
          return forRuntime((await executor?.run(served, request, own)) ?? {});
        }
        current = { served, execute };
        executor?.adopt(served);
        return {
          unifiedGraph: graph.schema,
          getSubgraphSchema: () => graph.supergraph.schema,
          executor: execute,
        };
      },
      ...transportConfig(options.subgraphs),
      gracefulSchemaReload: { drainTimeout: 60_000 },
      plugins: (context) => [
        useThrown,
        useHostDocument,
        useDetachedErrors,
        useOutgoing,
        ...(options.plugins?.(context) ?? []),
      ],
      logging: log,
      maskedErrors: {
        errorMessage: 'Internal server error.',
        isDev: options.errorDetails ?? !host.production,
      },
      graphqlEndpoint: host.settings.path,
      graphiql: (options.graphiql ?? !host.production) && {
        title: 'GraphiQL',
        logo: '',
        subscriptionsProtocol: 'WS',
      },
      renderGraphiQL: async (page) =>
        (await import('@graphql-yoga/render-graphiql')).renderGraphiQL({
          ...page,
          defaultQuery: options.graphiqlQuery ?? firstQuery(staged.graph),
        }),
      landingPage: false,
      // The host and the subgraph client handle these.
      cors: false,
      requestId: false,
      subgraphErrors: false,
    }),
  );
  await hive.getSchema();

  let updates: Promise<unknown> = Promise.resolve();
  return {
    hive,
    log,
    served: () => current.served,
    runDirectly(context) {
      const { document, variables, operationName } = context.operation;
      if (options.plugins || !current.served.preparer.knows(document)) return undefined;
      return current.execute({ document, variables, operationName, context }) as Promise<ExecutionResult>;
    },
    update(sdl) {
      const update = updates.then(async () => {
        if (sdl === staged.sdl) return;
        staged = await stage(sdl);
        await hive.invalidateUnifiedGraph();
      });
      updates = update.catch(() => {});
      return update;
    },
  };
}

function forRuntime(outcome: GraphQLResult | AsyncIterableIterator<GraphQLResult>) {
  const convert = (result: GraphQLResult) =>
    (result.errors
      ? { ...result, errors: result.errors.map(toGraphQLError) }
      : result) as ExecutionResult<never>;
  if (!(Symbol.asyncIterator in outcome)) return convert(outcome);
  return mapAsyncIterator(outcome, convert);
}

/** The runtime listens for signals, so it would swallow a first Ctrl-C and shut down while the host drains. */
function withoutSignalListeners<Value>(create: () => Value): Value {
  const signals = ['SIGINT', 'SIGTERM'] as const;
  const before = new Set(signals.flatMap((signal) => process.listeners(signal)));
  const value = create();
  for (const signal of signals) {
    for (const listener of process.listeners(signal))
      if (!before.has(listener)) process.off(signal, listener);
  }
  return value;
}
