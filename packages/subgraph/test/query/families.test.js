import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { describe, expect, test } from 'vitest';
import { ask, onEveryDialect, resolveEntities, statementsOf, subgraphOf } from '../support/harness.js';
import { idsOf } from './support.js';

const parents = [1, 2, 3];

/** Parent 1 has posts 1 to 5, parent 2 has 6 to 10 and parent 3 has none, by every route. */
const posts = [
  ['Sea', 'news', 30, '2021-01-10', 1],
  ['Salt', 'essay', 10, '2021-01-20', 2],
  ['Tide', 'news', null, '2021-03-05', null],
  ['Reef', null, 30, null, 1],
  ['Sand', 'essay', 50, '2022-07-01', 2],
  ...[1, 2, 3, 4, 5].map((views) => [`Hill ${views}`, 'news', views, '2023-01-01', 1]),
].map(([title, kind, views, day, writerId], index) => {
  const parent = index < 5 ? 1 : 2;
  return { title, kind, views, day, writerId, blogId: parent, siteId: parent, cityCode: `city ${parent}` };
});

async function prepare({ sequelize }) {
  const [Blog, Topic, Writer] = ['Blog', 'Topic', 'Writer'].map((name) =>
    sequelize.define(name, { name: DataTypes.STRING }),
  );
  const Post = sequelize.define(
    'Post',
    {
      title: DataTypes.STRING,
      kind: DataTypes.ENUM('news', 'essay'),
      views: DataTypes.INTEGER,
      day: DataTypes.DATEONLY,
      siteId: DataTypes.INTEGER,
      cityCode: DataTypes.STRING,
    },
    // PostgreSQL reads a page for each parent in one way with an index, and in another without.
    { indexes: [{ fields: ['blogId'] }] },
  );
  const Filing = sequelize.define('Filing', { position: DataTypes.INTEGER });
  const Comment = sequelize.define('Comment', { stars: DataTypes.INTEGER });
  Blog.hasMany(Post, { as: 'posts', foreignKey: 'blogId' });
  Topic.belongsToMany(Post, { as: 'posts', through: Filing, foreignKey: 'topicId', otherKey: 'postId' });
  Post.belongsTo(Writer, { as: 'writer', foreignKey: 'writerId' });
  Post.hasMany(Comment, { as: 'comments', foreignKey: 'postId' });
  await sequelize.sync();
  for (const model of [Blog, Topic, Writer])
    await model.bulkCreate(['Zed', 'Ann', 'Max'].map((name) => ({ name })));
  await Post.bulkCreate(posts);
  await Filing.bulkCreate(
    posts.map(({ blogId }, index) => ({ topicId: blogId, postId: index + 1, position: 100 - index })),
  );
  await Comment.bulkCreate(
    [
      [2, 5],
      [2, 5],
      [2, 2],
      [4, 1],
      [4, 2],
      [5, 5],
    ].map(([postId, stars]) => ({ postId, stars })),
  );
  const references = {
    site: { type: 'Site', key: { id: 'siteId' }, inverse: 'posts' },
    city: { type: 'City', key: { id: 'cityCode' }, inverse: 'posts' },
  };
  const others = [Blog, Topic, Writer, Filing, Comment].map((model) => entity(model));
  return { subgraph: subgraphOf([entity(Post, { references }), ...others]) };
}

const local = (root) => async (db, field) => (await ask(db.subgraph, `{ ${root} { ${field} } }`))[root];
const inverse = (type, prefix) => (db, field) =>
  resolveEntities(
    db.subgraph,
    `... on ${type} { ${field} }`,
    parents.map((id) => ({ __typename: type, id: `${prefix}${id}` })),
  );

/** How each place is asked for all its parents, how many statements find those, and what narrows a root to parent 1. */
const places = [
  ['a root', async (db, field) => [await ask(db.subgraph, `{ ${field} }`)], 0, 'blogId: { eq: 1 }'],
  ['a to-many', local('blogs'), 1],
  [
    'a to-many of one parent',
    async (db, field) => [(await ask(db.subgraph, `{ blog(id: 1) { ${field} } }`)).blog],
    1,
  ],
  ['a many-to-many', local('topics'), 1],
  ['an inverse', inverse('Site', ''), 0],
  ['an inverse by a text key', inverse('City', 'city '), 0],
];

