import { DataTypes, Op } from 'sequelize';
import { entity } from 'sequelize-federation';
import { describe, expect, test } from 'vitest';
import {
  ask,
  fieldsOf,
  onEveryDialect,
  resolveEntities,
  run,
  statementsOf,
  subgraphOf,
} from '../support/harness.js';

const { STRING, INTEGER, BOOLEAN } = DataTypes;
const ids = (...numbers) => numbers.map((id) => ({ id: String(id) }));

async function prepare({ sequelize }) {
  const Author = sequelize.define('Author', { name: STRING });
  const Post = sequelize.define('Post', { title: STRING, draft: BOOLEAN, views: INTEGER });
  const Reply = sequelize.define('Reply', { spam: BOOLEAN });
  const authorId = { name: 'authorId', allowNull: false };
  Author.hasMany(Post, { as: 'posts', foreignKey: authorId });
  Post.belongsTo(Author, { as: 'author', foreignKey: authorId });
  Post.hasMany(Reply, { as: 'replies', foreignKey: 'postId' });
  Reply.belongsTo(Post, { as: 'post', foreignKey: 'postId' });
  await sequelize.sync();
  await Author.bulkCreate([{ name: 'Ada' }, { name: 'Ben' }]);
  const posts = [
    [1, 'a $$ b', false, 1],
    [1, 'Two', false, 2],
    [2, 'Three', false, 4],
    [2, 'Secret', true, 80],
    [2, 'Secret', true, 160],
  ];
  await Post.bulkCreate(posts.map(([authorId, title, draft, views]) => ({ authorId, title, draft, views })));
  await Reply.bulkCreate([
    { postId: 1, spam: false },
    { postId: 1, spam: true },
    { postId: 4, spam: false },
  ]);
  const withRules = (rules) =>
    subgraphOf(
      [Author, Post, Reply].map((model) =>
        entity(model, rules[model.name] && { access: { read: rules[model.name] } }),
      ),
    );
  return { withRules, subgraph: withRules({ Post: async ({ admin }) => admin || { draft: false } }) };
}

