import type { GraphQLInterfaceType, GraphQLObjectType, GraphQLResolveInfo } from 'graphql';
import { assertUnionType } from 'graphql';
import { defined } from '../defined.js';
import { badInput, fromUserCode } from '../errors.js';
import { expectList, expectRecord } from '../narrow.js';
import type { Engine } from '../read/engine.js';
import { plannerFor } from '../read/planning/planner.js';
import { loaderOf, PrefetchedRoot, requestOf } from '../read/request/running-requests.js';
import { PENDING_SIZE, userValuesOf } from '../read/request/user-values.js';
import { checkRepresentations, type Representation, readEntities } from '../read/resolving/read-entities.js';
import { completeResolverRow } from './resolver-results.js';
import { valueCounter } from './resolver-sizes.js';

type ReferenceResolver = (
  representation: Representation,
  context: unknown,
  info: GraphQLResolveInfo,
) => unknown;

/** Where @apollo/subgraph keeps a type's `__resolveReference`. */
type WithReference = { apollo?: { subgraph?: { resolveReference?: ReferenceResolver } } };

function resolveReferenceOf(
  engine: Engine,
  type: GraphQLObjectType | GraphQLInterfaceType,
): ReferenceResolver {
  const handWritten = (type.extensions as WithReference).apollo?.subgraph?.resolveReference;
  const entity = engine.entities.get(type.name);
  const count = valueCounter(engine, type);
  return async (representation, context, info) => {
    const request = requestOf(engine, context, info);
    if (engine.authDirectives.has(type.name)) await request.access.require(type.name);
    if (entity && !handWritten) {
      const load = (all: readonly Representation[]) =>
        readEntities(request, plannerFor(engine, info), info.fieldNodes, all);
      return loaderOf(request, info.fieldNodes, load).load(representation);
    }
    try {
      const values = userValuesOf(request.responseState);
      const given = handWritten
        ? values.call(handWritten, () => handWritten(representation, context, info))
        : representation;
      const row = await count(given, request, info);
      if (row instanceof Error) throw row;
      return entity && row ? await completeResolverRow(request, entity, expectRecord(row), info) : row;
    } catch (error) {
      throw fromUserCode(error, engine.mapError);
    }
  };
}

const hasKey = ({ astNode, extensionASTNodes }: GraphQLInterfaceType) =>
  [astNode, ...extensionASTNodes].some((node) => node?.directives?.some(({ name }) => name.value === 'key'));

/** Gives each entity its `__resolveReference`, and makes a bad representation fail only at its own position. */
export function attachEntityResolvers(engine: Engine): void {
  const field = engine.schema.getQueryType()?.getFields()._entities;
  if (!field) return;
  const objects = assertUnionType(engine.schema.getType('_Entity')).getTypes();
  const types = [...new Set(objects.flatMap((type) => [type, ...type.getInterfaces().filter(hasKey)]))];
  for (const type of types) {
    type.extensions = {
      ...type.extensions,
      apollo: { subgraph: { resolveReference: resolveReferenceOf(engine, type) } },
    };
  }
  const names = new Set(types.map(({ name }) => name));
  const apollo = defined(field.resolve);
  field.resolve = (root, { representations }: { representations: Representation[] }, context, info) => {
    if (root instanceof PrefetchedRoot) return root.data[info.path.key];
    const request = requestOf(engine, context, info);
    checkRepresentations(request, representations);
    // Each is a promise at once, under every alias of this field.
    const values = userValuesOf(request.responseState);
    values.count((representations.length * PENDING_SIZE) / 2);
    if (values.refusal) throw values.refusal;
    return representations.map((representation, position) => {
      if (names.has(representation.__typename))
        return expectList(apollo(root, { representations: [representation] }, context, info))[0];
      return badInput(
        ['representations', position],
        `${JSON.stringify(representation.__typename)} is not an entity of this subgraph.`,
      );
    });
  };
}
