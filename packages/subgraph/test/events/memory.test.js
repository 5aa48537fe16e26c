import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { setting } from '../../../../test/support/databases.js';
import { onEveryDialect } from '../support/harness.js';
import { listen, liveSubgraph, relayTo } from '../support/subscribers.js';

const redisUrl = setting('TEST_REDIS_URL');
const wide = 'x'.repeat(100_000);
const tooMuch = { extensions: { code: 'LIMIT_EXCEEDED', limit: 'eventMemory' } };

async function prepare({ sequelize }) {
  const Shelf = sequelize.define('Shelf', { essay: DataTypes.TEXT });
  const Note = sequelize.define('Note', { body: DataTypes.TEXT });
  Note.belongsTo(Shelf, { as: 'shelf', foreignKey: 'shelfId' });
  await sequelize.sync();
  await Shelf.create({ essay: wide });
  return { Shelf, Note };
}

onEveryDialect(
  prepare,
  (db) => {
    const notes = (options) =>
      liveSubgraph([entity(db.Note, { subscriptions: true }), entity(db.Shelf)], {
        limits: { eventMemory: 1_000_000 },
        ...options,
      });

    test.each([
      ['wide rows', { body: wide }, 'body', { body: wide }],
      ['what others have read for them', { shelfId: 1 }, 'shelf { essay }', { shelf: { essay: wide } }],
    ])(
      'a subscriber whose waiting events hold too much in %s is ended alone',
      async (_, row, field, event) => {
        const subgraph = notes();
        const slow = await listen(subgraph, 'noteCreated { id }');
        const quick = await listen(subgraph, `noteCreated { ${field} }`);
        for (let count = 0; count < 25; count++) {
          await db.Note.create(row);
          expect(await quick.next()).toEqual(event);
        }
        await expect(slow.next()).rejects.toMatchObject(tooMuch);
      },
    );

    test('an event that waits for many subscribers counts once, and those who leave give their room back', async () => {
      const subgraph = notes();
      for (let round = 0; round < 4; round++) {
        const all = await Promise.all(
          Array.from({ length: 15 }, () => listen(subgraph, 'noteCreated { id }')),
        );
        for (let count = 0; count < 3; count++) await db.Note.create({ body: wide });
        for (const { take } of all.slice(1)) expect(await take(3)).toHaveLength(3);
        for (const { stream } of all) await stream.return();
      }
    });

    test('results that have not been sent count together, and those who hold the most make room', async () => {
      const subgraph = notes();
      const large = await Promise.all(
        Array.from({ length: 20 }, () => listen(subgraph, 'noteCreated { shelf { essay } }')),
      );
      const small = await listen(subgraph, 'noteCreated { shelfId }');
      await db.Note.create({ shelfId: 1 });
      for (const { next } of [small, ...large]) await next();
      await subgraph.close();
      const [own, ...others] = await Promise.allSettled([small, ...large].map(({ next }) => next()));
      const ended = others.flatMap(({ reason }) => reason ?? []);
      expect(own.status).toBe('fulfilled');
      expect(ended.length).toBeGreaterThanOrEqual(10);
      expect(ended.length).toBeLessThan(20);
      for (const error of ended) expect(error).toMatchObject(tooMuch);
    });

    test('a subscriber whose result would not fit even alone is ended', async () => {
      const copies = Array.from({ length: 12 }, (_, at) => `a${at}: essay`).join(' ');
      const greedy = await listen(notes(), `noteCreated { shelf { ${copies} } }`);
      await db.Note.create({ shelfId: 1 });
      await expect(greedy.next()).rejects.toMatchObject(tooMuch);
    });

    test('subscribers who keep up all get an event whose results would not fit at once', async () => {
      const subgraph = notes();
      const all = await Promise.all(
        Array.from({ length: 40 }, () => listen(subgraph, 'noteCreated { shelf { essay } }')),
      );
      const taken = all.map(({ take }) => take(Number.POSITIVE_INFINITY));
      await db.Note.create({ shelfId: 1 });
      await subgraph.close();
      expect(await Promise.all(taken)).toEqual(all.map(() => [{ shelf: { essay: wide } }]));
    });

    test.runIf(redisUrl)('events that would take too much while Redis is away become a gap', async () => {
      const relay = await relayTo(redisUrl);
      const name = `notes${process.pid}`;
      const created = await listen(notes({ name, redis: relay.url, onWarning() {} }), 'noteCreated { body }');
      await db.Note.create({ body: wide });
      expect(await created.next()).toEqual({ body: wide });
      relay.cut();
      for (let count = 0; count < 11; count++) await db.Note.create({ body: wide });
      relay.restore();
      await expect(created.next()).rejects.toThrow('Events have been missed.');
    });
  },
  { only: ['sqlite'] },
);
