export { createSubgraph, type SubgraphOptions } from './create-subgraph.js';
export type { BatchObservation, StatementObservation } from './observers.js';
export type { Operation, Subgraph } from './subgraph.js';
