import { createRequire } from 'node:module';
import DataLoader from 'dataloader';
import { DataTypes } from 'sequelize';
import { createSubgraph, entity, sql } from 'sequelize-federation';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../test/support/databases.js';
import { ask, onEveryDialect, refusal, run } from '../../subgraph/test/support/harness.js';
import { post } from './support/clients.js';
import { start } from './support/start.js';

const limits = { answerSize: 1_000_000 };
const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const aliases = (count, field) => times(count, (index) => `a${index}: ${field}`).join(' ');
const wide = 'x'.repeat(20_000);

/** 200 posts that all have the same wide tag, and the same narrow one. The database is far smaller than the limit. */
async function prepare({ sequelize }) {
  const Post = sequelize.define('Post', { title: DataTypes.STRING }, { timestamps: false });
  const Tag = sequelize.define('Tag', { body: DataTypes.TEXT }, { timestamps: false });
  const Link = sequelize.define('Link', {}, { timestamps: false });
  Post.belongsToMany(Tag, { through: Link, as: 'tags' });
  Post.hasMany(Link, { as: 'links' });
  Link.belongsTo(Tag, { as: 'tag', foreignKey: 'TagId' });
  await sequelize.sync();
  await Post.bulkCreate(times(200, (index) => ({ title: `Post ${index}` })));
  await Tag.bulkCreate([{ body: wide }, { body: 'narrow' }]);
  await Link.bulkCreate(times(400, (index) => ({ PostId: (index >> 1) + 1, TagId: (index % 2) + 1 })));
  const subgraph = (options, post) =>
    createSubgraph({ name: 'posts', limits, entities: [entity(Post, post), entity(Tag)], ...options });
  return { Post, subgraph };
}

/** The repeats of the wide tag are refused, and a few of them, or many of the narrow one, come whole and in order. */
async function expectRepeatsBounded(subgraph) {
  expect((await refusal(subgraph, '{ posts(limit: 200) { tags { body } } }')).limit).toBe('answerSize');
  const few = await ask(subgraph, '{ posts(limit: 3) { tags(orderBy: [{ id: DESC }]) { body } } }');
  expect(few.posts).toEqual(times(3, () => ({ tags: [{ body: 'narrow' }, { body: wide }] })));
  for (const limit of [20, 200]) {
    const query = `{ posts(limit: ${limit}, orderBy: [{ id: DESC }]) { title tags(offset: 1) { body } } }`;
    expect((await ask(subgraph, query)).posts).toEqual(
      times(limit, (index) => ({ title: `Post ${199 - index}`, tags: [{ body: 'narrow' }] })),
    );
  }
}

describe.each([
  ['joined', { association: 'tags' }],
  ['separate', { association: 'links', separate: true, include: ['tag'] }],
])("a scope's %s include", (_, include) =>
  onEveryDialect(prepare, (db) => {
    test('is counted as its rows arrive', async () => {
      const afterFind = vi.fn();
      db.Post.addScope('defaultScope', { include: [include] }, { override: true });
      db.Post.addHook('afterFind', afterFind);
      expect((await refusal(db.subgraph(), '{ posts(limit: 200) { title } }')).limit).toBe('answerSize');
      expect(afterFind).not.toHaveBeenCalled();
      expect((await ask(db.subgraph(), '{ posts(limit: 10) { title } }')).posts).toHaveLength(10);
      expect(afterFind.mock.calls[0][0][0][include.association]).toHaveLength(2);
    });
  }),
);

describe('SQLite', () =>
  onEveryDialect(
    prepare,
    (db) => {
      test.each(['a file', 'memory'])('never hands over more than the limit from %s', async (place) => {
        const sequelize = place === 'memory' ? connect('sqlite::memory:') : db.sequelize;
        if (place === 'memory') onTestFinished(() => sequelize.close());
        const { subgraph } = place === 'memory' ? await prepare({ sequelize }) : db;
        const connection = await sequelize.connectionManager.getConnection({});
        const { all } = connection;
        let largest = 0;
        connection.all = (...args) =>
          all.call(connection, ...args.slice(0, -1), (error, rows) => {
            largest = Math.max(largest, JSON.stringify(rows ?? []).length);
            args.at(-1)(error, rows);
          });
        await expectRepeatsBounded(subgraph());
        const computed = { tag: { type: 'String', sql: () => sql`(SELECT body FROM Tags WHERE id = 1)` } };
        expect((await refusal(subgraph({}, { computed }), '{ posts { tag } }')).limit).toBe('answerSize');
        expect(largest).toBeLessThan(limits.answerSize);
      });
    },
    { only: ['sqlite'] },
  ));

// It needs compiling, so a client of `pg` stands in for it, and is treated as one that has no socket to watch.
const pg = createRequire(import.meta.url)('pg');
let largestResult = 0;
class NativeClient extends pg.Client {
  native = {};
  query(text, ...rest) {
    const callback = rest.at(-1);
    if (typeof callback !== 'function') return super.query(text, ...rest);
    return super.query(text, ...rest.slice(0, -1), (error, result) => {
      largestResult = Math.max(largestResult, JSON.stringify(result ?? []).length);
      callback(error, result);
    });
  }
}

describe.each([
  ['', {}],
  [' with a search path', { prependSearchPath: true }],
])('pg-native%s', (_, dialectOptions) =>
  onEveryDialect(
    prepare,
    (db) => {
      test('is never sent more than the limit', async () => {
        await expectRepeatsBounded(db.subgraph());
        const filter = `{ title: { notIn: ["it's; SELECT", "\\\\'; --"] } }`;
        expect((await ask(db.subgraph(), `{ posts(filter: ${filter}) { id } }`)).posts).toHaveLength(100);
        expect(largestResult).toBeLessThan(limits.answerSize);
      });
    },
    {
      only: ['postgres'],
      native: true,
      dialectModule: { native: { ...pg, Client: NativeClient } },
      dialectOptions,
    },
  ),
);

