import {
  type FieldNode,
  type GraphQLCompositeType,
  type GraphQLEnumType,
  type GraphQLType,
  getNamedType,
  getNullableType,
  isAbstractType,
  isCompositeType,
  isEnumType,
  isInterfaceType,
  isListType,
  isNonNullType,
  isObjectType,
  isUnionType,
  type SelectionNode,
} from 'graphql';
import type { Data, ResponseError } from '../result.js';
import { collectFields, type FieldGroup, type Scope } from './collect-fields.js';
import { fetchedKey } from './private-names.js';

export interface ShapeScope extends Scope {
  /** The fields that the caller may not have, with the error for each. */
  readonly denials: ReadonlyMap<FieldNode, ResponseError>;
}

/** One key of an object in a response. */
export interface FieldShape {
  readonly key: string;
  readonly fetchedKey: string;
  readonly coordinate: string;
  readonly nodes: FieldGroup;
  /** Whether the value is non-null, then the same for the items of each level of list. */
  readonly required: readonly boolean[];
  readonly denial: ResponseError | undefined;
  readonly typename: string | undefined;
  readonly introspection: boolean;
  readonly object: Shape | undefined;
  readonly enumeration: GraphQLEnumType | undefined;
}

/** What a client selected at one place in a response. Each type's fields are worked out on first sight. */
export class Shape {
  readonly scope: ShapeScope;
  readonly #type: GraphQLCompositeType;
  readonly #abstract: boolean;
  readonly #selections: readonly SelectionNode[];
  readonly #byType = new Map<unknown, readonly FieldShape[]>();

  constructor(scope: ShapeScope, type: GraphQLCompositeType, selections: readonly SelectionNode[]) {
    this.scope = scope;
    this.#type = type;
    this.#abstract = isAbstractType(type);
    this.#selections = selections;
  }

  /** The fields for an object, or undefined when it is of a type that clients cannot see here. */
  fieldsOf(object: Data): readonly FieldShape[] | undefined {
    const typename = (this.#abstract && object.__typename) || this.#type.name;
    const known = this.#byType.get(typename);
    if (known) return known;
    const type = this.#member(String(typename));
    if (!type) return undefined;
    const groups = collectFields(this.scope, type, this.#selections);
    const fields = [...groups].map(([key, nodes]) => fieldShape(this.scope, type, key, nodes));
    this.#byType.set(typename, fields);
    return fields;
  }

  #member(name: string): GraphQLCompositeType | undefined {
    const declared = this.#type;
    if (name === declared.name) return declared;
    const type = this.scope.schema.getType(name);
    if (!isAbstractType(declared) || !(isObjectType(type) || isInterfaceType(type))) return undefined;
    return this.scope.schema.isSubType(declared, type) ? type : undefined;
  }
}

function fieldShape(
  scope: ShapeScope,
  parent: GraphQLCompositeType,
  key: string,
  nodes: FieldGroup,
): FieldShape {
  const name = nodes[0].name.value;
  const type = isUnionType(parent) ? undefined : parent.getFields()[name]?.type;
  const named = getNamedType(type);
  const selections = nodes.flatMap((node) => node.selectionSet?.selections ?? []);
  return {
    key,
    fetchedKey: fetchedKey(nodes[0]),
    coordinate: `${parent.name}.${name}`,
    nodes,
    required: requiredLevels(type),
    denial: nodes.map((node) => scope.denials.get(node)).find(Boolean),
    typename: name === '__typename' ? parent.name : undefined,
    introspection: name === '__schema' || name === '__type',
    object: isCompositeType(named) ? new Shape(scope, named, selections) : undefined,
    enumeration: isEnumType(named) ? named : undefined,
  };
}

function requiredLevels(type: GraphQLType | undefined): boolean[] {
  const nullable = getNullableType(type);
  return [isNonNullType(type), ...(isListType(nullable) ? requiredLevels(nullable.ofType) : [])];
}
