import type { Host } from '#hosting';
import type { RouterOptions } from '../../options.js';
import type { LoadedGraph } from '../operation/load-graph.js';
import { OperationPreparer } from '../operation/operation-preparer.js';
import { SubgraphClient } from '../subgraphs/client.js';
import { configuresTransport, createDirectTransport } from '../subgraphs/direct-transport.js';
import type { SubgraphTransport } from '../subgraphs/transports.js';

/** A supergraph that the router serves. A running operation keeps its own when the router is updated. */
export interface ServedSupergraph {
  readonly graph: LoadedGraph;
  readonly preparer: OperationPreparer;
  readonly client: SubgraphClient;
}

export function createServedSupergraph(
  graph: LoadedGraph,
  runtime: SubgraphTransport,
  options: RouterOptions,
  host: Host,
): ServedSupergraph {
  const transport =
    options.plugins || configuresTransport(graph) ? runtime : createDirectTransport(graph, runtime);
  return {
    graph,
    preparer: new OperationPreparer(graph, options, host),
    client: new SubgraphClient(graph, transport, options, host),
  };
}
