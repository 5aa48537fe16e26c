import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { Agent } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { send } from '../../packages/server/test/support/clients.js';
import { createDatabase, dialects } from '../support/databases.js';
import { startRelay } from '../support/relay.js';
import { createGraph } from './support/graph.js';
import { seqfed, startNode } from './support/processes.js';
import { supergraphOf } from './support/supergraph.js';

const CLIENTS = 20;

function startCommand(args, env) {
  const command = startNode([seqfed, ...args, '--port', '0'], { SEQFED_LOG_LEVEL: 'warn', ...env });
  onTestFinished(command.stop);
  return command;
}

/** Clients that write over kept-alive connections, each until something other than success comes back. */
function startLoad(url) {
  const acknowledged = [];
  const body = JSON.stringify({ query: 'mutation { createReview(input: { bookId: 1 }) { id } }' });
  async function client() {
    const agent = new Agent({ keepAlive: true });
    const request = { method: 'POST', agent, headers: { 'content-type': 'application/json' }, body };
    for (;;) {
      const answer = await send(url, request).catch((error) => error);
      if (!answer.data?.createReview) return answer.code ?? answer.text;
      acknowledged.push(Number(answer.data.createReview.id));
    }
  }
  const endings = Promise.all(Array.from({ length: CLIENTS }, client));
  async function goesOn() {
    const goal = acknowledged.length + 3 * CLIENTS;
    await Promise.race([endings, vi.waitUntil(() => acknowledged.length > goal, 60_000)]);
  }
  return { acknowledged, endings, goesOn };
}

test('SIGTERM under load, to a subgraph and then to the router, fails no accepted request', {
  timeout: 180_000,
}, async () => {
  const db = await createDatabase(dialects.includes('postgres') ? 'postgres' : 'sqlite');
  const folder = await mkdtemp(join(tmpdir(), 'seqfed-'));
  onTestFinished(() => Promise.all([db.drop(), rm(folder, { recursive: true })]));
  const graph = createGraph(db.sequelize);
  await graph.seed(0);
  const [old, next] = [1, 2].map(() =>
    startCommand(['serve', 'test/production/support/service.js'], {
      SUBGRAPH: 'reviews',
      DATABASE_URL: db.url,
    }),
  );
  const balancer = await startRelay(await old.url);
  onTestFinished(balancer.close);
  const file = join(folder, 'supergraph.graphql');
  await writeFile(file, supergraphOf([[graph.reviews(), balancer.url]]));
  const router = startCommand(['router', '--supergraph', file]);

  const load = startLoad(await router.url);
  await load.goesOn();
  balancer.retarget(await next.url);
  expect(await old.stop()).toBe(0);
  await load.goesOn();
  expect(await router.stop()).toBe(0);

  expect(await load.endings).toEqual(Array(CLIENTS).fill('ECONNREFUSED'));
  expect(load.acknowledged.length).toBeGreaterThan(6 * CLIENTS);
  const stored = await graph.Review.findAll({ order: ['id'] });
  expect(load.acknowledged.toSorted((a, b) => a - b)).toEqual(stored.map(({ id }) => id));
});
