import { type DocumentNode, validate } from 'graphql';
import { describeError, type Host } from '#hosting';
import type { Caller } from '../caller.js';
import type { Graph } from '../graph/load-graph.js';
import type { RouterOptions } from '../options.js';
import type { Data } from '../result.js';
import { grantedPolicies } from './authorize.js';
import { Operation } from './operation.js';
import type { View } from './view.js';

/** An operation as a client sent it, parsed. */
export interface Request {
  readonly query: string;
  readonly document: DocumentNode;
  readonly operationName?: string | null | undefined;
  readonly variables?: Readonly<Data> | null | undefined;
}

/** A request that is ready to run on either side of its labels. */
export interface Prepared {
  readonly operation: Operation;
  readonly view: View;
  readonly variables: Data;
}

/** Prepares requests against one graph. It remembers a document for as long as its parser does. */
export class Operations {
  readonly graph: Graph;
  readonly #policies: NonNullable<RouterOptions['policies']>;
  readonly #host: Host;
  readonly #known = new WeakMap<DocumentNode, Map<string | undefined, Operation>>();

  constructor(graph: Graph, { policies = {} }: RouterOptions, host: Host) {
    this.graph = graph;
    this.#policies = policies;
    this.#host = host;
  }

  /** For a document that the runtime has not validated against this graph. Throws the first error. */
  validate(document: DocumentNode): void {
    const [error] = validate(this.graph.schema, document);
    if (error) throw error;
  }

  /** The document must be valid. */
  async prepare(request: Request, caller: Caller): Promise<Prepared> {
    const operation = this.#operation(request.document, request.operationName ?? undefined);
    const variables = operation.coerce(request.variables ?? undefined);
    const granted =
      operation.policies.length === 0
        ? []
        : await grantedPolicies(operation.policies, this.#policies, caller, (policy, error) =>
            this.#host.log.error({ policy, error: describeError(error) }, 'A policy threw, and so denied'),
          );
    return { operation, variables, view: operation.viewFor(variables, caller, granted) };
  }

  #operation(document: DocumentNode, name: string | undefined): Operation {
    let operations = this.#known.get(document);
    if (!operations) {
      operations = new Map();
      this.#known.set(document, operations);
    }
    let operation = operations.get(name);
    if (!operation) {
      operation = new Operation(this.graph, document, name);
      operations.set(name, operation);
    }
    return operation;
  }
}
