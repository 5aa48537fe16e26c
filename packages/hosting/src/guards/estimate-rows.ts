import {
  type DocumentNode,
  type FieldNode,
  Kind,
  type OperationDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
  type ValueNode,
} from 'graphql';

const pageSizes = new Set(['limit', 'first', 'last']);

/**
 * The rows that an operation asks for, if every page were full. Only the sizes that it gives count:
 * a list without one counts as a single row, since its default says nothing of what the client expects.
 */
export function estimateRows(
  { definitions }: DocumentNode,
  operation: OperationDefinitionNode,
  variables: Readonly<Record<string, unknown>> | undefined,
): number {
  const fragments = new Map<string, SelectionSetNode>();
  for (const node of definitions) {
    if (node.kind === Kind.FRAGMENT_DEFINITION) fragments.set(node.name.value, node.selectionSet);
  }
  const defaults = new Map(
    operation.variableDefinitions?.map(({ variable, defaultValue }) => [variable.name.value, defaultValue]),
  );
  const estimated = new Map<string, number>();

  function numberOf(value: ValueNode | undefined): unknown {
    if (value?.kind === Kind.INT) return Number(value.value);
    if (value?.kind !== Kind.VARIABLE) return undefined;
    const name = value.name.value;
    return variables && Object.hasOwn(variables, name) ? variables[name] : numberOf(defaults.get(name));
  }

  function sizeOf(field: FieldNode): number {
    let size = 1;
    for (const { name, value } of field.arguments ?? []) {
      const given = pageSizes.has(name.value) ? numberOf(value) : undefined;
      if (typeof given === 'number') size = Math.max(size, given);
    }
    return size;
  }

  function ofFragment(name: string): number {
    if (!estimated.has(name)) {
      // A cycle meets this placeholder and ends; validation reports it.
      estimated.set(name, 0);
      estimated.set(name, ofSet(fragments.get(name)));
    }
    return estimated.get(name) ?? 0;
  }

  function ofSelection(node: SelectionNode): number {
    if (node.kind === Kind.FRAGMENT_SPREAD) return ofFragment(node.name.value);
    if (node.kind === Kind.INLINE_FRAGMENT) return ofSet(node.selectionSet);
    return node.selectionSet ? sizeOf(node) * (1 + ofSet(node.selectionSet)) : 0;
  }

  function ofSet(set: SelectionSetNode | undefined): number {
    return set?.selections.reduce((rows, node) => rows + ofSelection(node), 0) ?? 0;
  }

  return ofSet(operation.selectionSet);
}
