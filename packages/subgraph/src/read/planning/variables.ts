import {
  type GraphQLSchema,
  getNullableType,
  getVariableValues,
  isLeafType,
  type OperationDefinitionNode,
  typeFromAST,
} from 'graphql';

type Variables = Readonly<Record<string, unknown>>;

/** Coerces an operation's variables. It gives undefined if any is wrong, and graphql-js then says how. */
export type VariableReader = (given: Variables) => Variables | undefined;

/** graphql-js works each variable's type out anew for each request, which shows in a read of one row. */
export function variableReaderOf(
  schema: GraphQLSchema,
  { variableDefinitions: definitions = [] }: OperationDefinitionNode,
): VariableReader {
  const general: VariableReader = (given) =>
    getVariableValues(schema, definitions, given, { maxErrors: 1 }).coerced;
  const leaves = definitions.flatMap(({ variable: { name }, type }) => {
    const inner = getNullableType(typeFromAST(schema, type));
    return isLeafType(inner) && !(name.value in Object.prototype) ? [{ name: name.value, type: inner }] : [];
  });
  if (leaves.length < definitions.length) return general;
  return (given) => {
    const coerced: Record<string, unknown> = {};
    for (const { name, type } of leaves) {
      const value = Object.hasOwn(given, name) ? given[name] : undefined;
      if (value === undefined || value === null) return general(given);
      try {
        coerced[name] = type.parseValue(value);
      } catch {
        return undefined;
      }
      if (coerced[name] === undefined) return undefined;
    }
    return coerced;
  };
}
