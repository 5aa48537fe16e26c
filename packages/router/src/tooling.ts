export { type Composition, compose, type SubgraphSchema } from './composition/compose.js';
export { fetchSchema, UnreachableError } from './composition/fetch-schema.js';
export { describeErrors, supergraphOf } from './composition/report.js';
export { checkConfig } from './config/check-config.js';
export {
  type Command,
  type ModuleSource,
  type Project,
  projectIn,
  type ServerSource,
  type SubgraphSource,
} from './config/project.js';
export { readRoverConfig } from './config/rover.js';
export { UsageError } from './config/shapes.js';
export { withEnvironment } from './environment.js';
export { readOperations, readVariables } from './files/read-operations.js';
export { readText } from './files/read-text.js';
export { labelsOf } from './graph/labels.js';
export { type CheckReport, check } from './publishing/check.js';
export { readPublished, readVersions } from './publishing/manifest.js';
export type { Proposal, ProposedSchema } from './publishing/proposal.js';
export { type Publication, publish, restore } from './publishing/publish.js';
export { type WatchedSupergraph, watchPublished, watchSupergraphFile } from './publishing/watch.js';

/** Starts loading the router's runtime, which takes most of a second. `startRouter` reports a failure. */
export function preloadRouter(): void {
  import('./runtime.js').catch(() => {});
}
