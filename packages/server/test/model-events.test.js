import { createSubgraph, entity } from 'sequelize-federation';
import { describe, expect, test } from 'vitest';
import { onEveryDialect } from '../../subgraph/test/support/harness.js';
import { prepareCatalog } from './support/catalog.js';
import { allOf, codeOf, post, streamingClients, subscribed } from './support/clients.js';
import { start } from './support/start.js';

const created = 'subscription { tagCreated { name } }';

function tests(db) {
  describe.each(Object.keys(streamingClients))('over %s', (transport) => {
    const subscribe = (url, query) => subscribed(url, streamingClients[transport](url), query);

    test('a mutation reaches a subscriber', async () => {
      const { url } = await db.serve({
        entities: { Tag: { mutations: true, subscriptions: true } },
        metrics: true,
      });
      const events = await subscribe(url, created);
      await post(url, 'mutation { createTag(input: { name: "new" }) { id } }');
      expect((await events.next()).value).toEqual({ data: { tagCreated: { name: 'new' } } });
    });

    test('a subscriber that falls behind gets an unbroken run of events, and then an error', async () => {
      let release;
      const held = new Promise((resolve) => (release = resolve));
      const computed = { slowName: { type: 'String', resolve: ({ name }) => held.then(() => name) } };
      const { url } = await db.serve({
        entities: { Tag: { subscriptions: true, computed } },
        subgraph: { limits: { subscriberQueue: 3 } },
        metrics: true,
      });
      const events = await subscribe(url, 'subscription { tagCreated { slowName } }');
      const names = [...'abcdefghij'];
      for (const name of names) await db.Tag.create({ name });
      release();
      const results = await allOf(events);
      expect(codeOf(results.pop())).toBe('LIMIT_EXCEEDED');
      expect(results.map(({ data }) => data.tagCreated.slowName)).toEqual(names.slice(0, results.length));
      expect(results.length).toBeGreaterThan(0);
    });
  });

  test('of two servers of one subgraph, the last to stop closes it', async () => {
    const subgraph = createSubgraph({ name: 'tags', entities: [entity(db.Tag, { subscriptions: true })] });
    const [first, second] = [
      await start(subgraph, { metrics: true }),
      await start(subgraph, { metrics: true }),
    ];
    const events = await subscribed(second.url, streamingClients.SSE(second.url), created);
    await first.stop();
    await db.Tag.create({ name: 'late' });
    expect((await events.next()).value).toEqual({ data: { tagCreated: { name: 'late' } } });
    await second.stop();
    expect(db.sequelize.hasHook('beforeQuery')).toBeFalsy();
  });

  test('a server that stops watching statements leaves other subgraphs their events', async () => {
    const { url } = await db.serve({ entities: { Tag: { subscriptions: true } }, metrics: true });
    const events = await subscribed(url, streamingClients.SSE(url), created);
    await (await db.serve({ metrics: true })).stop();
    await db.Tag.create({ name: 'still' });
    expect((await events.next()).value).toEqual({ data: { tagCreated: { name: 'still' } } });
  });
}

onEveryDialect(prepareCatalog, tests, { only: ['sqlite'] });
