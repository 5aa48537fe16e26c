import { type ArgumentNode, BREAK, type FieldNode, getArgumentValues, Kind, visit } from 'graphql';
import { defined } from '../../defined.js';
import { getOrCreate } from '../../get-or-create.js';
import type { Arguments } from '../engine.js';
import type { Request } from '../request/request.js';
import type { SelectedField } from './planner.js';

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

function readerOf({ definition, nodes }: SelectedField): ArgumentReader {
  if (!definition) return () => ({});
  const node = defined(nodes[0]);
  const names = new Set(node.arguments?.filter(holdsVariable).map(({ name }) => name.value));
  const part = (varies: boolean) => ({
    ...definition,
    args: definition.args.filter(({ name }) => names.has(name) === varies),
  });
  const constant = getArgumentValues(part(false), node);
  const varying = part(true);
  if (names.size === 0) return () => constant;
  const general: ArgumentReader = (variables) =>
    Object.assign(getArgumentValues(varying, node, variables), constant);
  // Most often an argument is a variable and nothing more, which has been coerced already.
  const whole = (node.arguments ?? []).flatMap(({ name, value }) =>
    value.kind === Kind.VARIABLE ? [[name.value, value.name.value] as const] : [],
  );
  if (whole.length < names.size || whole.flat().some((name) => name in Object.prototype)) return general;
  return (variables) => {
    const args: Record<string, unknown> = Object.assign({}, constant);
    for (const [name, variable] of whole) {
      args[name] = variables[variable];
      if (args[name] === undefined || args[name] === null) return general(variables);
    }
    return args;
  };
}

const readers = new WeakMap<SelectedField, ArgumentReader>();

/** Arguments that are written out are read once for all requests. */
export function argumentsOf(selected: SelectedField, request: Request): Arguments {
  return getOrCreate(readers, selected, () => readerOf(selected))(request.variables);
}
