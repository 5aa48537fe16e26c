import {
  type DocumentNode,
  executeSync,
  type GraphQLObjectType,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Data, GraphQLResult, Path } from '../../result.js';
import { selectedCoordinates } from '../../supergraph/fields.js';
import type { OverrideLabel } from '../../supergraph/labels.js';
import { MergedAnswerSize } from '../execution/answer-size.js';
import { Completion } from '../execution/complete.js';
import type { ExecutablePlan, ExecutionContext, SubgraphFetcher } from '../execution/execution-context.js';
import { createRowLimit } from '../execution/row-limit.js';
import { isForOtherMember } from '../execution/unselected-errors.js';
import { type JoinedSite, JoinSites } from '../joins/join-sites.js';
import { joiningFetcher } from '../joins/joining-fetcher.js';
import { fetchedVariables, withClientPath } from '../selection/internal-names.js';
import { type PrunedOperation, prune } from '../selection/prune.js';
import {
  type AuthorizedScope,
  type ResponseField,
  ResponseSelection,
} from '../selection/response-selection.js';
import type { LoadedGraph } from './load-graph.js';

/** The client's result, and the merged subgraph data that it was built from. */
export interface ExecutedOperation {
  readonly result: GraphQLResult;
  readonly fetched: Data;
}

/** Whether an error concerns a whole fetch: it has no path, or its path is an `_entities` field. */
const isWhole = (path: Path = []) =>
  path.length === 0 || (path.length === 1 && String(path[0]).startsWith('_e'));

/** An operation after `@skip`, `@include` and access directives. It caches a plan for each set of active labels. */
export class OperationVariant {
  readonly selection: ResponseSelection;
  /** The `@override` labels that affect the selected fields, and the crossings in their arguments. */
  readonly labels: readonly OverrideLabel[];
  readonly #graph: LoadedGraph;
  readonly #operation: OperationDefinitionNode;
  readonly #pruned: PrunedOperation;
  readonly #plans = new LRUCache<string, Promise<ExecutablePlan>>({ max: 16 });
  readonly #root: GraphQLObjectType;
  readonly #joinSites: JoinSites | undefined;
  #relabelled: LRUCache<string, OperationVariant> | undefined;

  constructor(
    graph: LoadedGraph,
    scope: AuthorizedScope,
    root: GraphQLObjectType,
    operation: OperationDefinitionNode,
    crossingLabels: readonly OverrideLabel[] = [],
  ) {
    this.#root = root;
    this.#graph = graph;
    this.#operation = operation;
    this.#pruned = prune(scope, root, operation, (node) => scope.denials.has(node), graph.interfaceObjects);
    this.selection = new ResponseSelection(scope, root, operation.selectionSet.selections);
    const fields = selectedCoordinates(graph.schema, this.#wholeDocument());
    this.labels = [
      ...new Set([...fields.flatMap((field) => graph.labelsByField.get(field) ?? []), ...crossingLabels]),
    ];
    this.#joinSites = graph.joins && new JoinSites(graph.joins, this.#wholeDocument());
  }

  /** This variant, or one that also has the labels that decide where these variables' crossings lead. */
  withLabelsFor(variables: Data): OperationVariant {
    if (!this.#joinSites || this.#graph.labels.length === 0) return this;
    const labels = this.#joinSites.labels(fetchedVariables(variables));
    if (labels.every((label) => this.labels.includes(label))) return this;
    this.#relabelled ??= new LRUCache({ max: 16 });
    const key = JSON.stringify(labels.map(({ label }) => label));
    const variant =
      this.#relabelled.get(key) ??
      new OperationVariant(this.#graph, this.selection.scope, this.#root, this.#operation, labels);
    this.#relabelled.set(key, variant);
    return variant;
  }

  /** Runs the operation with the `active` labels on their new side. */
  async execute(
    variables: Data,
    active: ReadonlySet<string>,
    fetcher: SubgraphFetcher,
    size = new MergedAnswerSize(Number.POSITIVE_INFINITY),
  ): Promise<ExecutedOperation> {
    const { joins: graph } = this.#graph;
    const sites = this.#joinSites?.joined(fetchedVariables(variables)) ?? [];
    const kind = this.#operation.operation;
    const send =
      graph && sites.length > 0 ? joiningFetcher({ graph, kind, sites, active }, fetcher) : fetcher;
    const sides = this.labels.map(({ label }) => Number(active.has(label))).join('');
    const key = sides + sites.map(({ site }) => ` ${site.index}`).join('');
    let plan = this.#plans.get(key);
    if (!plan) {
      plan = this.#plan(active, sites);
      this.#plans.set(key, plan);
    }
    let incomplete = false;
    const watched: SubgraphFetcher = async (fetch, used) => {
      const result = await send(fetch, used);
      incomplete ||= result.errors?.some(({ path }) => !result.data || isWhole(path)) ?? false;
      return result;
    };
    const execution: ExecutionContext = {
      variables: fetchedVariables(variables),
      fetcher: watched,
      data: {},
      errors: [],
      addRows: createRowLimit(this.#graph.rows),
      size,
    };
    await (await plan)(execution);
    const errors = execution.errors
      .filter(
        ({ path = [] }) =>
          !isForOtherMember(this.selection, execution.data, path, this.#graph.requiredFields),
      )
      .map(withClientPath);
    const completion = new Completion(
      errors,
      incomplete,
      (field) => this.#introspect(field, variables),
      size,
    );
    const data = completion.complete(this.selection, execution.data);
    return { result: errors.length > 0 ? { data, errors } : { data }, fetched: execution.data };
  }

  #wholeDocument() {
    return this.#pruned.documentOf([...this.#pruned.roots.values()].flat());
  }

  async #plan(active: ReadonlySet<string>, sites: readonly JoinedSite[]): Promise<ExecutablePlan> {
    const planner = (document: DocumentNode) =>
      this.#graph.planner(this.#joinSites?.withVariables(document, sites) ?? document, active);
    const { roots, documentOf } = this.#pruned;
    if (roots.size === 0) return async () => {};
    if (this.#operation.operation !== OperationTypeNode.MUTATION) return planner(this.#wholeDocument());

    // Planned together, one mutation's payload would be fetched while the next is already writing.
    const steps = await Promise.all(
      (this.selection.fieldsOf({}) ?? []).map(async ({ fetchedKey: key, required: [required] }) => {
        const nodes = roots.get(key);
        return { key, required, plan: nodes && (await planner(documentOf(nodes))) };
      }),
    );
    return async (execution) => {
      for (const { key, required, plan } of steps) {
        await plan?.(execution);
        // `data` will now be null, so the client would never see the result of a later mutation field.
        if (required && (execution.data[key] ?? null) === null) return;
      }
    };
  }

  #introspect({ key, nodes }: ResponseField, variableValues: Data): unknown {
    const { schema, fragments } = this.selection.scope;
    const operation: OperationDefinitionNode = {
      ...this.#operation,
      operation: OperationTypeNode.QUERY,
      selectionSet: { kind: Kind.SELECTION_SET, selections: nodes },
    };
    const document = { kind: Kind.DOCUMENT, definitions: [operation, ...fragments.values()] } as const;
    return executeSync({ schema, document, variableValues }).data?.[key] ?? null;
  }
}