onEveryDialect(prepare, (db) => {
  test('a hidden row looks missing, by key, through _entities and through a to-one', async () => {
    expect(await ask(db.subgraph, '{ post(id: 4) { id } reply(id: 3) { post { id } } }')).toEqual({
      post: null,
      reply: { post: null },
    });
    const representations = [4, 3].map((id) => ({ __typename: 'Post', id }));
    expect(await resolveEntities(db.subgraph, '... on Post { id }', representations)).toEqual([
      null,
      ...ids(3),
    ]);
    expect(
      await resolveEntities(db.subgraph, '... on Post { id }', representations, { admin: true }),
    ).toEqual(ids(4, 3));
  });

  test('hidden rows affect no match, order or count', async () => {
    const query = `{
      secretive: authors(filter: { posts: { some: { title: { eq: "Secret" } } } }) { id }
      open: authors(filter: { posts: { every: { draft: { eq: false } } } }) { id }
      prolific: authors(filter: { postsAggregate: { count: { gt: 2 } } }) { id }
      ranked: authors(orderBy: [{ postsAggregate: { count: DESC } }]) { id }
      replies(orderBy: [{ post: { views: DESC_NULLS_LAST } }]) { id }
      postsConnection { totalCount }
      postsAggregate { sum { views } }
      postsGroups(by: [draft]) { count }
    }`;
    expect(await ask(db.subgraph, query)).toEqual({
      secretive: [],
      open: ids(1, 2),
      prolific: [],
      ranked: ids(1, 2),
      replies: ids(1, 2, 3),
      postsConnection: { totalCount: 3 },
      postsAggregate: { sum: { views: 7 } },
      postsGroups: [{ count: 3 }],
    });
    expect(await ask(db.subgraph, query, { context: { admin: true } })).toMatchObject({
      secretive: ids(2),
      open: ids(1),
      prolific: ids(2),
      ranked: ids(2, 1),
      replies: ids(3, 1, 2),
    });
  });

  test('a rule on the third level applies there, and only there', async () => {
    const subgraph = db.withRules({ Reply: () => ({ spam: false }) });
    const { authors } = await ask(subgraph, '{ authors { posts { replies { id } } } }');
    expect(authors.map(({ posts }) => posts.map(({ replies }) => replies))).toEqual([
      [ids(1), []],
      [[], ids(3), []],
    ]);
  });

  test('a rule is asked once a request, and again for the next with the same context', async () => {
    let calls = 0;
    const subgraph = db.withRules({ Post: () => ++calls === 1 });
    const [query, context] = ['{ posts { id author { posts { id } } } postsAggregate { count } }', {}];
    expect((await ask(subgraph, query, { context })).postsAggregate.count).toBe(5);
    expect((await ask(subgraph, query, { context })).postsAggregate.count).toBe(0);
    expect(calls).toBe(2);
  });

  test("concurrent callers of one operation never get each other's rule", async () => {
    const subgraph = db.withRules({ Post: async ({ authorId }) => ({ authorId }) });
    const callers = [1, 2, 1, 2, 2, 1];
    const answers = await Promise.all(
      callers.map((authorId) => ask(subgraph, '{ posts { id } }', { context: { authorId } })),
    );
    expect(answers.map(({ posts }) => posts)).toEqual(
      callers.map((authorId) => (authorId === 1 ? ids(1, 2) : ids(3, 4, 5))),
    );
  });

  test.each([
    [{ title: 'a $$ b' }, [1]],
    [{ title: { [Op.like]: '%$$%' } }, [1]],
    [{ [Op.or]: [{ views: { [Op.gt]: 100 } }, { id: [1, 2] }] }, [1, 2, 5]],
    [{ title: { [Op.in]: ['?', '$1', "'", 'Two'] } }, [2]],
    [{ id: [] }, []],
  ])('a rule may be any where: %o', async (where, expected) => {
    const { posts } = await ask(
      db.withRules({ Post: () => where }),
      '{ posts(filter: { views: { gt: 0 } }) { id } }',
    );
    expect(posts).toEqual(ids(...expected));
  });

  test('rules of one form share their SQL, and each caller gets their own values in their own places', async () => {
    const subgraph = db.withRules({
      Post: ({ authorId, title, views }) => ({
        [Op.or]: [
          { authorId, draft: false, views },
          { [Op.not]: { views: { [Op.lt]: 100 } }, title },
        ],
      }),
    });
    for (const [context, expected] of [
      [{ authorId: 1, views: 1, title: 'None' }, [1]],
      [{ authorId: 1, views: 2, title: 'Secret' }, [2, 5]],
      [{ authorId: '2', views: 4, title: '' }, [3]],
      [{ authorId: 2, views: 1, title: null }, []],
      [{ authorId: [1, 2], views: 4, title: 'None' }, [3]],
    ]) {
      expect((await ask(subgraph, '{ posts { id } }', { context })).posts).toEqual(ids(...expected));
    }
  });

  describe('fails closed', () => {
    test.each([[undefined], [null], ['yes'], [1], [[]], [new Date(0)]])(
      'when a rule yields %o',
      async (result) => {
        expect(await ask(db.withRules({ Post: () => result }), '{ posts { id } }')).toEqual({ posts: [] });
      },
    );

    test.each([
      [
        'throws',
        () => {
          throw new Error('A private reason.');
        },
      ],
      ['rejects', () => Promise.reject(new Error('A private reason.'))],
      ['compares with undefined', ({ userId }) => ({ authorId: userId })],
      ['nests undefined', ({ userId }) => ({ [Op.or]: [{ authorId: userId }] })],
      ['has undefined for an operand', ({ userId }) => ({ authorId: { [Op.ne]: userId } })],
      ['has undefined for a condition', ({ extra }) => ({ [Op.and]: [extra] })],
    ])('when a rule %s', async (_, rule) => {
      let result;
      const statements = await statementsOf(db, async () => {
        result = await run(db.withRules({ Post: rule }), '{ post(id: 1) { id } }');
      });
      expect(result).toMatchObject({ data: { post: null }, errors: [{ message: 'Internal server error.' }] });
      expect(statements).toEqual([]);
    });
  });

  test('a to-one whose target may be hidden is nullable', () => {
    expect(fieldsOf(db.subgraph, 'Post').author).toBe('Author!');
    expect(fieldsOf(db.withRules({ Author: () => true }), 'Post').author).toBe('Author');
  });
});
