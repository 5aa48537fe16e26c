import type { IncomingMessage, OutgoingHttpHeaders, Server, ServerResponse } from 'node:http';
import type { Subgraph } from '#subgraph';
import type { ServeOptions } from './options.js';

/** The options of `createHandler`: those of `serve`, less what belongs to the app's own server. */
export interface HandlerOptions<Context = unknown>
  extends Omit<ServeOptions<Context>, 'port' | 'host' | 'metrics' | 'shutdown'> {
  /** Collects metrics, for `handler.metrics()`. */
  readonly metrics?: boolean | undefined;
  /** `timeout` is the milliseconds that `stop` waits for running operations. Default: 25,000. */
  readonly shutdown?: { readonly timeout?: number | undefined } | undefined;
}

/** What the Fastify plugin uses of Fastify, which is not a dependency. */
interface FastifyApp {
  readonly server: Server;
  readonly prefix: string;
  removeAllContentTypeParsers(): void;
  addContentTypeParser(
    type: string,
    parse: (request: unknown, body: unknown, done: (error: null) => void) => void,
  ): void;
  addHook(name: 'preClose' | 'onClose', hook: () => Promise<void>): unknown;
  all(path: string, handler: (request: { raw: IncomingMessage }, reply: FastifyReply) => void): unknown;
}

interface FastifyReply {
  readonly raw: ServerResponse;
  getHeaders(): OutgoingHttpHeaders;
  hijack(): unknown;
}

/** A subgraph's GraphQL endpoint, to mount in an app. */
export interface SubgraphHandler {
  /** Answers a request as GraphQL, whatever its path. An Express route or a `node:http` listener. */
  handle(req: IncomingMessage, res: ServerResponse): void;
  /** Accepts WebSockets on a server, at the `path` option. */
  attach(server: Server): void;
  /** A Fastify plugin that does both at the `path` option, and stops the handler as the app closes. */
  fastify(app: object): Promise<void>;
  /** Whether the databases answer and the handler has not been stopped. */
  ready(): Promise<boolean>;
  /** Metrics in Prometheus's text format. */
  metrics(): Promise<string>;
  /** Ends subscriptions and waits for running operations. */
  stop(): Promise<void>;
}

/**
 * Makes a handler that serves a subgraph inside an existing app.
 *
 * @example
 * const graphql = await createHandler(subgraph, { context: ({ req }) => ({ user: req.user }) });
 * app.all('/graphql', graphql.handle);   // Express
 * app.register(graphql.fastify);         // Fastify
 */
export async function createHandler<Context>(
  subgraph: Subgraph<Context>,
  options: HandlerOptions<NoInfer<Context>> = {},
): Promise<SubgraphHandler> {
  const [hosting, { openService }] = await Promise.all([import('#hosting'), import('./open-service.js')]);
  const { host, service } = await openService(subgraph, options);
  const endpoint = hosting.createEndpoint(host, service);
  const isReady = hosting.createReadiness(host, service);
  let stopping: Promise<void> | undefined;

  function stop(): Promise<void> {
    stopping ??= endpoint.close(host.settings.shutdown.timeout);
    return stopping;
  }

  function attach(server: Server, path: string): void {
    server.on('upgrade', (req, socket, head) => {
      if (hosting.pathOf(req) === path) endpoint.upgrade(req, socket, head);
      // Another path is the app's business; with no other listener it would hang forever.
      else if (server.listenerCount('upgrade') === 1) socket.destroy();
    });
  }

  async function fastify(app: FastifyApp): Promise<void> {
    // Within this plugin only: the endpoint reads bodies itself, up to its own limit.
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', (_request, _body, done) => done(null));
    app.all(host.settings.path, (request, reply) => {
      for (const [name, value] of Object.entries(reply.getHeaders())) {
        if (value !== undefined) reply.raw.setHeader(name, value);
      }
      reply.hijack();
      endpoint.handle(request.raw, reply.raw);
    });
    attach(app.server, app.prefix + host.settings.path);
    app.addHook('preClose', async () => void endpoint.drain());
    app.addHook('onClose', stop);
  }

  return {
    handle: endpoint.handle,
    attach: (server) => attach(server, host.settings.path),
    fastify,
    ready: async () => !stopping && isReady(),
    async metrics() {
      if (!host.metrics) throw new Error('Metrics are off. Create the handler with { metrics: true }.');
      return host.metrics.text();
    },
    stop,
  };
}
