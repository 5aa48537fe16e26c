import type { RunningServer } from '#hosting';
import type { Subgraph } from '#subgraph';
import type { ServeOptions } from './options.js';

/**
 * Serves a subgraph on Apollo Server, by default at http://127.0.0.1:4001/graphql.
 *
 * @example
 * const { url, stop } = await serve(subgraph, {
 *   port: 4001,
 *   jwt: { secret: process.env.JWT_SECRET },
 *   context: ({ auth }) => ({ userId: auth?.subject }),
 * });
 * process.once('SIGTERM', stop);
 */
export async function serve<Context>(
  subgraph: Subgraph<Context>,
  options: ServeOptions<NoInfer<Context>> = {},
): Promise<RunningServer> {
  // Loaded here, so that a program that only builds a schema does not pay for a server.
  const [{ listen }, { openService }] = await Promise.all([import('#hosting'), import('./open-service.js')]);
  const { host, service } = await openService(subgraph, options);
  return listen(host, service);
}
