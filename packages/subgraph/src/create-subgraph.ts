import { buildSubgraphSchema, printSubgraphSchema } from '@apollo/subgraph';
import { execute, type GraphQLError, parse, subscribe, validate } from 'graphql';
import { Observers } from './observers.js';
import type { Operation, Subgraph } from './subgraph.js';

type Resolvers = Extract<Parameters<typeof buildSubgraphSchema>[0], { typeDefs: unknown }>['resolvers'];

export interface SubgraphOptions {
  readonly name: string;
  readonly entities: readonly never[];
  readonly typeDefs: string;
  readonly resolvers?: Resolvers;
}

/** Builds a subgraph from hand-written type definitions and resolvers. */
export function createSubgraph<Context = unknown>(options: SubgraphOptions): Subgraph<Context> {
  const link = 'extend schema @link(url: "https://specs.apollo.dev/federation/v2.0", import: ["@key"])';
  const sdl = options.typeDefs.includes('@link') ? options.typeDefs : `${link}\n${options.typeDefs}`;
  const schema = buildSubgraphSchema({ typeDefs: parse(sdl), resolvers: options.resolvers ?? {} });
  const observers = new Observers();

  async function run<Result>(
    operation: Operation<Context>,
    runner: (args: Parameters<typeof execute>[0]) => Result | Promise<Result>,
  ) {
    const { query, variables, operationName, context } = operation;
    try {
      const document = typeof query === 'string' ? parse(query) : query;
      const errors = validate(schema, document);
      if (errors.length > 0) return { errors };
      return await runner({
        schema,
        document,
        operationName,
        variableValues: variables,
        contextValue: context,
      });
    } catch (error) {
      return { errors: [error as GraphQLError] };
    }
  }

  return {
    name: options.name,
    sdl: printSubgraphSchema(schema),
    schema,
    databases: [],
    execute: (operation) => run(operation, execute),
    subscribe: (operation) => run(operation, subscribe),
    on: (name, listener) => observers.add(name, listener),
  };
}
