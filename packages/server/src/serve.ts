import { createServer, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { bind } from '#hosting';
import type { Subgraph } from '#subgraph';
import { startApollo } from './apollo.js';

export interface ServeOptions<Context = unknown> {
  readonly port?: number | undefined;
  readonly host?: string | undefined;
  readonly context?: ((request: { req: IncomingMessage }) => Context | Promise<Context>) | undefined;
}

/** Serves a subgraph at /graphql. */
export async function serve<Context>(subgraph: Subgraph<Context>, options: ServeOptions<Context> = {}) {
  const apollo = await startApollo(subgraph);
  const server = createServer(async (req, res) => {
    try {
      const request = (await json(req)) as { query: string };
      const contextValue = { ...(await options.context?.({ req })) };
      const { body } = await apollo.executeOperation(request, { contextValue });
      res.setHeader('content-type', 'application/json');
      res.end(JSON.stringify(body.kind === 'single' ? body.singleResult : body.initialResult));
    } catch {
      res.writeHead(400).end();
    }
  });
  const origin = await bind(server, options.port ?? 4001, options.host ?? '127.0.0.1');
  async function stop(): Promise<void> {
    await new Promise((resolve) => server.close(resolve));
    await apollo.stop();
  }
  return { url: `${origin}/graphql`, stop };
}
