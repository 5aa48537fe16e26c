import { changeTrackerFor } from './change-tracker.js';
import { Executor } from './execute.js';
import { inspect } from './inspect.js';
import { defaultLimits } from './limits.js';
import { describe } from './model/describe/describe.js';
import type { DescribeContext } from './model/describe/describe-table.js';
import { describeWrites } from './model/describe/describe-writes.js';
import { concreteTypes, isStored } from './model/descriptions/description.js';
import { linkOwnersOf } from './model/descriptions/link-tables.js';
import { defaultNaming } from './model/options/naming.js';
import { Problems } from './model/options/problems.js';
import { sequelizeOf } from './model/sequelize/internals.js';
import { observing } from './observe-sequelize.js';
import { Observers } from './observers.js';
import type { Engine } from './read/engine.js';
import { attachResolvers } from './schema/attach-resolvers.js';
import { authDirectivesOf, checkPolicies } from './schema/auth-directives.js';
import { buildSchema } from './schema/build-schema.js';
import { attachEntityResolvers } from './schema/entity-resolvers.js';
import { attachJoinFields } from './schema/join-fields.js';
import { attachMutationResolvers } from './schema/mutation-resolvers.js';
import { attachSubscriptions } from './schema/subscription-resolvers.js';
import { warnOfSettings } from './setting-warnings.js';
import type { Subgraph } from './subgraph.js';
import { checkSubgraphOptions, modelNamesIn, type SubgraphOptions } from './subgraph-options.js';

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
  const problems = new Problems(name, modelNamesIn(options));
  checkSubgraphOptions(problems, options);

  const naming = { ...defaultNaming, ...options.naming };
  const limits = { ...defaultLimits, ...options.limits };
  const warn = options.onWarning ?? console.warn;
  const describeContext: DescribeContext = {
    naming,
    problems,
    types: options.types ?? {},
    warn(coordinate, message, cause) {
      problems.warn(coordinate, message, cause);
      warn(message);
    },
  };
  const entities = describe(describeContext, options.entities, options.families ?? {});
  const built = buildSchema(entities, {
    naming,
    problems,
    limits,
    operators,
    typeDefs,
    resolvers,
    composeDirectives,
    writables: describeWrites(describeContext, entities),
    errorsAsData: options.errorsAsData ?? false,
  });
  const { schema, roots } = built;
  const authDirectives = authDirectivesOf(schema, entities);
  checkPolicies(problems, authDirectives, authorization);
  problems.throwIfAny();

  const tables = entities.filter(isStored).map(({ table }) => table);
  const databases = [...new Set(tables.map(({ model }) => sequelizeOf(model)))];
  warnOfSettings(entities, describeContext.warn);
  const { redis, cacheSize } = options;
  const changeTracker = changeTrackerFor({
    name,
    tables,
    redis,
    cacheSize,
    eventMemory: limits.eventMemory,
    warn,
  });
  const engine: Engine = {
    name,
    schema,
    entities: new Map(
      entities.flatMap((entity) => [entity.name, ...concreteTypes(entity)].map((type) => [type, entity])),
    ),
    roots,
    authDirectives,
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
    mapError: options.mapError,
    databases,
    linkOwners: linkOwnersOf(entities),
    preparedStatements: options.preparedStatements ?? true,
    observers: new Observers(),
    cached: changeTracker && ((...read) => changeTracker.open().cache.read(...read)),
  };
  attachResolvers(engine, roots, built.isGenerated);
  attachEntityResolvers(engine);
  attachJoinFields(engine, built.joinInputType);
  attachMutationResolvers(engine, built.mutations);
  if (changeTracker) attachSubscriptions(engine, changeTracker, built.events);
  const executor = new Executor(engine, roots);

  return {
    name,
    sdl: built.sdl,
    schema,
    databases,
    warnings: problems.warnings,
    execute(operation) {
      changeTracker?.open();
      return executor.execute(operation);
    },
    subscribe: (operation) => executor.subscribe(operation),
    open: () => changeTracker?.open().bus.announce(),
    close: async ({ timeout = 0 } = {}) => changeTracker?.close(timeout),
    inspect: () => inspect(engine, entities, built.mutations),
    on: observing(engine.observers, databases),
  };
}
