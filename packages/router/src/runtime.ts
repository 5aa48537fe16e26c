import {
  createGatewayRuntime,
  type GatewayPlugin,
  type GatewayRuntime,
  Logger,
} from '@graphql-hive/gateway-runtime';
import { mapAsyncIterator } from '@whatwg-node/promise-helpers';
import type { DocumentNode, ExecutionResult } from 'graphql';
import { countFields, type Host, type Operation } from '#hosting';
import { createGeneration, type Generation } from './generation.js';
import { loadGraph } from './graph/load-graph.js';
import type { Request } from './operation/operations.js';
import type { StartRouterOptions } from './options.js';
import { type Data, type Result, toGraphQLError } from './result.js';
import type { Origin } from './subgraphs/client.js';
import { type Transport, transportConfig, useOutgoing } from './subgraphs/transports.js';

/** What stands behind the runtime's `unifiedGraphHandler`. */
export interface Executor {
  adopt(generation: Generation): void;
  run(
    generation: Generation,
    request: Request,
    origin: Origin,
  ): Promise<Result | AsyncIterableIterator<Result>>;
}

/** What the router adds to the runtime's context. */
export interface Context extends Origin {
  readonly operation: Operation;
  readonly log: Logger;
}

export interface Runtime {
  readonly hive: GatewayRuntime;
  /** The runtime expects this in every context. */
  readonly log: Logger;
  generation(): Generation;
  update(supergraph: string): Promise<void>;
}

interface ExecutionRequest {
  readonly document: DocumentNode;
  readonly variables?: Data;
  readonly operationName?: string;
  readonly context?: unknown;
}

/** The host has already parsed the text, to hold it to the limits. */
const useHostDocument: GatewayPlugin<Partial<Context>> = {
  onParse({ context: { operation }, params, setParsedDocument }) {
    if (operation && params.source === operation.query) setParsedDocument(operation.document);
  },
};

/** Hive's gateway runtime, with everything that would reach outside the machine left off. */
export async function createRuntime(
  options: StartRouterOptions,
  host: Host,
  executor?: Executor,
): Promise<Runtime> {
  // A graph is loaded before the runtime sees it, because the runtime only logs a failed reload.
  const stage = async (sdl: string) => ({ sdl, graph: await loadGraph(sdl, options) });
  let staged = await stage(options.supergraph);
  let current: Generation;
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
      supergraph: () => staged.sdl,
      unifiedGraphHandler({ onSubgraphExecute }) {
        const { graph } = staged;
        const generation = createGeneration(graph, onSubgraphExecute as Transport, options, host);
        const count = countFields(host.metrics, graph.schema);
        current = generation;
        executor?.adopt(generation);
        return {
          unifiedGraph: graph.schema,
          getSubgraphSchema: () => graph.supergraph.schema,
          async executor({ document, variables, operationName, context }: ExecutionRequest) {
            const origin = context as Context;
            count(origin.operation);
            const request = { query: origin.operation.query, document, variables, operationName };
            return forRuntime((await executor?.run(generation, request, origin)) ?? {});
          },
        };
      },
      ...transportConfig(options.subgraphs),
      gracefulSchemaReload: { drainTimeout: 60_000 },
      plugins: (context) => [useHostDocument, useOutgoing, ...(options.plugins?.(context) ?? [])],
      logging: log,
      maskedErrors: {
        errorMessage: 'Internal server error.',
        isDev: options.errorDetails ?? !host.production,
      },
      graphqlEndpoint: host.settings.path,
      graphiql: (options.graphiql ?? !host.production) && {
        title: 'GraphiQL',
        defaultQuery: '',
        logo: '',
        subscriptionsProtocol: 'WS',
      },
      renderGraphiQL: async (page) => (await import('@graphql-yoga/render-graphiql')).renderGraphiQL(page),
      landingPage: false,
      // The host and the subgraph client see to these.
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
    generation: () => current,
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

function forRuntime(outcome: Result | AsyncIterableIterator<Result>) {
  const convert = (result: Result) =>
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
