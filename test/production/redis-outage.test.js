import { expect, onTestFinished, test } from 'vitest';
import { route } from '../../packages/router/test/support/graph.js';
import { socketClient, subscribed } from '../../packages/server/test/support/clients.js';
import { start } from '../../packages/server/test/support/start.js';
import { createDatabase, dialects, setting } from '../support/databases.js';
import { dataOf } from '../support/graphql.js';
import { startRelay } from '../support/relay.js';
import { createGraph } from './support/graph.js';
import { supergraphOf } from './support/supergraph.js';

const redis = setting('TEST_REDIS_URL');
const patience = { timeout: 30_000 };

test.skipIf(!redis || !dialects.includes('postgres'))(
  'while Redis is cut off the graph reads and writes, and afterwards events and caching resume',
  async () => {
    const [db, relay] = await Promise.all([createDatabase('postgres'), startRelay(redis)]);
    onTestFinished(() => db.drop().finally(relay.close));
    const graph = createGraph(db.sequelize, { redis: relay.url, onWarning: () => {} });
    await graph.seed(1);
    const subgraphs = [graph.catalog(), graph.reviews()];
    const servers = await Promise.all(subgraphs.map((subgraph) => start(subgraph, { metrics: true })));
    const supergraph = supergraphOf(subgraphs.map((subgraph, index) => [subgraph, servers[index].url]));
    const { url } = (await route(supergraph, { rateLimit: { requests: 100_000, redis: relay.url } })).router;

    const events = await subscribed(
      servers[1].url,
      socketClient(url),
      'subscription { reviewUpdated { body } }',
    );
    const nextBody = async () => (await events.next()).value.data.reviewUpdated.body;
    const title = async () => (await dataOf(url, '{ book(id: 1) { title } }')).book.title;
    const write = (text) =>
      dataOf(
        url,
        `mutation { updateBook(id: 1, input: { title: "${text}" }) { id } updateReview(id: 1, input: { body: "${text}" }) { id } }`,
      );
    async function isCached() {
      await title();
      db.statements.length = 0;
      await title();
      return db.statements.length === 0;
    }

    await write('before');
    expect(await nextBody()).toBe('before');
    await expect.poll(isCached, patience).toBe(true);

    relay.cut();
    await write('during');
    expect([await title(), await isCached()]).toEqual(['during', false]);

    relay.restore();
    expect(await nextBody()).toBe('during');
    await expect.poll(isCached, patience).toBe(true);
    expect(await title()).toBe('during');
    await write('after');
    expect([await nextBody(), await title()]).toEqual(['after', 'after']);
  },
);
