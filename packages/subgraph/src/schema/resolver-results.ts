import {
  assertAbstractType,
  type GraphQLNamedType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  getNamedType,
  getNullableType,
  isAbstractType,
  isListType,
} from 'graphql';
import { Model } from 'sequelize';
import { masked } from '../errors.js';
import type { Entity } from '../model/descriptions/description.js';
import { modelOf } from '../model/sequelize/internals.js';
import type { Engine } from '../read/engine.js';
import { planSelection } from '../read/planning/plan-selection.js';
import { plannerFor } from '../read/planning/planner.js';
import { ERROR_SIZE } from '../read/request/answer-size.js';
import type { Request } from '../read/request/request.js';
import { loaderOf } from '../read/request/running-requests.js';
import { PENDING_SIZE, userValuesOf } from '../read/request/user-values.js';
import { entityOfModel } from '../read/resolving/load.js';
import { completeResolverRows } from '../read/resolving/resolver-rows.js';

/** Whether a value of this type can be a row of a generated type. */
export function mayBeEntity({ entities, schema }: Engine, type: GraphQLNamedType): boolean {
  return (
    entities.has(type.name) ||
    (isAbstractType(type) && schema.getPossibleTypes(type).some(({ name }) => entities.has(name)))
  );
}

async function entityOf(
  request: Request,
  type: GraphQLNamedType,
  row: object,
  info: GraphQLResolveInfo,
): Promise<Entity | undefined> {
  const { engine, context } = request;
  const own = engine.entities.get(type.name);
  if (own) return own;
  const named = await assertAbstractType(type).resolveType?.(row, context, info, assertAbstractType(type));
  if (named) return engine.entities.get(named);
  return row instanceof Model ? entityOfModel(engine, modelOf(row)) : undefined;
}

const held = new WeakSet<object>();

/** The bytes of a row's large values. */
function sizeOfTexts(row: object): number {
  let size = 0;
  for (const value of Object.values(row))
    if (typeof value === 'string' || Buffer.isBuffer(value)) size += value.length;
  return size < PENDING_SIZE ? 0 : size;
}

/** Turns one row into its result, together with the others that the same field nodes select. */
export function completeResolverRow(
  request: Request,
  entity: Entity,
  row: object,
  info: GraphQLResolveInfo,
): Promise<unknown> {
  const planner = plannerFor(request.engine, info);
  const selectionPlan = planner.once(info.fieldNodes, entity, () =>
    planSelection(planner, entity, info.fieldNodes),
  );
  const values = userValuesOf(request.responseState);
  const load = (rows: readonly object[]) =>
    completeResolverRows(request, selectionPlan, rows).catch((error) => {
      // The rows of one batch would each get an error of their own.
      values.count(rows.length * ERROR_SIZE);
      throw values.refusal ?? masked(error);
    });
  // A row is held whole, whatever is selected of it, until everything below it has been read.
  const size = held.has(row) ? 0 : sizeOfTexts(row instanceof Model ? row.dataValues : row);
  values.count(size);
  if (values.refusal) return Promise.reject(values.refusal);
  const result = loaderOf(request, selectionPlan, load).load(row);
  if (size === 0) return result;
  held.add(row);
  return result.finally(() => {
    held.delete(row);
    values.count(-size);
  });
}

/** Turns the rows in what a hand-written resolver returned into results, at any depth of lists. */
export async function completeResolverValue(
  request: Request,
  type: GraphQLOutputType,
  given: unknown,
  info: GraphQLResolveInfo,
): Promise<unknown> {
  const value = await given;
  if (typeof value !== 'object' || value === null || value instanceof Error) return value;
  const inner = getNullableType(type);
  if (isListType(inner)) {
    const items = Symbol.iterator in value ? [...(value as Iterable<unknown>)] : undefined;
    if (!items) return value;
    const values = userValuesOf(request.responseState);
    const settled = (result: unknown) => {
      values.count(-PENDING_SIZE);
      return result;
    };
    values.count(items.length * PENDING_SIZE);
    return (
      values.refusal ??
      items.map((item) => completeResolverValue(request, inner.ofType, item, info).then(settled, settled))
    );
  }
  // A generated mutation's payload holds results already.
  if (request.responseState.typeOf(value)) return value;
  const entity = await entityOf(request, getNamedType(type), value, info);
  return entity ? completeResolverRow(request, entity, value, info) : value;
}
