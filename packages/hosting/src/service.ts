import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { DocumentNode, OperationDefinitionNode } from 'graphql';
import type { CancellationSignal } from './cancellation.js';
import type { Reservation } from './memory/budget.js';
import type { Auth } from './options.js';
import type { OperationResult, Reply } from './reply.js';
import type { Span } from './telemetry/span.js';

/** What a client sends, on any transport. It may give the id of a persisted document in place of its text. */
export interface RequestParameters {
  readonly query: string | undefined;
  readonly documentId?: string | undefined;
  readonly variables?: Record<string, unknown> | undefined;
  readonly operationName?: string | undefined;
  readonly extensions?: Record<string, unknown> | undefined;
}

/** A request whose text is known. */
export interface OperationRequest extends RequestParameters {
  readonly query: string;
}

/** A request that parses and is within the limits. It has not been validated against a schema. */
export interface ParsedOperation extends OperationRequest {
  /** The same object for the same text, for as long as it is cached. */
  readonly document: DocumentNode;
  readonly definition: OperationDefinitionNode;
}

/** Where an operation came from. */
export interface Call {
  /** On a WebSocket, the upgrade request. */
  readonly req: IncomingMessage;
  readonly headers: IncomingHttpHeaders;
  readonly id: string;
  readonly auth: Auth | undefined;
  readonly transport: 'http' | 'sse' | 'multipart' | 'ws';
  /** When the request arrived, on the clock of `performance.now()`. */
  readonly startTime: number;
  /** Aborted once the client has stopped waiting for the answer. */
  readonly signal: CancellationSignal;
  /** Takes the bytes of the answer before it is built. It is released once the answer has been written. */
  readonly memory: Reservation;
  /** The same object for all the operations of one batch. */
  readonly batch?: object | undefined;
  /** What a WebSocket client sent as it connected. Unverified. */
  readonly connectionParams?: Readonly<Record<string, unknown>> | undefined;
  /** Undefined when tracing is off. */
  readonly span: Span | undefined;
}

/**
 * What a host serves: a subgraph or the router. A GraphQLError that a method or a stream throws goes
 * to the client; any other error is logged and masked.
 */
export interface Service {
  /** The most operations in a batch. Zero if batching is turned off, and undefined if the service has none. */
  readonly batchSize?: number;
  /** The rows that an operation of a batch asks for, if the schema says more about that than its text does. */
  estimateRows?(operation: ParsedOperation): number;
  /** Replaces the host's `readOperation`, for a service that has persisted documents. */
  readOperation?(parameters: RequestParameters, call: Call): ParsedOperation;
  /** Answers a query or mutation. */
  execute(operation: ParsedOperation, call: Call): Promise<Reply>;
  /** The stream is pulled only as fast as the client reads, and returned when the client leaves. */
  subscribe(
    operation: ParsedOperation,
    call: Call,
  ): Promise<AsyncIterableIterator<OperationResult> | OperationResult>;
  /** Throws while the service cannot answer. */
  ready?(): Promise<void>;
  /** Sees each HTTP request first, and returns true if it answers it. */
  route?(req: IncomingMessage, res: ServerResponse): boolean;
  /** Called once the last operation has finished. */
  close?(timeout: number): Promise<void>;
}
