import { type ArgumentNode, BREAK, type FieldNode, getArgumentValues, visit } from 'graphql';
import { remembered } from '../remembered.js';
import type { Arguments, Selected } from './planner.js';
import type { Request } from './request.js';

function holdsVariable(argument: ArgumentNode): boolean {
  let found = false;
  const Variable = () => {
    found = true;
    return BREAK;
  };
  visit(argument, { Variable });
  return found;
}

/** Whether none of a field's arguments holds a variable. */
export const isConstant = ({ arguments: args = [] }: FieldNode) => !args.some(holdsVariable);

type ArgumentReader = (variables: Request['variables']) => Arguments;

function readerOf({ definition, nodes }: Selected): ArgumentReader {
  if (!definition) return () => ({});
  const node = nodes[0] as FieldNode;
  const names = new Set(node.arguments?.filter(holdsVariable).map(({ name }) => name.value));
  const part = (varies: boolean) => ({
    ...definition,
    args: definition.args.filter(({ name }) => names.has(name) === varies),
  });
  const constant = getArgumentValues(part(false), node);
  const varying = part(true);
  if (names.size === 0) return () => constant;
  return (variables) => Object.assign(getArgumentValues(varying, node, variables), constant);
}

const readers = new WeakMap<Selected, ArgumentReader>();

/** Arguments that are written out are read once for all requests. */
export function argumentsOf(selected: Selected, request: Request): Arguments {
  return remembered(readers, selected, () => readerOf(selected))(request.variables);
}
