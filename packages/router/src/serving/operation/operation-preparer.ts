import { type DocumentNode, validate } from 'graphql';
import { describeError, type Host } from '#hosting';
import type { Caller } from '../../caller.js';
import type { RouterOptions } from '../../options.js';
import type { Data } from '../../result.js';
import { AnalyzedOperation } from './analyzed-operation.js';
import { grantedPolicies } from './authorize.js';
import type { LoadedGraph } from './load-graph.js';
import type { OperationVariant } from './operation-variant.js';

/** An operation as a client sent it, parsed. */
export interface ClientRequest {
  readonly query: string;
  readonly document: DocumentNode;
  readonly operationName?: string | null | undefined;
  readonly variables?: Readonly<Data> | null | undefined;
}

/** A request that is ready to run on either side of its labels. */
export interface PreparedOperation {
  readonly operation: AnalyzedOperation;
  readonly variant: OperationVariant;
  readonly variables: Data;
}

/** Prepares requests against one graph. An analysis is cached for as long as the host caches its document. */
export class OperationPreparer {
  readonly graph: LoadedGraph;
  readonly #policies: NonNullable<RouterOptions['policies']>;
  readonly #host: Host;
  readonly #analyzed = new WeakMap<DocumentNode, Map<string | undefined, AnalyzedOperation>>();

  constructor(graph: LoadedGraph, { policies = {} }: RouterOptions, host: Host) {
    this.graph = graph;
    this.#policies = policies;
    this.#host = host;
  }

  /** For a document that the runtime has not validated against this graph. Throws the first error. */
  validate(document: DocumentNode): void {
    const [error] = validate(this.graph.schema, document);
    if (error) throw error;
  }

  /** Whether a document has been prepared before, and so is known to be valid for this graph. */
  knows(document: DocumentNode): boolean {
    return this.#analyzed.has(document);
  }

  /** The document must be valid. */
  async prepare(request: ClientRequest, caller: Caller): Promise<PreparedOperation> {
    const operation = this.#operation(request.document, request.operationName ?? undefined);
    const variables = operation.accept(request.variables ?? undefined);
    const granted =
      operation.policies.length === 0
        ? []
        : await grantedPolicies(operation.policies, this.#policies, caller, (policy, error) =>
            this.#host.log.error({ policy, error: describeError(error) }, 'A policy threw, and so denied'),
          );
    return { operation, variables, variant: operation.variantFor(variables, caller, granted) };
  }

  #operation(document: DocumentNode, name: string | undefined): AnalyzedOperation {
    let operations = this.#analyzed.get(document);
    if (!operations) {
      operations = new Map();
      this.#analyzed.set(document, operations);
    }
    let operation = operations.get(name);
    if (!operation) {
      operation = new AnalyzedOperation(this.graph, document, name);
      operations.set(name, operation);
    }
    return operation;
  }
}
