import {
  defaultFieldResolver,
  defaultTypeResolver,
  type GraphQLAbstractType,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLObjectType,
  type GraphQLOutputType,
  getNamedType,
  isAbstractType,
  isLeafType,
  isObjectType,
} from 'graphql';
import { fromUserCode, masked } from '../errors.js';
import { expectRecord, isThenable } from '../narrow.js';
import type { Engine } from '../read/engine.js';
import { checkNestedArguments } from '../read/planning/check-arguments.js';
import { planRoot, type Root } from '../read/planning/plan-root.js';
import { isResolvedLater } from '../read/planning/plan-selection.js';
import { plannerFor } from '../read/planning/planner.js';
import { ERROR_SIZE } from '../read/request/answer-size.js';
import { PrefetchedRoot, requestOf } from '../read/request/running-requests.js';
import { userValuesOf } from '../read/request/user-values.js';
import { awaitEveryItem } from './await-items.js';
import { completeResolverValue, mayBeEntity } from './resolver-results.js';
import { valueCounter } from './resolver-sizes.js';

type FieldResolver = GraphQLFieldResolver<unknown, unknown>;
type ExecutableField = GraphQLField<unknown, unknown>;

/** A generated field's value is in its parent's result already, under its response key. */
const fromResult: FieldResolver = (result, _args, _context, info) => expectRecord(result)[info.path.key];

function rootResolver(engine: Engine, root: Root, definition: ExecutableField): FieldResolver {
  return async (parent, args, context, info) => {
    if (parent instanceof PrefetchedRoot) return parent.data[info.path.key];
    const planner = plannerFor(engine, info);
    const selected = { key: String(info.path.key), name: info.fieldName, nodes: info.fieldNodes, definition };
    try {
      return await planner.once(info.fieldNodes, root, () => planRoot(planner, root, selected))(
        requestOf(engine, context, info),
        args,
      );
    } catch (error) {
      throw masked(error, engine.mapError);
    }
  };
}

/** Runs a user's resolver behind its directives, counts its value, and turns the rows in that into results. */
function userResolver(
  engine: Engine,
  coordinate: string,
  resolve: FieldResolver,
  type: GraphQLOutputType | undefined,
): FieldResolver {
  const adopts = type && mayBeEntity(engine, getNamedType(type));
  const count = type && valueCounter(engine, type);
  const run: FieldResolver = (parent, args, context, info) => {
    const request = requestOf(engine, context, info);
    const values = userValuesOf(request.responseState);
    try {
      const given = values.call(run, () => resolve(parent, args, context, info));
      const counted = count ? count(given, request, info) : given;
      const isOpen = adopts && counted !== values.refusal;
      const value = isOpen ? completeResolverValue(request, info.returnType, counted, info) : counted;
      return isThenable(value) && (isOpen || !count)
        ? value.then(undefined, (error) => Promise.reject(fromUserCode(error, engine.mapError)))
        : value;
    } catch (error) {
      values.count(ERROR_SIZE);
      throw fromUserCode(error, engine.mapError);
    }
  };
  if (!engine.authDirectives.has(coordinate)) return run;
  return async (parent, args, context, info) => {
    await requestOf(engine, context, info)
      .access.require(coordinate)
      .catch((error) => Promise.reject(masked(error, engine.mapError)));
    return run(parent, args, context, info);
  };
}

/** In a result, such a field's place holds its row; or null or an error, if the caller may not read it. */
function onRow(resolve: FieldResolver): FieldResolver {
  return (result, args, context, info) => {
    const row = expectRecord(result)[info.path.key];
    return row === null || row instanceof Error ? row : resolve(row, args, context, info);
  };
}

/** What a generated type runs on a row for a field, if the field was not worked out as the row was read. */
function laterResolver(
  engine: Engine,
  type: GraphQLObjectType,
  definition: ExecutableField,
): FieldResolver | undefined {
  const field = engine.entities.get(type.name)?.fields.get(definition.name);
  if (!field || field.kind === 'external' || engine.handWritten.has(`${type.name}.${definition.name}`)) {
    return definition.resolve ?? defaultFieldResolver;
  }
  return field.kind === 'computed' && isResolvedLater(field, definition.type)
    ? (field.resolve as FieldResolver)
    : undefined;
}

/** A hand-written root does not run if a generated field below it has a bad argument. */
function checkedRoot(engine: Engine, resolve: FieldResolver): FieldResolver {
  return (parent, args, context, info) => {
    const [request, type] = [requestOf(engine, context, info), getNamedType(info.returnType).name];
    const run = () => resolve(parent, args, context, info);
    return checkNestedArguments(request, plannerFor(engine, info), type, info.fieldNodes)?.then(run) ?? run();
  };
}

function attachField(engine: Engine, type: GraphQLObjectType, field: ExecutableField): void {
  const coordinate = `${type.name}.${field.name}`;
  if (engine.entities.has(type.name)) {
    const later = laterResolver(engine, type, field);
    field.resolve = later ? onRow(userResolver(engine, coordinate, later, field.type)) : fromResult;
  } else {
    field.resolve = userResolver(engine, coordinate, field.resolve ?? defaultFieldResolver, field.type);
  }
  const isRoot = type === engine.schema.getQueryType() || type === engine.schema.getMutationType();
  if (isRoot && field.resolve && !isLeafType(getNamedType(field.type)))
    field.resolve = checkedRoot(engine, field.resolve);
  if (field.subscribe) field.subscribe = userResolver(engine, coordinate, field.subscribe, undefined);
}

function attachTypeResolver(engine: Engine, type: GraphQLAbstractType): void {
  const otherwise = type.resolveType ?? defaultTypeResolver;
  type.resolveType = (value, context, info, abstract) =>
    requestOf(engine, context, info).responseState.typeOf(value) ?? otherwise(value, context, info, abstract);
}

/** Gives the generated fields their resolvers, and fits the hand-written ones in among them. */
export function attachResolvers(
  engine: Engine,
  roots: ReadonlyMap<string, Root>,
  isGenerated: (type: string) => boolean,
): void {
  const query = engine.schema.getQueryType();
  for (const type of Object.values(engine.schema.getTypeMap())) {
    if (isAbstractType(type) && mayBeEntity(engine, type)) attachTypeResolver(engine, type);
    if (!isObjectType(type) || type.name.startsWith('__')) continue;
    const around = isGenerated(type.name) && !engine.entities.has(type.name);
    for (const field of Object.values(type.getFields())) {
      const root = type === query && !field.resolve ? roots.get(field.name) : undefined;
      if (root) field.resolve = rootResolver(engine, root, field);
      else if (around) field.resolve = fromResult;
      else if (type !== query || !['_entities', '_service'].includes(field.name))
        attachField(engine, type, field);
      awaitEveryItem(engine, field, root !== undefined || field.resolve === fromResult);
    }
  }
}
