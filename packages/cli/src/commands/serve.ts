import { resolve } from 'node:path';
import { loadSubgraphModule, serveModule } from '../modules/subgraph-module.js';
import { type Address, forProduction } from '../production.js';
import { type Terminal, withProgress } from '../terminal.js';

export default async function serve(
  options: Address & { readonly module: string },
  terminal: Terminal,
): Promise<void> {
  const loaded = await withProgress(
    terminal,
    `Loading ${options.module}`,
    loadSubgraphModule(resolve(options.module)),
  );
  const stopped = terminal.untilStopped();
  const server = await serveModule(loaded, (given) => forProduction(given, options));
  terminal.print(`${loaded.subgraph.name} is ready at ${server.url}`);
  await stopped;
  await server.stop();
  // The module may have closed them itself, on the same signal.
  await Promise.allSettled(loaded.subgraph.databases.map((database) => database.close()));
}
