import { ApolloServer } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { startStandaloneServer } from '@apollo/server/standalone';

/** Apollo's gateway on Apollo Server. It reports nothing and, like the others, works out no cache policy. */
export async function start({ supergraph }) {
  process.env.APOLLO_TELEMETRY_DISABLED = 'true';
  const { ApolloGateway } = await import('@apollo/gateway');
  const server = new ApolloServer({
    gateway: new ApolloGateway({ supergraphSdl: supergraph }),
    plugins: [
      ApolloServerPluginCacheControlDisabled(),
      ApolloServerPluginSchemaReportingDisabled(),
      ApolloServerPluginUsageReportingDisabled(),
    ],
  });
  const listen = { host: '127.0.0.1', port: 0 };
  return { listen: async () => (await startStandaloneServer(server, { listen })).url };
}
