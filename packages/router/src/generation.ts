import type { Host } from '#hosting';
import type { Graph } from './graph/load-graph.js';
import { Operations } from './operation/operations.js';
import type { RouterOptions } from './options.js';
import { SubgraphClient } from './subgraphs/client.js';
import type { Transport } from './subgraphs/transports.js';

/** One supergraph in service. An operation stays on the generation that it started on. */
export interface Generation {
  readonly graph: Graph;
  readonly operations: Operations;
  readonly client: SubgraphClient;
}

export function createGeneration(
  graph: Graph,
  transport: Transport,
  options: RouterOptions,
  host: Host,
): Generation {
  return {
    graph,
    operations: new Operations(graph, options, host),
    client: new SubgraphClient(graph, transport, options, host),
  };
}
