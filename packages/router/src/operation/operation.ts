import {
  type DocumentNode,
  type FieldNode,
  type GraphQLObjectType,
  getOperationAST,
  getVariableValues,
  Kind,
  type OperationDefinitionNode,
  separateOperations,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Caller } from '../caller.js';
import type { Graph } from '../graph/load-graph.js';
import type { Protection } from '../graph/protections.js';
import type { Fetch } from '../planning/plan.js';
import { codedError, type Data, refusal } from '../result.js';
import { satisfies } from './authorize.js';
import { fragmentsOf, isCondition } from './collect-fields.js';
import { View } from './view.js';

interface Protected {
  readonly node: FieldNode;
  readonly coordinate: string;
  readonly protections: readonly Protection[];
}

/** One operation of a valid document, with all that holds for every caller worked out once. */
export class Operation {
  readonly graph: Graph;
  readonly kind: Fetch['kind'];
  readonly name: string | undefined;
  /** The policies that its fields are under. */
  readonly policies: readonly string[];
  readonly #definition: OperationDefinitionNode;
  readonly #document: DocumentNode;
  readonly #root: GraphQLObjectType;
  readonly #conditions: string[] = [];
  readonly #protected: Protected[] = [];
  readonly #views = new LRUCache<string, View>({ max: 16 });

  constructor(graph: Graph, document: DocumentNode, name: string | undefined) {
    const definition = getOperationAST(document, name);
    if (!definition)
      throw refusal('OPERATION_RESOLUTION_FAILURE', 'Could not determine what operation to execute.');
    const root = graph.schema.getRootType(definition.operation);
    if (!root) throw refusal('GRAPHQL_VALIDATION_FAILED', `The schema has no ${definition.operation}s.`);
    this.graph = graph;
    this.kind = definition.operation;
    this.name = definition.name?.value;
    this.#definition = definition;
    this.#document = separateOperations(document)[this.name ?? ''] ?? document;
    this.#root = root;
    this.#survey();
    const policies = this.#protected
      .flatMap(({ protections }) => protections)
      .flatMap((protection) => (protection.directive === 'policy' ? protection.anyOf.flat() : []));
    this.policies = [...new Set(policies)];
  }

  coerce(variables: Data = {}): Data {
    const definitions = this.#definition.variableDefinitions ?? [];
    const { coerced, errors } = getVariableValues(this.graph.schema, definitions, variables, {
      maxErrors: 20,
    });
    if (errors) {
      const refusals = errors.map(({ message, nodes }) => refusal('BAD_USER_INPUT', message, nodes));
      throw new AggregateError(refusals, errors[0]?.message);
    }
    return coerced;
  }

  /** `granted` names the policies that hold for the caller. */
  viewFor(variables: Data, caller: Caller, granted: readonly string[]): View {
    const allowed = this.#protected.map(({ protections }) =>
      protections.every((protection) => satisfies(caller, granted, protection)),
    );
    const code = caller.auth ? 'FORBIDDEN' : 'UNAUTHENTICATED';
    const key = `${this.#conditions.map((name) => variables[name] === true)}|${allowed}|${allowed.includes(false) && code}`;
    let view = this.#views.get(key);
    if (!view) {
      const lead = caller.auth ? 'You may not use' : 'Sign in to use';
      const denied = this.#protected.filter((_, i) => !allowed[i]);
      const scope = {
        schema: this.graph.schema,
        fragments: fragmentsOf(this.#document),
        conditions: Object.fromEntries(this.#conditions.map((name) => [name, variables[name]])),
        denials: new Map(
          denied.map(({ node, coordinate }) => [node, codedError(code, `${lead} ${coordinate}.`)]),
        ),
      };
      view = new View(this.graph, scope, this.#root, this.#definition);
      this.#views.set(key, view);
    }
    return view;
  }

  #survey(): void {
    const types = new TypeInfo(this.graph.schema);
    visit(
      this.#document,
      visitWithTypeInfo(types, {
        Directive: ({ name, arguments: [condition] = [] }) => {
          const value = isCondition(name.value) ? condition?.value : undefined;
          if (value?.kind !== Kind.VARIABLE || this.#conditions.includes(value.name.value)) return;
          this.#conditions.push(value.name.value);
        },
        Field: (node) => {
          const coordinate = `${types.getParentType()}.${node.name.value}`;
          const protections = this.graph.protectionsByField.get(coordinate);
          if (protections) this.#protected.push({ node, coordinate, protections });
        },
      }),
    );
  }
}
