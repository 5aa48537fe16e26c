import type { DocumentNode } from 'graphql';
import type { SubgraphCall } from '../../observation.js';
import type { Data, GraphQLResult, ResponseError } from '../../result.js';
import type { MergedAnswerSize } from './answer-size.js';

/** One operation to send to one subgraph. A plan uses the same object every time it runs. */
export interface SubgraphFetch {
  readonly subgraph: string;
  readonly kind: 'query' | 'mutation' | 'subscription';
  readonly document: DocumentNode;
  /** For a fetch of a crossing's keys: says what it found, for traces. */
  readonly crossing?: (result: GraphQLResult) => SubgraphCall['crossing'];
}

/** Sends a fetch. A subgraph that fails gives a result with errors, not a rejection. */
export type SubgraphFetcher = (fetch: SubgraphFetch, variables: Data) => Promise<GraphQLResult>;

/** The state of one execution of a query plan. */
export interface ExecutionContext {
  readonly variables: Data;
  readonly fetcher: SubgraphFetcher;
  /** All that subgraphs have answered so far, merged, keys included. */
  readonly data: Data;
  readonly errors: ResponseError[];
  /** Counts objects before they are merged into `data`. Throws past `limits.rows`. */
  addRows(rows: number): void;
  /** Counts what is copied to several places, before it is. The fetcher counts what it receives. */
  readonly size: MergedAnswerSize;
}

export type ExecutablePlan = (execution: ExecutionContext) => Promise<unknown>;

/** Plans a document with one operation, for the labels that are on their new side. */
export type OperationPlanner = (
  document: DocumentNode,
  active: ReadonlySet<string>,
) => Promise<ExecutablePlan>;
