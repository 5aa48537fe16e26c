import type { PlanNode } from '@graphql-hive/router-query-planner';
import type { DocumentNode } from 'graphql';
import type { Data, ResponseError, Result } from '../result.js';

/** One operation to send to one subgraph. A plan uses the same object every time it runs. */
export interface Fetch {
  readonly subgraph: string;
  readonly kind: 'query' | 'mutation' | 'subscription';
  readonly document: DocumentNode;
}

/** Sends a fetch. A subgraph that fails gives a result with errors, not a rejection. */
export type Ask = (fetch: Fetch, variables: Data) => Promise<Result>;

/** The state of one run of a plan. */
export interface Run {
  readonly variables: Data;
  readonly ask: Ask;
  /** All that subgraphs have answered so far, merged, keys included. */
  readonly data: Data;
  readonly errors: ResponseError[];
  /** Counts objects that are about to join `data`. Throws once there would be too many. */
  spend(rows: number): void;
}

export type Plan = (run: Run) => Promise<unknown>;

/** Plans a document with one operation, for the labels that are on their new side. */
export type Planner = (document: DocumentNode, active: ReadonlySet<string>) => Promise<Plan>;

/** The same, before its plan is made into a function. */
export type NodePlanner = (...request: Parameters<Planner>) => Promise<PlanNode>;
