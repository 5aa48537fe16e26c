import {
  type DocumentNode,
  type FieldNode,
  type FloatValueNode,
  type GraphQLInputType,
  getNamedType,
  type IntValueNode,
  isInputType,
  isScalarType,
  isSpecifiedScalarType,
  Kind,
  parseType,
  print,
  TypeInfo,
  typeFromAST,
  type ValueNode,
  type VariableDefinitionNode,
  valueFromAST,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import { sortValueNode } from 'graphql/utilities/sortValueNode.js';
import { nameNode, operationOf, withoutUnusedVariables } from '../../documents.js';
import { type Data, invalidRequest } from '../../result.js';
import type { Crossing } from '../../supergraph/joins.js';
import type { OverrideLabel } from '../../supergraph/labels.js';
import type { JoinGraph } from './join-graph.js';
import { crossingsIn, type TypedInput } from './split-input.js';

/** An argument or a variable's default, as it is written. */
interface Literal {
  readonly name: string;
  readonly type: GraphQLInputType;
  readonly node: ValueNode;
  /** It names a crossing's field, which no subgraph's schema may have. */
  readonly namesCrossing: boolean;
  readonly variables: readonly string[];
}

/** Fields with the same filter, ordering and cursors, where the first two may cross. */
export interface JoinSite {
  readonly index: number;
  /** Such as `Query.books`. */
  readonly fields: Set<string>;
  readonly arguments: readonly Literal[];
  /** The variable that takes each argument's place in a plan, by the argument's name. Cursors have none. */
  readonly variables: ReadonlyMap<string, string>;
}

/** A site that does cross in one request, with the values of its arguments. */
export interface JoinedSite {
  readonly site: JoinSite;
  readonly inputs: ReadonlyMap<string, TypedInput>;
  readonly crossings: readonly Crossing[];
}

export const CURSOR_ARGUMENTS = ['after', 'before'];

const survivesJson = ({ value }: IntValueNode | FloatValueNode) =>
  String(Number(value)) === value && Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER;

/** An argument travels on as JSON, so a decimal or a big integer that JSON would round becomes a string. */
function readLiteral(graph: JoinGraph, name: string, type: GraphQLInputType, written: ValueNode): Literal {
  const types = new TypeInfo(graph.schema, type);
  const variables: string[] = [];
  let namesCrossing = false;
  const exactNumber = {
    leave(number: IntValueNode | FloatValueNode) {
      const scalar = getNamedType(types.getInputType());
      const takesDigits = isScalarType(scalar) && !isSpecifiedScalarType(scalar) && scalar.name !== 'JSON';
      return takesDigits && !survivesJson(number) ? { kind: Kind.STRING, value: number.value } : undefined;
    },
  };
  const node = visit(
    written,
    visitWithTypeInfo(types, {
      IntValue: exactNumber,
      FloatValue: exactNumber,
      Variable: (variable) => void variables.push(variable.name.value),
      ObjectField(field) {
        const parent = getNamedType(types.getParentInputType())?.name ?? '';
        namesCrossing ||= graph.crossingAt(parent, field.name.value) !== undefined;
      },
    }),
  );
  return { name, type, node, namesCrossing, variables };
}

/** The places in one operation where a filter or an ordering may cross. */
export class JoinSites {
  readonly #graph: JoinGraph;
  readonly #byText = new Map<string, JoinSite>();
  readonly #byNode = new Map<FieldNode, JoinSite>();
  readonly #defaults: Literal[] = [];

  constructor(graph: JoinGraph, document: DocumentNode) {
    this.#graph = graph;
    for (const { variable, type: declared, defaultValue } of operationOf(document).variableDefinitions ??
      []) {
      const type = typeFromAST(graph.schema, declared);
      if (defaultValue && isInputType(type))
        this.#defaults.push(readLiteral(graph, variable.name.value, type, defaultValue));
    }
    const types = new TypeInfo(graph.schema);
    visit(document, visitWithTypeInfo(types, { Field: (node) => this.#addField(node, types) }));
  }

  /** The sites that cross, given a request's variables. */
  joined(given: Data): JoinedSite[] {
    if (this.#byText.size === 0) return [];
    const defaults = this.#defaults.map(({ name, node, type }) => [name, valueFromAST(node, type)]);
    const variables = { ...Object.fromEntries(defaults), ...given };
    return [...this.#byText.values()].flatMap((site) => {
      const inputs = new Map(site.arguments.map((each) => [each.name, inputOf(each, variables)]));
      const crossings = [...inputs.values()].flatMap((input) => crossingsIn(this.#graph, input));
      const isJoined = crossings.length > 0 || site.arguments.some((each) => this.#namesCrossing(each));
      return isJoined ? { site, inputs, crossings } : [];
    });
  }

  /** The labels that decide where a request's crossings lead. */
  labels(variables: Data): OverrideLabel[] {
    const crossings = this.joined(variables).flatMap((site) => site.crossings);
    return [...new Set(crossings.flatMap((crossing) => this.#graph.labelsOf(crossing)))];
  }

  /** A document with variables in place of the arguments of some sites, which planners then need not read. */
  withVariables(document: DocumentNode, joined: readonly JoinedSite[]): DocumentNode {
    if (joined.length === 0) return document;
    const sites = joined.map(({ site }) => site);
    const variableNode = (name: string) => ({ kind: Kind.VARIABLE, name: nameNode(name) }) as const;
    const definitions = sites.flatMap((site) =>
      site.arguments.flatMap(({ name, type }): VariableDefinitionNode[] => {
        const variable = site.variables.get(name);
        if (!variable) return [];
        return [
          { kind: Kind.VARIABLE_DEFINITION, variable: variableNode(variable), type: parseType(`${type}`) },
        ];
      }),
    );
    const replaced = visit(document, {
      OperationDefinition: {
        leave: (node) => ({
          ...node,
          variableDefinitions: [...(node.variableDefinitions ?? []), ...definitions],
        }),
      },
      Field: (node) => {
        const site = this.#byNode.get(node);
        if (!site || !sites.includes(site)) return undefined;
        const given = node.arguments?.map((argument) => {
          const variable = site.variables.get(argument.name.value);
          return variable ? { ...argument, value: variableNode(variable) } : argument;
        });
        return { ...node, arguments: given };
      },
    });
    return withoutUnusedVariables(replaced);
  }

  #namesCrossing({ namesCrossing, variables }: Literal): boolean {
    return (
      namesCrossing || this.#defaults.some((each) => each.namesCrossing && variables.includes(each.name))
    );
  }

  #addField(node: FieldNode, types: TypeInfo): void {
    const mayCross = ({ type }: { type: GraphQLInputType }) =>
      this.#graph.inputs.has(getNamedType(type).name);
    const literals = (types.getFieldDef()?.args ?? []).flatMap((argument) => {
      const given = node.arguments?.find(({ name }) => name.value === argument.name);
      const matters = mayCross(argument) || ['filter', ...CURSOR_ARGUMENTS].includes(argument.name);
      return given && matters ? readLiteral(this.#graph, argument.name, argument.type, given.value) : [];
    });
    if (!literals.some(mayCross)) return;
    // Fields that merge have equal arguments, and must go on having them.
    const text = literals
      .map(({ name, type, node }) => `${name}: ${type} = ${print(sortValueNode(node))}`)
      .join();
    const names = literals
      .filter(mayCross)
      .map(({ name }) => [name, `_join${this.#byText.size}_${name}`] as const);
    const site = this.#byText.get(text) ?? {
      index: this.#byText.size,
      fields: new Set(),
      arguments: literals,
      variables: new Map(names),
    };
    site.fields.add(`${types.getParentType()}.${node.name.value}`);
    this.#byText.set(text, site);
    this.#byNode.set(node, site);
  }
}

function inputOf({ name, type, node }: Literal, variables: Data): TypedInput {
  const value = valueFromAST(node, type, variables);
  if (value === undefined && node.kind !== Kind.VARIABLE)
    throw invalidRequest('BAD_USER_INPUT', `Argument "${name}" has invalid value ${print(node)}.`);
  return { value, type: getNamedType(type), path: [name], negative: false };
}
