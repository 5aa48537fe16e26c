import {
  type DefinitionNode,
  type FieldDefinitionNode,
  type InputObjectTypeDefinitionNode,
  type InputValueDefinitionNode,
  Kind,
  type ObjectTypeDefinitionNode,
  type TypeNode,
} from 'graphql';
import { argumentOf, type Decorated, eachDirective } from './federation-link.js';

/** A generated definition. Its text has a line for each field. */
export interface Generated {
  readonly text: string;
  readonly node: DefinitionNode;
}

/** A schema in two parts: what Federation may have a say in, and the rest. */
export interface Outline {
  readonly definitions: readonly DefinitionNode[];
  /** Extensions with the fields that were cut off, and the types that only those lead to. */
  readonly rest: readonly DefinitionNode[];
  /** The lines of those fields, by type. */
  readonly cutLines: ReadonlyMap<string, readonly string[]>;
  /** The text of those types. */
  readonly cutTypes: readonly string[];
}

type Cuttable = InputObjectTypeDefinitionNode | ObjectTypeDefinitionNode;
type Member = FieldDefinitionNode | InputValueDefinitionNode;

export const nameOf = (definition: DefinitionNode) => ('name' in definition && definition.name?.value) || '';
const namedIn = (type: TypeNode): string =>
  type.kind === Kind.NAMED_TYPE ? type.name.value : namedIn(type.type);
const isDecorated = ({ directives }: Decorated) => Boolean(directives?.length);

/** A definition's fields and their arguments, or a directive's or field's arguments. */
function membersOf(definition: DefinitionNode | Member): Member[] {
  const { fields, arguments: args } = definition as { fields?: Member[]; arguments?: Member[] };
  return (fields ?? args ?? []).flatMap((member) => [member, ...membersOf(member)]);
}

function typesIn(definition: DefinitionNode): string[] {
  const types =
    'types' in definition ? (definition.types ?? []) : membersOf(definition).map(({ type }) => type);
  return types.map(namedIn);
}

function isCuttable({ text, node }: Generated): boolean {
  const isObject = node.kind === Kind.OBJECT_TYPE_DEFINITION && !node.interfaces?.length;
  if (!isObject && node.kind !== Kind.INPUT_OBJECT_TYPE_DEFINITION) return false;
  const { fields = [] } = node as Cuttable;
  return (
    new Set(fields.map(({ name }) => name.value)).size === fields.length &&
    text.split('\n').length === fields.length + 2
  );
}

/** The names that field sets, hand-written SDL and resolvers use. */
function namesInUse(
  all: readonly DefinitionNode[],
  handWritten: readonly DefinitionNode[],
  resolved: readonly string[],
) {
  const names = new Set([...resolved, 'Query', 'Mutation', 'Subscription', ...handWritten.map(nameOf)]);
  for (const { name } of handWritten.flatMap(membersOf)) names.add(name.value);
  eachDirective(all as readonly Decorated[], (directive) => {
    for (const word of String(argumentOf(directive, 'fields') ?? '').match(/\w+/g) ?? []) names.add(word);
  });
  return names;
}

/** Cuts each generated type after the last field that has a directive or is named elsewhere. */
export function outlineOf(
  generated: readonly Generated[],
  handWritten: readonly DefinitionNode[],
  resolved: readonly string[],
): Outline {
  const used = namesInUse([...generated.map(({ node }) => node), ...handWritten], handWritten, resolved);
  const matters = (field: Member) =>
    used.has(field.name.value) || isDecorated(field) || membersOf(field).some(isDecorated);
  const definitions = [...handWritten];
  const rest: DefinitionNode[] = [];
  const cutLines = new Map<string, string[]>();
  const unseen = new Map<string, Generated>();

  function cut({ text, node }: Generated): void {
    const { kind, name, fields = [] } = node as Cuttable;
    const kept = Math.max(1, fields.findLastIndex(matters) + 1);
    const extension =
      kind === Kind.OBJECT_TYPE_DEFINITION ? Kind.OBJECT_TYPE_EXTENSION : Kind.INPUT_OBJECT_TYPE_EXTENSION;
    definitions.push({ ...node, fields: fields.slice(0, kept) } as Cuttable);
    rest.push({ kind: extension, name, fields: fields.slice(kept) } as DefinitionNode);
    cutLines.set(name.value, text.split('\n').slice(kept + 1, -1));
  }

  for (const each of generated) {
    const node = each.node as Cuttable;
    if (!isCuttable(each)) definitions.push(node);
    else if (used.has(node.name.value) || isDecorated(node) || membersOf(node).some(isDecorated)) cut(each);
    else unseen.set(node.name.value, each);
  }
  // The list grows as it is walked.
  for (const definition of definitions) {
    for (const name of typesIn(definition)) {
      const reached = unseen.get(name);
      if (reached && unseen.delete(name)) cut(reached);
    }
  }
  const cutTypes = [...unseen.values()];
  return {
    definitions,
    rest: [...rest, ...cutTypes.map(({ node }) => node)],
    cutLines,
    cutTypes: cutTypes.map(({ text }) => text),
  };
}
