import { Executor } from './execute.js';
import { defaultLimits } from './limits.js';
import { describe } from './model/describe.js';
import { describeWrites } from './model/describe-writes.js';
import { concreteTypes, isStored } from './model/description.js';
import { defaultNaming } from './model/naming.js';
import { Problems } from './model/problems.js';
import { sequelizeOf } from './model/sequelize-internals.js';
import { Observers } from './observers.js';
import type { Engine } from './read/engine.js';
import { attachResolvers } from './schema/attach-resolvers.js';
import { buildSchema } from './schema/build-schema.js';
import { attachEntityResolvers } from './schema/entity-resolvers.js';
import { attachMutationResolvers } from './schema/mutation-resolvers.js';
import { checkPolicies, requirementsOf } from './schema/requirements.js';
import type { Subgraph } from './subgraph.js';
import { checkSubgraphOptions, type SubgraphOptions } from './subgraph-options.js';

/**
 * Builds a federated subgraph from wrapped models. It reads no data, and throws one
 * `ConfigurationError` that lists everything wrong with its options.
 *
 * @example
 * export const subgraph = createSubgraph({ name: 'catalog', entities: [entity(Book), entity(Author)] });
 */
export function createSubgraph<Context = unknown>(given: SubgraphOptions<Context>): Subgraph<Context> {
  // From here on the context is only handed from the caller to the caller's own functions.
  const options = given as SubgraphOptions;
  const {
    name,
    resolvers = {},
    operators = {},
    authorization = {},
    composeDirectives = [],
    typeDefs,
  } = options;
  const problems = new Problems(name);
  checkSubgraphOptions(problems, options);

  const naming = { ...defaultNaming, ...options.naming };
  const limits = { ...defaultLimits, ...options.limits };
  const describer = { naming, problems, types: options.types ?? {}, warn: options.onWarning ?? console.warn };
  const entities = describe(describer, options.entities, options.families ?? {});
  const built = buildSchema(entities, {
    naming,
    problems,
    limits,
    operators,
    typeDefs,
    resolvers,
    composeDirectives,
    writables: describeWrites(describer, entities),
    errorsAsData: options.errorsAsData ?? false,
  });
  const { schema, roots } = built;
  const requirements = requirementsOf(schema, entities);
  checkPolicies(problems, requirements, authorization);
  problems.throwIfAny();

  const engine: Engine = {
    name,
    schema,
    entities: new Map(
      entities.flatMap((entity) => [entity.name, ...concreteTypes(entity)].map((type) => [type, entity])),
    ),
    requirements,
    handWritten: new Set(
      Object.entries(resolvers).flatMap(([type, fields]) =>
        Object.keys(fields).map((field) => `${type}.${field}`),
      ),
    ),
    idempotent: built.idempotent,
    limits,
    operators,
    authorization,
    transaction: options.transaction,
    preparedStatements: options.preparedStatements ?? true,
    observers: new Observers(),
  };
  attachResolvers(engine, roots, built.isGenerated);
  attachEntityResolvers(engine);
  attachMutationResolvers(engine, built.mutations);
  const executor = new Executor(engine, roots);

  return {
    name,
    sdl: built.sdl,
    schema,
    databases: [...new Set(entities.filter(isStored).map(({ table }) => sequelizeOf(table.model)))],
    execute: (operation) => executor.execute(operation),
    subscribe: (operation) => executor.subscribe(operation),
    on: (event, listener) => engine.observers.add(event, listener),
  };
}
