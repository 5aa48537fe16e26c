import { type GraphQLInputObjectType, type GraphQLNamedType, getNamedType, isInputObjectType } from 'graphql';
import { type Data, isData, type Path } from '../../result.js';
import type { Crossing } from '../../supergraph/joins.js';
import { isLogical, type JoinGraph } from './join-graph.js';

/** A filter or an ordering, or a part of one. Its path starts with the argument's name. */
export interface TypedInput {
  readonly value: unknown;
  readonly type: GraphQLNamedType | undefined;
  readonly path: Path;
  /** It is under an odd number of `not` and `none`. */
  readonly negative: boolean;
}

/** The value that an input gives to a crossing's field. */
export interface CrossingUse extends TypedInput {
  readonly crossing: Crossing;
  /** The whole filter of the near rows that it is about, if they have one. */
  readonly nearFilter: TypedInput | undefined;
}

/** Whether the subgraph that gets an input answers a crossing's field by itself. */
export type LocalTest = (crossing: Crossing) => boolean;

const negates = (type: GraphQLInputObjectType, field: string) =>
  field === 'not' || (field === 'none' && !type.getFields().not);

/** Takes the crossings out of an input. For an ordering, `filter` is the filter of the rows that it sorts. */
export function splitInput(
  graph: JoinGraph,
  input: TypedInput,
  isLocal: LocalTest,
  filter: TypedInput | undefined,
): { rest: unknown; uses: CrossingUse[] } {
  const uses: CrossingUse[] = [];
  function strip(at: TypedInput, nearFilter: TypedInput | undefined): unknown {
    const { value, type, path } = at;
    if (!isData(value) || !isInputObjectType(type) || !graph.inputs.has(type.name)) return value;
    if (Array.isArray(value))
      return value.map((item, index) => strip({ ...at, value: item, path: [...path, index] }, nearFilter));
    const rest: Data = {};
    for (const [field, inner] of Object.entries(value)) {
      const part = {
        value: inner,
        type: getNamedType(type.getFields()[field]?.type),
        path: [...path, field],
        negative: at.negative !== negates(type, field),
      };
      const crossing = graph.crossingAt(type.name, field);
      if (crossing && !isLocal(crossing)) uses.push({ ...part, crossing, nearFilter });
      else rest[field] = strip(part, isLogical(field) ? nearFilter : asFilter(part));
    }
    return rest;
  }
  return { rest: strip(input, asFilter(input) ?? filter), uses };
}

const asFilter = (input: TypedInput) => (input.path[0] === 'filter' ? input : undefined);

/** The conditions of a filter that every row must pass and that cross nowhere. Undefined if there is none. */
export function ownConditions(graph: JoinGraph, filter: TypedInput, isLocal: LocalTest): Data | undefined {
  if (!isData(filter.value)) return undefined;
  const entries = Object.entries(filter.value).flatMap(([field, value]): [string, unknown][] => {
    if (field === 'and' && Array.isArray(value)) {
      const each = value.map((item) => ownConditions(graph, { ...filter, value: item }, isLocal));
      // Each keeps its place in the list, which an error names.
      return each.some(Boolean) ? [[field, each.map((item) => item ?? {})]] : [];
    }
    const { uses } = splitInput(graph, { ...filter, value: { [field]: value } }, isLocal, undefined);
    return uses.length === 0 ? [[field, value]] : [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Every crossing that an input may use, those inside other crossings included. */
export function crossingsIn(graph: JoinGraph, input: TypedInput): Crossing[] {
  const { uses } = splitInput(graph, input, () => false, undefined);
  return uses.flatMap((use) => [use.crossing, ...crossingsIn(graph, use)]);
}
