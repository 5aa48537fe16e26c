import { type DocumentNode, Kind } from 'graphql';

/** What clients can no longer send, because same-named inputs merge into only what all of them have. */
export interface LostInput {
  readonly type: string;
  /** Coordinates of input fields or enum values, such as `StringFilter.icontains`. */
  readonly lost: readonly string[];
  /** The subgraphs whose definition is the smaller one. */
  readonly missingFrom: readonly string[];
  readonly message: string;
}

type MembersByType = Map<string, Set<string>>;

/**
 * `merged` is the composed schema, if there is one. It tells which enums were cut down, as only those used
 * for input are.
 */
export function findLostInputs(
  subgraphs: readonly { readonly name: string; readonly typeDefs: DocumentNode }[],
  merged: DocumentNode | undefined,
): LostInput[] {
  const kept = merged && membersOf(merged, true);
  const defined = subgraphs.map(({ name, typeDefs }) => ({
    name,
    types: membersOf(typeDefs, kept !== undefined),
  }));
  const types = new Set(defined.flatMap((subgraph) => [...subgraph.types.keys()]));

  return [...types].sort().flatMap((type) => {
    const owners = defined.flatMap(({ name, types }) =>
      types.has(type) ? { name, members: types.get(type) } : [],
    );
    const all = new Set(owners.flatMap(({ members = [] }) => [...members]));
    const names = [...all].filter(
      (name) => !kept?.get(type)?.has(name) && owners.some(({ members }) => !members?.has(name)),
    );
    if (names.length === 0) return [];
    const lost = names.map((name) => `${type}.${name}`);
    const missingFrom = owners
      .filter(({ members }) => names.some((name) => !members?.has(name)))
      .map(({ name }) => name);
    const message =
      `Clients cannot use ${lost.join(', ')}: inputs of one name merge into what they share, ` +
      `and ${type} has less in ${missingFrom.join(' and ')}. ${advice(type)}`;
    return { type, lost, missingFrom, message };
  });
}

const SCALAR_FILTER =
  /^(ID|String|Int|Float|Boolean|BigInt|Decimal|DateTime|Date|Time|UUID|JSON)(List)?Filter$/;

function advice(type: string): string {
  const rename = 'Give one of them another name';
  if (SCALAR_FILTER.test(type)) {
    return `${rename}: in createSubgraph, set naming.scalarFilter, such as (scalar) => 'Catalog' + scalar + 'Filter'.`;
  }
  if (type.endsWith('Filter')) {
    return `${rename}: in createSubgraph, naming.filter names an entity's filter and naming.scalarFilter a value's.`;
  }
  return `${rename}: the naming option of createSubgraph names every generated type.`;
}

function membersOf({ definitions }: DocumentNode, withEnums: boolean): MembersByType {
  const types: MembersByType = new Map();
  const add = (type: string, members: readonly { name: { value: string } }[] = []) =>
    types.set(type, new Set([...(types.get(type) ?? []), ...members.map(({ name }) => name.value)]));
  for (const node of definitions) {
    if (node.kind === Kind.INPUT_OBJECT_TYPE_DEFINITION || node.kind === Kind.INPUT_OBJECT_TYPE_EXTENSION) {
      add(node.name.value, node.fields);
    } else if (
      withEnums &&
      (node.kind === Kind.ENUM_TYPE_DEFINITION || node.kind === Kind.ENUM_TYPE_EXTENSION)
    ) {
      add(node.name.value, node.values);
    }
  }
  return types;
}
