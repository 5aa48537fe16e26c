import { ApolloServer, type ApolloServerPlugin } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import type { Subgraph } from '#subgraph';

/** Starts an Apollo Server whose operations run through `subgraph.execute`. */
export async function startApollo(subgraph: Subgraph): Promise<ApolloServer> {
  const plugins: ApolloServerPlugin[] = [
    ApolloServerPluginCacheControlDisabled(),
    ApolloServerPluginInlineTraceDisabled(),
    ApolloServerPluginLandingPageDisabled(),
    ApolloServerPluginSchemaReportingDisabled(),
    ApolloServerPluginUsageReportingDisabled(),
  ];
  const apollo = new ApolloServer({
    gateway: {
      onSchemaLoadOrUpdate(announce) {
        announce({ apiSchema: subgraph.schema, coreSupergraphSdl: subgraph.sdl });
        return () => {};
      },
      load: async () => ({
        executor: ({ source, request: { variables, operationName }, context }) =>
          subgraph.execute({ query: source, variables, operationName, context }),
      }),
      stop: async () => {},
    },
    plugins,
    stopOnTerminationSignals: false,
    includeStacktraceInErrorResponses: false,
  });
  await apollo.start();
  return apollo;
}
