import { parse, subscribe } from 'graphql';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, fieldsOf, onEveryDialect, problemsOf, refusal } from '../support/harness.js';
import { listen, liveSubgraph } from '../support/subscribers.js';

async function prepare({ sequelize }) {
  const Book = sequelize.define('Book', { title: DataTypes.STRING });
  const Line = sequelize.define('Line', { text: DataTypes.STRING });
  Line.removeAttribute('id');
  await sequelize.sync();
  return { Book, Line };
}

const titled = (...titles) => titles.map((title) => ({ title }));

onEveryDialect(
  prepare,
  (db) => {
    const books = (options, own) => liveSubgraph([entity(db.Book, { subscriptions: true, ...own })], options);

    test('generates the events that are asked for, beside hand-written ones', () => {
      expect(fieldsOf(books(), 'Subscription')).toEqual({
        bookCreated: 'Book!',
        bookUpdated: 'Book!',
        bookDeleted: 'Book!',
      });
      const options = {
        typeDefs: 'type Subscription { tick: Int }',
        naming: { event: (singular, kind) => `${kind}_${singular}` },
      };
      expect(fieldsOf(books(options, { subscriptions: ['deleted'] }), 'Subscription')).toEqual({
        deleted_book: 'Book!',
        tick: 'Int',
      });
      expect(books({}, { subscriptions: false }).schema.getSubscriptionType()).toBeUndefined();
    });

    test('says what is wrong with the options', () => {
      const entities = [
        entity(db.Book, { subscriptions: ['create'], cache: { ttl: 5 } }),
        entity(db.Line, { subscriptions: true, cache: true }),
        entity(db.Book, { name: 'Tome', subscriptions: 'all' }),
      ];
      expect(problemsOf(entities, { redis: 'user:hunter2@cache', cacheSize: 0 })).toEqual([
        'redis: expected a URL such as redis://127.0.0.1:6379.',
        'cacheSize: expected a whole number of bytes above 0, and got 0.',
        expect.stringMatching(/^Book.subscriptions.create: there is no such event. Did you mean "created"/),
        expect.stringMatching(/^Book.cache.ttl: there is no such option./),
        'Book.cache: expected a time above 0, such as { ttlSeconds: 60 }.',
        'Line: subscriptions need a primary key, or "keys".',
        'Line.cache: expected a time above 0, such as { ttlSeconds: 60 }.',
        'Book.subscriptions: expected true, or a list of created, updated, deleted.',
      ]);
    });

    test('a slow subscriber gets what its queue held and then an error, and holds up nobody', async () => {
      const subgraph = books({ limits: { subscriberQueue: 2 } });
      const slow = await listen(subgraph, 'bookCreated { title }');
      const quick = await listen(subgraph, 'bookCreated { title }');
      for (const title of ['a', 'b', 'c', 'd']) {
        await db.Book.create({ title });
        expect(await quick.next()).toEqual({ title });
      }
      expect(await slow.take(2)).toEqual(titled('a', 'b'));
      await expect(slow.next()).rejects.toMatchObject({
        message: 'The subscriber has fallen too far behind: the limit "subscriberQueue" is 2.',
        extensions: { code: 'LIMIT_EXCEEDED' },
      });
      expect(await slow.next()).toBeUndefined();
    });

    test('leaving ends a pull that is waiting, and pulls that overlap keep their order', async () => {
      const created = await listen(books(), 'bookCreated { title }');
      const pulls = [created.next(), created.next(), created.next()];
      await db.Book.bulkCreate(titled('a', 'b'));
      expect(await Promise.all(pulls.slice(0, 2))).toEqual(titled('a', 'b'));
      await created.stream.return();
      expect(await pulls[2]).toBeUndefined();
    });

    test('the schema subscribes in any server, and refuses to execute a subscription', async () => {
      const subgraph = books();
      const query = 'subscription { bookCreated { title } }';
      const stream = await subscribe({ schema: subgraph.schema, document: parse(query) });
      await db.Book.create({ title: 'plain' });
      expect((await stream.next()).value).toEqual({ data: { bookCreated: { title: 'plain' } } });
      expect(await refusal(subgraph, query)).toMatchObject({ code: 'BAD_USER_INPUT' });
    });

    test('hooks are added only when asked for, never to a model, and close takes them away', async () => {
      const hooksOn = ({ options }) => Object.values(options.hooks).flat().length;
      books({}, { subscriptions: false });
      expect(hooksOn(db.sequelize)).toBe(0);
      const subgraph = books();
      expect([hooksOn(db.sequelize), hooksOn(db.Book)]).toEqual([2, 0]);
      await subgraph.close();
      await subgraph.close();
      expect(hooksOn(db.sequelize)).toBe(0);
    });

    test('a subgraph that is used after close works again, with nothing stale', async () => {
      const subgraph = books({}, { cache: { ttlSeconds: 600 } });
      const count = async () => (await ask(subgraph, '{ booksAggregate { count } }')).booksAggregate.count;
      const before = await count();
      await subgraph.close();
      await db.Book.create({ title: 'unseen' });
      expect(await count()).toBe(before + 1);
      const created = await listen(subgraph, 'bookCreated { title }');
      await db.Book.create({ title: 'seen' });
      expect(await created.all()).toEqual(titled('seen'));
    });
  },
  { only: ['sqlite'] },
);
