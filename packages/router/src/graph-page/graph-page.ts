import type { IncomingMessage, ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import { LRUCache } from 'lru-cache';
import type { Host } from '#hosting';
import type { Gateway } from '../gateway.js';
import type { Graph } from '../graph/load-graph.js';
import type { RouterOptions } from '../options.js';
import { headerSource } from '../subgraphs/headers.js';
import { drawDocument, POLICY } from './document.js';
import { type Entity, entitiesOf } from './entities.js';
import { checkHealth, type Health } from './health.js';
import { History } from './history.js';

const HEALTH_TTL = 2000;

/** Any site can point a name of its own at this machine, and would then read the page as its own. */
function isOwnName({ headers }: IncomingMessage, host: Host): boolean {
  const name =
    headers.host
      ?.replace(/:\d+$/, '')
      .replace(/^\[(.*)\]$/, '$1')
      .toLowerCase() ?? '';
  return isIP(name) !== 0 || /(^|\.)localhost$/.test(name) || name === host.settings.host;
}

/** Starts recording operations, and gives the handler of the page that shows them and the graph. */
export function createGraphPage(options: RouterOptions, host: Host, gateway: Gateway, current: () => Graph) {
  const history = new History();
  gateway.observers.add((observation) => history.record(observation));
  const headersFor = headerSource(options, host);
  const entities = new LRUCache<Graph, Entity[]>({
    max: 1,
    memoMethod: (graph) => entitiesOf(graph.supergraph),
  });
  // Subgraphs are asked only while someone is looking, and a slow one does not hold the page up again.
  const health = new LRUCache<Graph, Health[]>({
    max: 1,
    ttl: HEALTH_TTL,
    allowStale: true,
    noDeleteOnStaleGet: true,
    ignoreFetchAbort: true,
    fetchMethod: (graph) => checkHealth(graph, headersFor),
  });

  return async (req: IncomingMessage, res: ServerResponse): Promise<void> => {
    if (!isOwnName(req, host)) {
      res
        .writeHead(403, { 'content-type': 'text/plain' })
        .end('Open this page by localhost or by an IP address.');
      return;
    }
    const graph = current();
    const wanted = Number(/[?&]operation=(\d+)/.exec(req.url ?? '')?.[1]);
    const page = drawDocument({
      health: (await health.fetch(graph)) ?? [],
      entities: entities.memo(graph),
      problems: (typeof options.graphPage === 'object' && options.graphPage.problems()) || [],
      rollouts: gateway.rollouts(),
      operations: history.operations,
      chosen: history.choose(wanted),
      graphiql: options.graphiql === false ? undefined : host.settings.path,
    });
    res.writeHead(200, {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': POLICY,
      'cache-control': 'no-store',
    });
    res.end(page);
  };
}