describe("the application's own functions", () =>
  onEveryDialect(
    prepare,
    (db) => {
      const items = times(500, (id) => ({ id }));
      const text = vi.fn(() => wide);
      const later = vi.fn(async () => wide);
      const small = vi.fn(async () => 1);
      const broken = vi.fn(() => {
        throw new Error('No.');
      });
      const list = vi.fn(() => items);
      const rows = vi.fn(() => times(200, (index) => ({ id: index + 1, title: 'Post' })));
      const functions = [text, later, small, broken, list, rows];
      const typeDefs = `
        type Item @key(fields: "id") { id: Int, text: String, small: Int, broken: Int, items: [Item!]! }
        extend type Post { text: String, later: String }
        type Query { text: String, later: String, items: [Item], rows: [Post], promises: [String] }
        type Subscription { tick: Item }`;
      const resolvers = {
        Query: {
          ...{ text, later, rows, items: list },
          promises: () => [...times(100, () => wide), Promise.reject(new Error('No.'))],
        },
        Item: { text, small, broken, items: list },
        Post: { text, later },
        Subscription: { tick: { subscribe: () => ReadableStream.from([{ tick: {} }, { tick: {} }]) } },
      };
      const computed = {
        shown: { type: 'String', needs: [], resolve: text },
        awaited: { type: 'String', needs: [], resolve: later },
      };
      const subgraph = () => db.subgraph({ typeDefs, resolvers }, { computed });
      const references = `[${times(500, (id) => `{ __typename: "Item", id: ${id} }`)}]`;

      test.each([
        ['aliases', `{ ${aliases(500, 'text')} }`, 60],
        ['aliases of an async resolver', `{ ${aliases(500, 'later')} }`, 100],
        ['rows', '{ posts(limit: 200) { text } }', 60],
        ['rows of an async resolver', '{ posts(limit: 200) { later } }', 100],
        ['aliases of a computed field', `{ post(id: 1) { ${aliases(500, 'shown')} } }`, 60],
        ['rows of an async computed field', '{ posts(limit: 200) { awaited } }', 100],
        ['lists in lists', '{ items { items { items { id } } } }', 40],
        ['aliases without a resolver', `{ items { ${aliases(500, '__typename')} } }`, 1],
        [
          'representations',
          `{ _entities(representations: ${references}) { ... on Item { ${aliases(500, 'id')} } } }`,
          0,
        ],
        ['promises that are pending', `{ items { ${aliases(20, 'small')} } }`, 1000],
        ['errors', `{ items { ${aliases(20, 'broken')} } }`, 1000],
        ['rows that resolvers return', `{ ${aliases(500, 'rows { title }')} }`, 500],
        ['a list with a promise that rejects', '{ promises }', 0],
      ])('are stopped soon after the limit, when multiplied by %s', async (_, query, mostCalls) => {
        for (const each of functions) each.mockClear();
        const { data, errors } = await run(subgraph(), query);
        expect(errors.map(({ extensions }) => extensions.limit)).toEqual(['answerSize']);
        expect(Object.values(data ?? {}).filter(Boolean)).toEqual([]);
        expect(functions.flatMap(({ mock }) => mock.calls).length).toBeLessThanOrEqual(mostCalls);
      });

      test('long lists in lists come whole, though graphql-js would start on all their items at once', async () => {
        const own = { ...resolvers, Query: { items: () => items.slice(0, 12) } };
        const data = await ask(
          db.subgraph({ typeDefs, resolvers: own, limits: { answerSize: 2_000_000 } }),
          '{ items { items { id } } }',
        );
        expect(data.items).toEqual(times(12, () => ({ items })));
      });

      test('are held to the limit in each event', async () => {
        const events = await subgraph().subscribe({
          query: `subscription { tick { ${aliases(500, 'text')} } }`,
        });
        for (const { value } of [await events.next(), await events.next()])
          expect(value).toMatchObject({ data: null, errors: [{ extensions: { limit: 'answerSize' } }] });
      });

      test('are answered within the limit, and a DataLoader of theirs gets one batch', async () => {
        const load = vi.fn(async (ids) => ids);
        const loader = new DataLoader(load);
        const own = { ...resolvers, Item: { small: ({ id }) => loader.load(id) } };
        const data = await ask(db.subgraph({ typeDefs, resolvers: own }), '{ items { small } }');
        expect(data.items).toEqual(items.map(({ id }) => ({ small: id })));
        expect(load).toHaveBeenCalledTimes(1);
        expect((await ask(subgraph(), '{ posts(limit: 10) { text later shown awaited } }')).posts).toEqual(
          times(10, () => ({ text: wide, later: wide, shown: wide, awaited: wide })),
        );
      });

      test('a federated trace that does not fit is left out, and its answer comes', async () => {
        const { url } = await start(subgraph(), { limits: { memory: 4_000_000 } });
        const traced = (query) => post(url, query, { 'apollo-federation-include-trace': 'ftv1' });
        const large = await traced(`{ posts(limit: 200) { ${aliases(20, 'title')} } }`);
        expect([large.data.posts.length, large.errors, large.extensions]).toEqual([
          200,
          undefined,
          undefined,
        ]);
        expect((await traced('{ posts { title } }')).extensions.ftv1).toBeTypeOf('string');
        expect((await traced(`{ ${aliases(500, 'text')} }`)).errors).toHaveLength(1);
      });
    },
    { only: ['sqlite'] },
  ));
