import {
  executeSync,
  type GraphQLObjectType,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { selectedCoordinates } from '../graph/fields.js';
import type { Label } from '../graph/labels.js';
import type { Graph } from '../graph/load-graph.js';
import type { Ask, Plan, Run } from '../planning/plan.js';
import type { Data, Path, Result } from '../result.js';
import { budgetOf } from './budget.js';
import { Completion } from './complete.js';
import { fetchedVariables, withClientPath } from './private-names.js';
import { type Pruned, prune } from './prune.js';
import { type FieldShape, Shape, type ShapeScope } from './shape.js';

/** An answer, with the untrimmed data that it was cut from. */
export interface Answer {
  readonly result: Result;
  readonly fetched: Data;
}

/** Whether an error's path names no one value: it is missing, or is a whole list of entities. */
const isWhole = (path: Path = []) =>
  path.length === 0 || (path.length === 1 && String(path[0]).startsWith('_e'));

/** An operation once its conditions and the caller's rights are known. It keeps a plan for each set of sides. */
export class View {
  readonly shape: Shape;
  /** The labels that bear on the fields that subgraphs are asked for. */
  readonly labels: readonly Label[];
  readonly #graph: Graph;
  readonly #operation: OperationDefinitionNode;
  readonly #pruned: Pruned;
  readonly #plans = new LRUCache<string, Promise<Plan>>({ max: 16 });

  constructor(graph: Graph, scope: ShapeScope, root: GraphQLObjectType, operation: OperationDefinitionNode) {
    this.#graph = graph;
    this.#operation = operation;
    this.#pruned = prune(scope, root, operation, (node) => scope.denials.has(node));
    this.shape = new Shape(scope, root, operation.selectionSet.selections);
    const fields = selectedCoordinates(graph.schema, this.#wholeDocument());
    this.labels = [...new Set(fields.flatMap((field) => graph.labelsByField.get(field) ?? []))];
  }

  /** Runs the operation with the `active` labels on their new side. */
  async answer(variables: Data, active: ReadonlySet<string>, ask: Ask): Promise<Answer> {
    const key = this.labels.map(({ label }) => Number(active.has(label))).join('');
    let plan = this.#plans.get(key);
    if (!plan) {
      plan = this.#plan(active);
      this.#plans.set(key, plan);
    }
    let incomplete = false;
    const watched: Ask = async (fetch, used) => {
      const result = await ask(fetch, used);
      incomplete ||= result.errors?.some(({ path }) => !result.data || isWhole(path)) ?? false;
      return result;
    };
    const run: Run = {
      variables: fetchedVariables(variables),
      ask: watched,
      data: {},
      errors: [],
      spend: budgetOf(this.#graph.rows),
    };
    await (await plan)(run);
    const errors = run.errors.map(withClientPath);
    const completion = new Completion(errors, incomplete, (field) => this.#introspect(field, variables));
    const data = completion.complete(this.shape, run.data);
    return { result: errors.length > 0 ? { data, errors } : { data }, fetched: run.data };
  }

  #wholeDocument() {
    return this.#pruned.documentOf([...this.#pruned.roots.values()].flat());
  }

  async #plan(active: ReadonlySet<string>): Promise<Plan> {
    const { planner } = this.#graph;
    const { roots, documentOf } = this.#pruned;
    if (roots.size === 0) return async () => {};
    if (this.#operation.operation !== OperationTypeNode.MUTATION)
      return planner(this.#wholeDocument(), active);

    // Planned together, one mutation's payload would be fetched while the next is already writing.
    const steps = await Promise.all(
      (this.shape.fieldsOf({}) ?? []).map(async ({ fetchedKey: key, required: [required] }) => {
        const nodes = roots.get(key);
        return { key, required, plan: nodes && (await planner(documentOf(nodes), active)) };
      }),
    );
    return async (run) => {
      for (const { key, required, plan } of steps) {
        await plan?.(run);
        // The response is now bound to be null, and could not report any further write.
        if (required && (run.data[key] ?? null) === null) return;
      }
    };
  }

  #introspect({ key, nodes }: FieldShape, variableValues: Data): unknown {
    const { schema, fragments } = this.shape.scope;
    const operation: OperationDefinitionNode = {
      ...this.#operation,
      operation: OperationTypeNode.QUERY,
      selectionSet: { kind: Kind.SELECTION_SET, selections: nodes },
    };
    const document = { kind: Kind.DOCUMENT, definitions: [operation, ...fragments.values()] } as const;
    return executeSync({ schema, document, variableValues }).data?.[key] ?? null;
  }
}
