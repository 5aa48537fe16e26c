import { once, setMaxListeners } from 'node:events';
import { createServer } from 'node:http';
import { createGatewayRuntime } from '@graphql-hive/gateway-runtime';
import http from '@graphql-mesh/transport-http';

/** Hive's gateway on Node's HTTP server, with its defaults and no log. */
export function start({ supergraph }) {
  // All its calls to a subgraph listen to one signal, and Node warns of more than ten.
  setMaxListeners(0);
  const server = createServer(createGatewayRuntime({ supergraph, transports: { http }, logging: false }));
  return {
    async listen() {
      await once(server.listen(0, '127.0.0.1'), 'listening');
      return `http://127.0.0.1:${server.address().port}/graphql`;
    },
  };
}
