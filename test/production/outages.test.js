import { createSubgraph, entity, sql } from 'sequelize-federation';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { codeOf, post, send } from '../../packages/server/test/support/clients.js';
import { start } from '../../packages/server/test/support/start.js';
import { connect, createDatabase, dialects } from '../support/databases.js';
import { startRelay } from '../support/relay.js';
import { createGraph } from './support/graph.js';

const servers = dialects.filter((dialect) => dialect !== 'sqlite');
const probe = async (url, name) => (await send(new URL(`/health/${name}`, url))).status;
const book = '{ book(id: 1) { title } }';

describe.skipIf(servers.length === 0)('when the database’s connections are cut', () => {
  describe.each(servers)('%s', (dialect) => {
    let db;
    beforeAll(async () => {
      db = await createDatabase(dialect);
      await createGraph(db.sequelize).seed(1);
    });
    afterAll(() => db.drop());

    async function startBehindRelay({ down = false } = {}) {
      const relay = await startRelay(db.url);
      if (down) relay.cut();
      const statements = [];
      const sequelize = connect(relay.url, { logging: (statement) => statements.push(statement) });
      onTestFinished(() => sequelize.close().finally(relay.close));
      const pause = dialect === 'postgres' ? sql`(SELECT 1 FROM pg_sleep(5))` : sql`SLEEP(5)`;
      const options = { computed: { pause: { type: 'Int', sql: () => pause } } };
      const subgraph = createSubgraph({
        name: 'catalog',
        entities: [entity(createGraph(sequelize).Book, options)],
      });
      return { relay, statements, ...(await start(subgraph, { production: true })) };
    }

    test('requests fail at once and readiness too, and service resumes with no restart', async () => {
      const { url, relay, statements, lines } = await startBehindRelay();
      const burst = () => Promise.all(Array.from({ length: 10 }, () => post(url, book)));
      await burst();
      // More rounds than the pool has connections, so that one lost in each would show.
      for (let round = 0; round < 6; round++) {
        statements.length = 0;
        const interrupted = post(url, '{ book(id: 1) { pause } }');
        await vi.waitUntil(() => statements.some((statement) => /sleep/i.test(statement)), {
          timeout: 20_000,
          interval: 5,
        });
        relay.cut();
        expect((await interrupted).errors).toMatchObject([{ message: 'Internal server error.' }]);
        expect(codeOf(await post(url, book))).toBe('INTERNAL_SERVER_ERROR');
        expect([await probe(url, 'ready'), await probe(url, 'live')]).toEqual([503, 200]);
        relay.restore();
        expect((await burst()).map(({ data }) => data.book?.title)).toEqual(Array(10).fill('Book 1'));
        await expect.poll(() => probe(url, 'ready'), { timeout: 20_000 }).toBe(200);
      }
      expect(lines).toContainEqual(expect.objectContaining({ level: 'warn', message: 'Not ready' }));
    });

    test('a server that starts before its database becomes ready when that does', async () => {
      const { url, relay } = await startBehindRelay({ down: true });
      expect([await probe(url, 'ready'), codeOf(await post(url, book))]).toEqual([
        503,
        'INTERNAL_SERVER_ERROR',
      ]);
      relay.restore();
      await expect.poll(() => probe(url, 'ready'), { timeout: 20_000 }).toBe(200);
      expect((await post(url, book)).data).toEqual({ book: { title: 'Book 1' } });
    });
  });
});
