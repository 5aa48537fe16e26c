import { DataTypes, literal, Op } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, resolveEntities, subgraphOf } from '../support/harness.js';

const { STRING, INTEGER, BOOLEAN } = DataTypes;
const ids = (...numbers) => numbers.map((id) => ({ id: String(id) }));

async function prepare({ sequelize }) {
  const Brand = sequelize.define(
    'Brand',
    { name: STRING, tenantId: { type: INTEGER, field: 'tenant_id' } },
    { timestamps: true, paranoid: true, defaultScope: { where: { tenantId: 1 } } },
  );
  const Product = sequelize.define('Product', {
    name: STRING,
    price: INTEGER,
    tenantId: INTEGER,
    listed: BOOLEAN,
  });
  Product.belongsTo(Brand, { as: 'brand', foreignKey: 'brandId' });
  Brand.hasMany(Product, { as: 'products', foreignKey: 'brandId' });
  await sequelize.sync();
  await Brand.bulkCreate([
    { name: 'Live', tenantId: 1 },
    { name: 'Foreign', tenantId: 2 },
    { name: 'Gone', tenantId: 1, deletedAt: new Date(0) },
  ]);
  const products = [
    ['a', 1, 1, 1],
    ['b', 2, 1, 2],
    ['c', 4, 1, null],
    ['d', 8, 2, 1],
    ['e', 16, 1, 3],
  ];
  await Product.bulkCreate(
    products.map(([name, price, tenantId, brandId]) => ({
      name,
      price,
      tenantId,
      brandId,
      listed: price < 8,
    })),
  );
  return { Brand, Product, subgraph: subgraphOf([entity(Brand), entity(Product)]) };
}

