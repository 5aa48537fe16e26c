import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { onEveryDialect, run, subgraphOf } from '../support/harness.js';

// Rows 1 to 3 of each model are the caller's, and rows 4 to 6 are hidden or, in the other world, not there.
const [ours, theirs] = [
  [1, 2, 3],
  [4, 5, 6],
];
const runs = Number(process.env.TEST_CASES ?? 40);

async function prepare({ sequelize }) {
  const define = (name, options) =>
    sequelize.define(
      name,
      {
        id: { type: DataTypes.INTEGER, primaryKey: true },
        tenant: { type: DataTypes.INTEGER, defaultValue: 1 },
        size: { type: DataTypes.INTEGER, validate: { max: 2 } },
      },
      options,
    );
  const Blog = define('Blog', { defaultScope: { where: { tenant: 1 } } });
  const Post = define('Post', { timestamps: true, createdAt: false, updatedAt: false, paranoid: true });
  const Topic = define('Topic', {
    hooks: { beforeFind: ({ where }) => void Object.assign(where, { tenant: 1 }) },
  });
  // No constraints, so that both worlds can have the same visible rows, dangling keys included.
  const loose = { constraints: false };
  Blog.hasMany(Post, { as: 'posts', foreignKey: 'blogId', ...loose });
  Post.belongsTo(Blog, { as: 'blog', foreignKey: 'blogId', ...loose });
  Post.belongsToMany(Topic, {
    as: 'topics',
    through: 'Filing',
    foreignKey: 'postId',
    otherKey: 'topicId',
    ...loose,
  });
  await sequelize.sync();
  const subgraph = subgraphOf(
    [
      entity(Blog, { mutations: true }),
      entity(Post, { mutations: true, access: { read: () => ({ tenant: 1 }) } }),
      entity(Topic, { mutations: true }),
    ],
    { transaction: (context) => context.transaction },
  );
  const { Filing } = sequelize.models;
  await fill({ Blog, Post, Topic }, ours, 1);
  await Filing.bulkCreate(ours.flatMap((postId) => [1, 4].map((topicId) => ({ postId, topicId }))));
  return { Blog, Post, Topic, Filing, subgraph };
}

async function fill({ Blog, Post, Topic }, ids, tenant, transaction) {
  const rows = ids.map((id) => ({ id, tenant, size: id % 3 }));
  for (const model of [Blog, Topic]) await model.bulkCreate(rows, { transaction });
  const posts = rows.map((row) => ({
    ...row,
    blogId: row.size === 2 ? 4 : 1,
    deletedAt: row.size ? null : new Date(0),
  }));
  await Post.bulkCreate(posts, { transaction });
}

const text = (strings, ...parts) =>
  fc.tuple(...parts).map((values) => String.raw({ raw: strings }, ...values));
const some = (item) => fc.array(item, { maxLength: 2 }).map((items) => `[${items}]`);
const id = fc.constantFrom(...ours, ...ours, ...theirs);
const newId = fc.integer({ min: 10, max: 99 });
const values = fc.constantFrom('size: 0', 'size: 1', 'size: 2', 'size: null', 'size: 3', 'tenant: 2');
const keys = some(text`{ id: ${id} }`);

// An upsert goes by an id that is visible or new: one that is hidden is a unique conflict, which cannot be helped.
const upsert = text`input: { id: ${fc.oneof(fc.constantFrom(1, 2), newId)}, ${values} }`;
const toMany = fc.oneof(
  text`{ set: ${keys} }`,
  text`{ add: ${keys}, remove: ${keys} }`,
  text`{ update: { id: ${id}, ${values} } }`,
  text`{ create: { id: ${newId}, ${values} }, upsert: { ${upsert} } }`,
);
const toOne = fc.oneof(
  text`{ set: { id: ${id} } }`,
  text`{ update: { ${values} } }`,
  text`{ upsert: { ${upsert} } }`,
);
const postInput = fc.oneof(values, text`blogId: ${id}`, text`blog: ${toOne}`, text`topics: ${toMany}`);
const size = text`{ size: { gte: ${fc.nat(2)} } }`;
const postFilter = fc.oneof(size, text`{ blog: ${size} }`, text`{ not: { topics: { some: ${size} } } }`);
const blogFilter = fc.oneof(size, text`{ postsAggregate: { count: { gt: ${fc.nat(2)} } } }`);
const post = fc.constant('{ id size blog { id } topics { id } }');
const blog = fc.constant('{ id size posts { id } }');
const field = fc.oneof(
  text`createPost(input: { id: ${newId}, ${postInput} }) ${post}`,
  text`updatePost(id: ${id}, input: { ${postInput} }) ${post}`,
  text`updatePostsWhere(filter: ${postFilter}, input: { ${postInput} }) ${post}`,
  text`${fc.constantFrom('delete', 'restore')}Post(id: ${id}) ${post}`,
  text`deletePostsWhere(filter: ${postFilter}) ${post}`,
  text`updateBlog(id: ${id}, input: { posts: ${toMany} }) ${blog}`,
  text`updateBlogsWhere(filter: ${blogFilter}, input: { ${values} }) ${blog}`,
  text`deleteBlogsWhere(filter: ${blogFilter}) ${blog}`,
  text`deleteTopic(id: ${id}) { id }`,
);
const operation = fc
  .array(field, { minLength: 2, maxLength: 3 })
  .map((fields) => `mutation { ${fields.map((each, index) => `f${index}: ${each}`).join(' ')} }`);

onEveryDialect(prepare, (db) => {
  async function outcome(query, withHidden) {
    const transaction = await db.sequelize.transaction();
    const rowsOf = (model, where) =>
      model.unscoped().findAll({
        where,
        transaction,
        raw: true,
        hooks: false,
        paranoid: false,
        order: model.primaryKeyAttributes,
      });
    const hidden = async () => [
      await rowsOf(db.Blog, { tenant: 2 }),
      await rowsOf(db.Post, { tenant: 2 }),
      await rowsOf(db.Topic, { tenant: 2 }),
      await rowsOf(db.Filing, { topicId: theirs }),
      await rowsOf(db.Filing, { postId: theirs }),
    ];
    try {
      if (!withHidden) return await run(db.subgraph, query, { context: { transaction } });
      await fill(db, theirs, 2, transaction);
      await db.Filing.bulkCreate([{ postId: 4, topicId: 1 }], { transaction });
      const before = await hidden();
      const result = await run(db.subgraph, query, { context: { transaction } });
      expect(await hidden()).toEqual(before);
      return result;
    } finally {
      await transaction.rollback();
    }
  }

  test(
    'writes neither touch hidden rows nor answer differently for them',
    async () => {
      const seen = new Set();
      const property = fc.asyncProperty(operation, async (query) => {
        const result = await outcome(query, true);
        expect(result).toEqual(await outcome(query, false));
        for (const { extensions } of result.errors ?? []) seen.add(extensions.code);
        if (Object.values(result.data).some(Boolean)) seen.add('written');
      });
      await fc.assert(property, { seed: 20_240_229, numRuns: runs });
      seen.delete('CONFLICT');
      expect([...seen].sort()).toEqual(['BAD_USER_INPUT', 'FORBIDDEN', 'NOT_FOUND', 'written']);
    },
    runs * 1500,
  );
});
