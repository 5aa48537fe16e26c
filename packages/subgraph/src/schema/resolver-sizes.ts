import {
  type GraphQLNamedType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  getNullableType,
  isAbstractType,
  isLeafType,
  isListType,
  isNonNullType,
} from 'graphql';
import { fromUserCode } from '../errors.js';
import { getOrCreate } from '../get-or-create.js';
import { isRecord, isThenable } from '../narrow.js';
import type { Engine } from '../read/engine.js';
import { plannerFor } from '../read/planning/planner.js';
import { ERROR_SIZE, OBJECT_SIZE, VALUE_SIZE } from '../read/request/answer-size.js';
import type { Request } from '../read/request/request.js';
import { HASH_TABLE_SIZE, type UserValues, userValuesOf } from '../read/request/user-values.js';

/** Counts a resolver's value, and gives it back with its promises watched. Past the limit it gives the refusal. */
export type ValueCounter = (value: unknown, request: Request, info: GraphQLResolveInfo) => unknown;

/** What a property takes in an object that graphql-js builds. */
const PROPERTY_SIZE = 3 * VALUE_SIZE;

/**
 * The size of an object without its values. It is counted before graphql-js starts on the object, which cannot be
 * stopped from visiting each of its fields. The rows of entities are counted as their results are built.
 */
function selectionSizeOf(engine: Engine, type: GraphQLNamedType): (info: GraphQLResolveInfo) => number {
  const possible = isAbstractType(type) ? engine.schema.getPossibleTypes(type) : [type];
  const names = possible.map(({ name }) => name).filter((name) => !engine.entities.has(name));
  if (names.length === 0) return () => 0;
  const known = new WeakMap<object, number>();
  const measure = (info: GraphQLResolveInfo) => {
    const planner = plannerFor(engine, info);
    const sizeAs = (name: string) =>
      planner
        .select(name, info.fieldNodes)
        .reduce((sum, { key }) => sum + PROPERTY_SIZE + key.length, OBJECT_SIZE + HASH_TABLE_SIZE);
    return planner.once(info.fieldNodes, known, () => Math.max(...names.map(sizeAs)));
  };
  return (info) => getOrCreate(known, info.fieldNodes, () => measure(info));
}

type SizeStep = (value: unknown, values: UserValues, request: Request, info: GraphQLResolveInfo) => unknown;

function stepFor(engine: Engine, type: GraphQLOutputType): SizeStep {
  const inner = getNullableType(type);
  if (isListType(inner)) {
    const countItem = valueCounter(engine, inner.ofType);
    return (value, values, request, info) => {
      if (!isRecord(value) || !(Symbol.iterator in value)) return value;
      // Even after a refusal, since an item that is a promise must not be left to reject unheard.
      const items = Array.from(value as Iterable<unknown>, (item) => countItem(item, request, info));
      values.count(OBJECT_SIZE + VALUE_SIZE * items.length);
      return items;
    };
  }
  const sizeOf = isLeafType(inner) ? undefined : selectionSizeOf(engine, inner);
  return (value, values, _request, info) => {
    if (sizeOf) values.count(sizeOf(info));
    else values.count(0, value);
    return value;
  };
}

/** Makes the counter for a field of some type. An error of a promise becomes its value, as graphql-js allows. */
export function valueCounter(engine: Engine, type: GraphQLOutputType): ValueCounter {
  const [step, isRequired] = [stepFor(engine, type), isNonNullType(type)];
  const fail = (error: unknown) => fromUserCode(error, engine.mapError);
  const count: ValueCounter = (value, request, info) => {
    const values = userValuesOf(request.responseState);
    let counted = value;
    if (isThenable(value)) return values.pending(value, (settled) => count(settled, request, info), fail);
    if (value === null || value === undefined) values.count(isRequired ? ERROR_SIZE : 0);
    else if (value instanceof Error) values.count(ERROR_SIZE);
    else counted = step(value, values, request, info);
    return values.refusal ?? counted;
  };
  return count;
}