onEveryDialect(prepare, (db) => {
  async function withHook(holder, name, hook, work) {
    holder.addHook(name, 'test', hook);
    try {
      await work();
    } finally {
      holder.removeHook(name, 'test');
    }
  }
  const scoped = (scope, options) => {
    db.Product.addScope('test', scope, { override: true });
    const model = db.Product.scope('test');
    return { model, subgraph: subgraphOf([entity(db.Brand), entity(model, options)]) };
  };

  test('a scoped-out, a deleted or a null brand is null, and its product stays', async () => {
    const { products } = await ask(db.subgraph, '{ products { brand { name } } }');
    expect(products.map(({ brand }) => brand?.name ?? null)).toEqual(['Live', null, null, 'Live', null]);
  });

  test("a filter never lifts the default scope's condition on the same attribute", async () => {
    const query =
      '{ a: brands(filter: { tenantId: { eq: 2 } }) { id } b: brands(filter: { or: [{ tenantId: { eq: 2 } }, { name: { eq: "Gone" } }] }) { id } }';
    expect(await ask(db.subgraph, query)).toEqual({ a: [], b: [] });
  });

  test('a beforeFind hook gets the context, and relations, counts and sums agree with findAll', async () => {
    const hook = (options) => {
      options.where = { ...options.where, tenantId: options.context.tenantId };
    };
    await withHook(db.Product, 'beforeFind', hook, async () => {
      for (const context of [{ tenantId: 1 }, { tenantId: 2 }]) {
        const rows = await db.Product.findAll({ context, order: ['id'] });
        const query =
          '{ products { id } brand(id: 1) { products { id } } productsConnection { totalCount } productsAggregate { sum { price } } }';
        expect(await ask(db.subgraph, query, { context })).toEqual({
          products: ids(...rows.map(({ id }) => id)),
          brand: { products: ids(...rows.filter(({ brandId }) => brandId === 1).map(({ id }) => id)) },
          productsConnection: { totalCount: rows.length },
          productsAggregate: { sum: { price: rows.reduce((sum, { price }) => sum + price, 0) } },
        });
      }
    });
  });

  test("a hook on the Sequelize instance applies, and cannot replace a scope's condition", async () => {
    await withHook(
      db.sequelize,
      'beforeFind',
      (options) => Object.assign(options.where, { tenantId: 2 }),
      async () => {
        expect(await ask(db.subgraph, '{ products { id } brands { id } }')).toEqual({
          products: ids(4),
          brands: [],
        });
      },
    );
  });

  test('afterFind changes values by every route, and may take rows out', async () => {
    const hook = (rows) => {
      for (const row of rows) row.name = `${row.name}${row.price}`;
      if (rows.some(({ id }) => id === 4))
        rows.splice(
          rows.findIndex(({ id }) => id === 4),
          1,
        );
    };
    await withHook(db.Product, 'afterFind', hook, async () => {
      expect(
        await ask(db.subgraph, '{ product(id: 2) { name } brand(id: 1) { products { name } } }'),
      ).toEqual({
        product: { name: 'b2' },
        brand: { products: [{ name: 'a1' }] },
      });
      const representations = [3, 4].map((id) => ({ __typename: 'Product', id }));
      expect(await resolveEntities(db.subgraph, '... on Product { name }', representations)).toEqual([
        { name: 'c4' },
        null,
      ]);
    });
  });

  test('named scopes are chosen for each request', async () => {
    db.Product.addScope('listed', { where: { listed: true } });
    db.Product.addScope('over', (price) => ({
      where: { price: { [Op.gt]: price } },
      order: [['price', 'DESC']],
    }));
    const subgraph = subgraphOf([entity(db.Product, { scopes: (context) => context.scopes })]);
    const products = async (scopes) =>
      (await ask(subgraph, '{ products { id } }', { context: { scopes } })).products;
    expect(await products('listed')).toEqual(ids(1, 2, 3));
    expect(await products(['listed', { method: ['over', 1] }])).toEqual(ids(3, 2));
    expect(await products([])).toHaveLength(5);
    for (const nothing of [undefined, null, false, 0, ['listed', false]])
      expect(await products(nothing)).toEqual([]);
  });

  test('two named scopes on one attribute both hold', async () => {
    db.Product.addScope('ofTenant', (tenantId) => ({ where: { tenantId } }));
    const scopes = () => [1, 2].map((tenant) => ({ method: ['ofTenant', tenant] }));
    expect(await ask(subgraphOf([entity(db.Product, { scopes })]), '{ products { id } }')).toEqual({
      products: [],
    });
  });

  test("a scope's required include decides which rows appear, and feeds getters", async () => {
    const computed = { label: { type: 'String', resolve: (row) => `${row.brand.name} ${row.name}` } };
    const { model, subgraph } = scoped({ include: [{ association: 'brand', required: true }] }, { computed });
    expect(await model.count()).toBe(2);
    expect(await ask(subgraph, '{ products { label } productsAggregate { count } }')).toEqual({
      products: [{ label: 'Live a' }, { label: 'Live d' }],
      productsAggregate: { count: 2 },
    });
  });

  test("a scope's literals, order and attributes are honoured", async () => {
    const table = db.sequelize.getQueryInterface().quoteIdentifier('Product');
    const { subgraph } = scoped(
      {
        where: literal(`${table}.price > 2`),
        order: [literal(`${table}.price % 5`)],
        attributes: { exclude: ['listed'], include: [[literal('price * 2'), 'twice']] },
      },
      { computed: { twice: { type: 'Int', resolve: (row) => Number(row.get('twice')) } } },
    );
    expect(subgraph.sdl).not.toContain('listed');
    expect((await ask(subgraph, '{ products { twice } }')).products).toEqual(
      [32, 16, 8].map((twice) => ({ twice })),
    );
  });

  test("reads run in the host's transaction", async () => {
    const subgraph = subgraphOf([entity(db.Product)], { transaction: (context) => context.transaction });
    const transaction = await db.sequelize.transaction();
    try {
      await db.Product.create({ id: 9 }, { transaction });
      expect(await ask(subgraph, '{ product(id: 9) { id } }', { context: { transaction } })).toEqual({
        product: { id: '9' },
      });
      expect(await ask(subgraph, '{ product(id: 9) { id } }')).toEqual({ product: null });
    } finally {
      await transaction.rollback();
    }
  });

  test('query hooks and observers see each statement with its context', async () => {
    const [context, seen] = [{ userId: 1 }, []];
    const stop = db.subgraph.on('statement', (statement) => seen.push(statement.context));
    await withHook(
      db.sequelize,
      'beforeQuery',
      (options) => void seen.push(options.context),
      () => ask(db.subgraph, '{ brands { id } }', { context }),
    );
    stop();
    await ask(db.subgraph, '{ brands { id } }');
    expect(seen).toEqual([context, context]);
  });
});