onEveryDialect(prepare, (db) => {
  describe.each(places)('at %s', (_, read, forParents, narrowing = '') => {
    /** The field's value for each parent. It must take just so many statements for all of them. */
    async function field(family, { filter = '', args = '', selection, statements = 1 }) {
      const text = `it: posts${family}(filter: { ${narrowing} ${filter} } ${args}) { ${selection} }`;
      let found;
      const run = await statementsOf(db, async () => {
        found = await read(db, text);
      });
      expect(run).toHaveLength(forParents + statements);
      return found.map(({ it }) => it);
    }
    const expectEach = (found, expected) => expect(found).toEqual(expected.slice(0, found.length));
    const list = async (options) => (await field('', { selection: 'id', ...options })).map(idsOf);

    test.each([
      ['views: { gte: 30 }', [1, 4, 5]],
      ['or: [{ title: { istartsWith: "sa" } }, { kind: { isNull: true } }]', [2, 4, 5]],
      ['and: [{ views: { gt: 10 } }, { views: { lt: 50 } }]', [1, 4]],
      ['views: { neq: 30 }', [2, 5]],
      ['not: { views: { eq: 30 } }', [2, 3, 5]],
      ['day: { year: { eq: 2021 }, month: { eq: 1 } }', [1, 2]],
      ['writer: { name: { eq: "Ann" } }', [2, 5]],
      ['not: { writer: {} }', [3]],
      ['comments: { some: { stars: { eq: 5 } } }', [2, 5]],
      ['comments: { every: { stars: { eq: 5 } } }', [1, 3, 5]],
      ['comments: { none: { stars: { eq: 5 } } }', [1, 3, 4]],
      ['commentsAggregate: { count: { gt: 1 }, avg: { stars: { gte: 4 } } }', [2]],
      ['commentsAggregate: { countDistinct: { stars: { eq: 2 } } }', [2, 4]],
      ['commentsAggregate: { variance: { stars: { gt: 2.9, lt: 3.1 } } }', [2]],
      ['commentsAggregate: { sum: { stars: { isNull: true } } }', [1, 3]],
    ])('filters by %s', async (filter, ids) => {
      expect((await list({ filter }))[0]).toEqual(ids);
    });

    test.each([
      ['{ views: ASC }', [2, 1, 4, 5, 3]],
      ['{ views: DESC }', [3, 5, 1, 4, 2]],
      ['{ views: ASC_NULLS_FIRST }', [3, 2, 1, 4, 5]],
      ['{ views: DESC_NULLS_LAST }', [5, 1, 4, 2, 3]],
      ['[{ kind: ASC }, { title: DESC }]', [3, 1, 5, 2, 4]],
      ['[{ writer: { name: ASC } }, { id: DESC }]', [5, 2, 4, 1, 3]],
      ['{ commentsAggregate: { count: DESC } }', [2, 4, 5, 1, 3]],
      ['{ commentsAggregate: { avg: { stars: DESC_NULLS_LAST } } }', [5, 2, 4, 1, 3]],
      ['{ commentsAggregate: { stddev: { stars: ASC } } }', [4, 2, 1, 3, 5]],
    ])('sorts by %s, and pages in that order', async (orderBy, ids) => {
      expect((await list({ args: `orderBy: ${orderBy}` }))[0]).toEqual(ids);
      const page = async (args) =>
        (
          await field('Connection', {
            args: `orderBy: ${orderBy} ${args}`,
            selection: 'edges { cursor node { id } }',
          })
        )[0].edges;
      const [, { cursor }] = await page('first: 2');
      const nodes = async (args) => idsOf((await page(args)).map(({ node }) => node));
      expect(await nodes(`first: 2, after: "${cursor}"`)).toEqual(ids.slice(2, 4));
      expect(await nodes(`last: 2, before: "${cursor}"`)).toEqual(ids.slice(0, 1));
    });

    test('limit and offset count within each parent', async () => {
      expectEach(await list({ args: 'limit: 2, offset: 1' }), [[2, 3], [7, 8], []]);
      expectEach(await list({ args: 'limit: 0' }), [[], [], []]);
    });

    const connection = async (args, statements) => {
      const selection = 'nodes { id } pageInfo { hasPreviousPage hasNextPage }';
      const pages = await field('Connection', { args, selection, statements });
      return pages.map(({ nodes, pageInfo }) => [
        pageInfo.hasPreviousPage,
        idsOf(nodes),
        pageInfo.hasNextPage,
      ]);
    };
    const empty = [false, [], false];

    test('a connection pages from either end, and by number', async () => {
      expectEach(await connection('first: 2'), [[false, [1, 2], true], [false, [6, 7], true], empty]);
      expectEach(await connection('last: 2'), [[true, [4, 5], false], [true, [9, 10], false], empty]);
      expectEach(await connection('first: 3, last: 1'), [[true, [3], true], [true, [8], true], empty]);
      expectEach(await connection('first: 2, offset: 3', 2), [
        [true, [4, 5], false],
        [true, [9, 10], false],
        empty,
      ]);
    });

    test('pageInfo knows what lies behind a cursor', async () => {
      const [{ pageInfo }] = await field('Connection', {
        args: 'first: 3',
        selection: 'pageInfo { startCursor endCursor }',
      });
      const { startCursor, endCursor } = pageInfo;
      expectEach(await connection(`after: "${endCursor}"`, 2), [
        [true, [4, 5], false],
        [false, [6, 7, 8, 9, 10], false],
        empty,
      ]);
      expectEach(await connection(`last: 1, before: "${endCursor}"`, 2), [
        [true, [2], true],
        [false, [], true],
        empty,
      ]);
      expect((await connection(`after: "${startCursor}", before: "${endCursor}"`, 3))[0]).toEqual([
        true,
        [2],
        true,
      ]);
    });

    test('totalCount is of the whole filtered set, and alone reads no rows', async () => {
      const options = { filter: 'views: { gt: 1 }', args: 'first: 1' };
      const counts = async (more) =>
        (await field('Connection', { ...options, ...more })).map(({ totalCount }) => totalCount);
      expectEach(await counts({ selection: 'totalCount' }), [4, 4, 0]);
      expectEach(await counts({ selection: 'totalCount nodes { id }', statements: 2 }), [4, 4, 0]);
    });

    test('a page past the end has no rows and the true totalCount', async () => {
      const selection = 'totalCount edges { cursor } pageInfo { hasNextPage endCursor }';
      const [page] = await field('Connection', { args: 'first: 2, offset: 50', selection, statements: 2 });
      expect(page).toEqual({ totalCount: 5, edges: [], pageInfo: { hasNextPage: false, endCursor: null } });
    });

    test('an aggregate has every function', async () => {
      const functions = ['countDistinct', 'sum', 'avg', 'min', 'max', 'variance', 'stddev'];
      const found = await field('Aggregate', {
        selection: `count ${functions.map((name) => `${name} { views }`)}`,
      });
      const close = (variance) => [variance, Math.sqrt(variance)].map((value) => expect.closeTo(value, 9));
      expectEach(
        found.map((each) => [each.count, ...functions.map((name) => each[name].views)]),
        [
          [5, 3, 120, 30, 10, 50, ...close(800 / 3)],
          [5, 5, 15, 3, 1, 5, ...close(2.5)],
          [0, 0, null, null, null, null, null, null],
        ],
      );
    });

    const groups = async (args, key) =>
      (await field('Groups', { args, selection: `key { ${key} } count sum { views }` })).map((each) =>
        each.map((group) => [...Object.values(group.key), group.count, group.sum.views]),
      );

    test('groups come in the order of their keys', async () => {
      expectEach(await groups('by: kind', 'kind'), [
        [
          ['news', 2, 30],
          ['essay', 2, 60],
          [null, 1, 30],
        ],
        [['news', 5, 15]],
        [],
      ]);
    });

    test('groups take buckets, having, an ordering and a page', async () => {
      const quarters = 'by: [day, kind], buckets: { day: QUARTER }, having: { sum: { views: { gte: 15 } } }';
      expectEach(
        await groups(
          `${quarters}, orderBy: [{ sum: { views: DESC } }, { key: { day: DESC } }], limit: 2, offset: 1`,
          'day kind',
        ),
        [
          [
            [null, null, 1, 30],
            ['2021-01-01', 'news', 2, 30],
          ],
          [],
          [],
        ],
      );
    });
  });

  test('the edges of a many-to-many have their link rows, for one more statement', async () => {
    const query = '{ topics { postsConnection(last: 1) { edges { through { position } node { id } } } } }';
    const statements = await statementsOf(db, async () => {
      expect(
        (await ask(db.subgraph, query)).topics.map(({ postsConnection }) => postsConnection.edges),
      ).toEqual([
        [{ through: { position: 96 }, node: { id: '5' } }],
        [{ through: { position: 91 }, node: { id: '10' } }],
        [],
      ]);
    });
    expect(statements).toHaveLength(3);
  });

  test('each set of arguments on a level is read apart', async () => {
    const query =
      '{ blogs(limit: 2) { top: posts(orderBy: { views: DESC_NULLS_LAST }, limit: 1) { id } first: posts(limit: 1) { id } } }';
    const statements = await statementsOf(db, async () => {
      const { blogs } = await ask(db.subgraph, query);
      expect(blogs.map(({ top, first }) => idsOf([...top, ...first]))).toEqual([
        [5, 1],
        [10, 6],
      ]);
    });
    expect(statements).toHaveLength(3);
  });
});
