import type { StopSignal } from '../../sql/supervise.js';

/** What the server that runs a query or mutation puts in its context, under `operationControl`. */
export interface OperationControl {
  /** Aborts when the client has stopped waiting. Its reason is a `GraphQLError`. */
  readonly signal?: StopSignal;
  /** Takes more of the server's memory for the answer, or throws a `GraphQLError`. */
  reserve(bytes: number): void;
}

export const operationControl = Symbol('operationControl');

export const controlOf = (context: unknown): OperationControl | undefined =>
  Object(context)[operationControl];
