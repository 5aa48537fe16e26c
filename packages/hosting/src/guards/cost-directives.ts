import {
  type ConstDirectiveNode,
  type DocumentNode,
  type FieldNode,
  type GraphQLField,
  type GraphQLInputField,
  type GraphQLNamedType,
  type GraphQLSchema,
  getNamedType,
  isAbstractType,
  isInputObjectType,
  isInterfaceType,
  isObjectType,
  TypeInfo,
  valueFromASTUntyped,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import { limitExceeded } from '../request-errors.js';
import type { ParsedOperation } from '../service.js';
import type { EffectiveLimits } from '../settings.js';
import { type CostOf, estimateRows, type FieldCost } from './estimate-rows.js';

/** Gives an operation's estimate, and throws if it is past `limits.estimatedRows`. */
export type CostCheck = (operation: Pick<ParsedOperation, 'document' | 'definition' | 'variables'>) => number;

/** What federation's `@cost` and `@listSize` are called in a schema, without the `@`. */
interface DirectiveNames {
  readonly cost: readonly string[];
  readonly listSize: readonly string[];
}

type CostedField = GraphQLField<unknown, unknown>;
type Directed = { readonly directives?: readonly ConstDirectiveNode[] | undefined } | null | undefined;

function argumentsOn(nodes: readonly Directed[], names: readonly string[]): Map<string, unknown> | undefined {
  const use = nodes.flatMap((node) => node?.directives ?? []).find(({ name }) => names.includes(name.value));
  return use && new Map(use.arguments?.map(({ name, value }) => [name.value, valueFromASTUntyped(value)]));
}

const strings = (value: unknown) => [value ?? []].flat().map(String);

function largest(values: readonly unknown[]): number | undefined {
  const numbers = values.filter((value) => typeof value === 'number');
  return numbers.length > 0 ? Math.max(...numbers) : undefined;
}

/** Reads the two directives for one use of a field. */
function createCostReader(schema: GraphQLSchema, names: DirectiveNames) {
  const weightOn = (...nodes: Directed[]) => largest([argumentsOn(nodes, names.cost)?.get('weight')]);
  const typeWeight = (type: GraphQLNamedType) =>
    largest(
      (isAbstractType(type) ? schema.getPossibleTypes(type) : [type]).map((one) =>
        weightOn(one.astNode, ...one.extensionASTNodes),
      ),
    );

  /** The weight of an argument or input field that is given, with those of the input fields inside it. */
  function inputWeight(
    input: Pick<GraphQLInputField, 'astNode' | 'type'> | undefined,
    value: unknown,
  ): number {
    if (!input || value === undefined || value === null) return 0;
    const type = getNamedType(input.type);
    const own = weightOn(input.astNode) ?? typeWeight(type) ?? 0;
    if (!isInputObjectType(type)) return own;
    const entries = [value].flat(Infinity).flatMap((item) => Object.entries(item ?? {}));
    return entries.reduce((sum, [name, inner]) => sum + inputWeight(type.getFields()[name], inner), own);
  }

  return (field: CostedField, argument: (name: string) => unknown): FieldCost => {
    const listSize = argumentsOn([field.astNode], names.listSize);
    const slices = strings(listSize?.get('slicingArguments')).map(
      (name) => argument(name) ?? field.args.find((input) => input.name === name)?.defaultValue,
    );
    const sizedFields = strings(listSize?.get('sizedFields'));
    return {
      weight: weightOn(field.astNode) ?? typeWeight(getNamedType(field.type)),
      argumentWeight: field.args.reduce((sum, input) => sum + inputWeight(input, argument(input.name)), 0),
      size: largest(slices) ?? largest([listSize?.get('assumedSize')]),
      sizedFields: sizedFields.length > 0 ? sizedFields : undefined,
    };
  };
}

/** The definitions that each field of a document may run: for an interface's field, those of its members too. */
function definitionsIn(document: DocumentNode, schema: GraphQLSchema): Map<FieldNode, CostedField[]> {
  const definitions = new Map<FieldNode, CostedField[]>();
  const types = new TypeInfo(schema);
  const Field = (node: FieldNode) => {
    const parent = types.getParentType();
    if (!isObjectType(parent) && !isInterfaceType(parent)) return;
    const owners = isInterfaceType(parent) ? [parent, ...schema.getPossibleTypes(parent)] : [parent];
    definitions.set(
      node,
      owners.flatMap((owner) => owner.getFields()[node.name.value] ?? []),
    );
  };
  visit(document, visitWithTypeInfo(types, { Field }));
  return definitions;
}

/** Repeats the host's estimate with a schema's `@cost` and `@listSize`. It does nothing if the schema defines neither. */
export function createCostCheck(
  schema: GraphQLSchema,
  { estimatedRows }: EffectiveLimits,
  names: DirectiveNames,
): CostCheck {
  if (![...names.cost, ...names.listSize].some((name) => schema.getDirective(name))) return () => 0;
  const sizedFields = new Set(
    Object.values(schema.getTypeMap())
      .flatMap((type): CostedField[] =>
        isObjectType(type) || isInterfaceType(type) ? Object.values(type.getFields()) : [],
      )
      .flatMap(({ astNode }) => strings(argumentsOn([astNode], names.listSize)?.get('sizedFields'))),
  );

  const read = createCostReader(schema, names);
  const known = new WeakMap<DocumentNode, Map<FieldNode, CostedField[]>>();
  return ({ document, definition, variables }) => {
    const definitions = known.get(document) ?? definitionsIn(document, schema);
    known.set(document, definitions);
    const costOf: CostOf = (node, argument) => {
      const costs = definitions.get(node)?.map((field) => read(field, argument)) ?? [];
      return {
        weight: largest(costs.map(({ weight }) => weight)),
        argumentWeight: largest(costs.map(({ argumentWeight }) => argumentWeight)),
        size: largest(costs.map(({ size }) => size)),
        sizedFields: costs.find((cost) => cost.sizedFields)?.sizedFields,
      };
    };
    const rows = estimateRows(document, definition, variables, { costOf, sizedFields });
    if (rows <= estimatedRows) return rows;
    throw limitExceeded(
      'estimatedRows',
      `By @cost and @listSize, the operation is estimated at ${rows} rows; the limit is ${estimatedRows}. Ask for less.`,
    );
  };
}
