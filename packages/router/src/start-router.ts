import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createGatewayRuntime } from '@graphql-hive/gateway-runtime';
import { unifiedGraphHandler } from '@graphql-hive/router-runtime';
import httpTransport from '@graphql-mesh/transport-http';
import type { StartRouterOptions } from './options.js';

/** A router that is listening. */
export interface Router {
  readonly url: string;
  /** Serves another supergraph without dropping a request. On a rejection the last one stays. */
  update(supergraph: string): Promise<void>;
  stop(): Promise<void>;
}

/** Serves a supergraph over HTTP. */
export async function startRouter(options: StartRouterOptions): Promise<Router> {
  const { port = 4000, host = '127.0.0.1', graphiql = process.env.NODE_ENV !== 'production' } = options;
  let supergraph = options.supergraph;
  const runtime = createGatewayRuntime({
    supergraph: () => supergraph,
    unifiedGraphHandler,
    transports: { http: httpTransport },
    gracefulSchemaReload: { drainTimeout: 30_000 },
    logging: false,
    landingPage: false,
    graphiql,
    renderGraphiQL: async (page) => (await import('@graphql-yoga/render-graphiql')).renderGraphiQL(page),
  });
  await runtime.getSchema();
  const server = createServer(runtime).listen(port, host);
  await once(server, 'listening');
  return {
    url: `http://${host}:${(server.address() as AddressInfo).port}/graphql`,
    async update(next) {
      supergraph = next;
      await runtime.invalidateUnifiedGraph();
    },
    async stop() {
      await new Promise((resolve) => server.close(resolve));
      await runtime.dispose();
    },
  };
}
