import { buildSubgraphSchema } from '@apollo/subgraph';
import {
  assertValidSchema,
  type DefinitionNode,
  extendSchema,
  type FieldDefinitionNode,
  type GraphQLField,
  type GraphQLNamedType,
  type GraphQLSchema,
  type InputObjectTypeDefinitionNode,
  type InputValueDefinitionNode,
  Kind,
  type ObjectTypeDefinitionNode,
  parse,
  printType,
  type TypeNode,
} from 'graphql';
import type { Resolvers } from './hand-written.js';

export interface Federated {
  readonly schema: GraphQLSchema;
  readonly sdl: string;
}

type Plain = InputObjectTypeDefinitionNode | ObjectTypeDefinitionNode;
type Member = FieldDefinitionNode | InputValueDefinitionNode;

const documentOf = (definitions: readonly DefinitionNode[]) =>
  ({ kind: Kind.DOCUMENT, definitions }) as const;
const nameOf = (definition: DefinitionNode) => ('name' in definition && definition.name?.value) || '';
const namedIn = (type: TypeNode): string =>
  type.kind === Kind.NAMED_TYPE ? type.name.value : namedIn(type.type);
const serviceOf = (schema: GraphQLSchema) =>
  schema.getQueryType()?.getFields()._service as GraphQLField<unknown, unknown>;

/** A definition's fields and their arguments, or a directive's arguments. */
function membersOf(definition: DefinitionNode | Member): Member[] {
  const { fields, arguments: args } = definition as { fields?: Member[]; arguments?: Member[] };
  return (fields ?? args ?? []).flatMap((member) => [member, ...membersOf(member)]);
}

/** Whether Federation has nothing to say about a type: it has no directive and no interface. */
function isPlain(definition: DefinitionNode): definition is Plain {
  const isObject = definition.kind === Kind.OBJECT_TYPE_DEFINITION && !definition.interfaces?.length;
  if (!isObject && definition.kind !== Kind.INPUT_OBJECT_TYPE_DEFINITION) return false;
  const { fields = [] } = definition as Plain;
  return (
    new Set(fields.map(({ name }) => name.value)).size === fields.length &&
    [definition as Plain, ...membersOf(definition)].every(({ directives }) => !directives?.length)
  );
}

function throughApollo(definitions: readonly DefinitionNode[], resolvers: Resolvers): Federated {
  const module = { typeDefs: documentOf(definitions), resolvers };
  const schema = buildSubgraphSchema(module as Parameters<typeof buildSubgraphSchema>[0]);
  return { schema, sdl: (serviceOf(schema).resolve as () => { sdl: string })().sdl };
}

/** What Apollo must see: all but the plain types, and the first field of each of those that it meets. */
function outlineOf(definitions: readonly DefinitionNode[], plain: ReadonlyMap<string, Plain>) {
  const outline = definitions.filter((definition) => !plain.has(nameOf(definition)));
  const rest = new Map<string, DefinitionNode>(plain);
  for (const definition of outline) {
    const members =
      'types' in definition ? (definition.types ?? []) : membersOf(definition).map(({ type }) => type);
    for (const name of members.map(namedIn)) {
      const whole = plain.get(name);
      if (!whole || rest.get(name) !== whole) continue;
      const kind =
        whole.kind === Kind.OBJECT_TYPE_DEFINITION
          ? Kind.OBJECT_TYPE_EXTENSION
          : Kind.INPUT_OBJECT_TYPE_EXTENSION;
      outline.push({ ...whole, fields: whole.fields?.slice(0, 1) } as Plain);
      rest.set(name, { kind, name: whole.name, fields: whole.fields?.slice(1) } as DefinitionNode);
    }
  }
  return { outline, rest: [...rest.values()] };
}

function fromOutline(
  definitions: readonly DefinitionNode[],
  plain: ReadonlyMap<string, Plain>,
  resolvers: Resolvers,
): Federated {
  const { outline, rest } = outlineOf(definitions, plain);
  const outlined = throughApollo(outline, resolvers);
  const schema = extendSchema(outlined.schema, documentOf(rest), { assumeValidSDL: true });
  assertValidSchema(schema);
  const kept = parse(outlined.sdl)
    .definitions.filter((definition) => !plain.has(nameOf(definition)))
    .map(({ loc }) => outlined.sdl.slice(loc?.start, loc?.end));
  const sdl = [
    ...kept,
    ...[...plain.keys()].map((name) => printType(schema.getType(name) as GraphQLNamedType)),
  ].join('\n\n');
  serviceOf(schema).resolve = () => ({ sdl });
  return { schema, sdl };
}

/**
 * Has @apollo/subgraph make the schema and its SDL. Filters and aggregates are most of a schema and
 * would take most of its time, so they are filled in afterwards.
 */
export function federate(
  generated: readonly DefinitionNode[],
  others: readonly DefinitionNode[],
  resolvers: Resolvers,
): Federated {
  const definitions = [...generated, ...others];
  const touched = new Set([
    'Query',
    'Mutation',
    'Subscription',
    ...others.map(nameOf),
    ...Object.keys(resolvers),
  ]);
  const plain = generated.filter(isPlain).filter(({ name }) => !touched.has(name.value));
  try {
    return fromOutline(definitions, new Map(plain.map((each) => [each.name.value, each])), resolvers);
  } catch {
    // A default value or a field set looks inside a plain type, or there is a fault for Apollo to name.
    return throughApollo(definitions, resolvers);
  }
}
