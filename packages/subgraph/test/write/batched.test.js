import { DataTypes, literal, Model } from 'sequelize';
import { entity } from 'sequelize-federation';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { connect } from '../../../../test/support/databases.js';
import { ask, onEveryDialect, refusal, statementsOf, subgraphOf } from '../support/harness.js';
import { listen, liveSubgraph } from '../support/subscribers.js';
import { column } from './support.js';

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const starting = (statements, verb) => statements.filter((sql) => new RegExp(`(: |;)${verb} `).test(sql));

/** Runs a mutation field, whose arguments are given as variables. */
function send(subgraph, field, variables, { run = ask, selection = 'id', context } = {}) {
  const { args } = subgraph.schema.getMutationType().getFields()[field];
  const given = args.filter(({ name }) => name in variables);
  const query = `mutation (${given.map(({ name, type }) => `$${name}: ${type}`)}) {
    rows: ${field}(${given.map(({ name }) => `${name}: $${name}`)}) { ${selection} } }`;
  return run(subgraph, query, { variables, context }).then((result) => result.rows ?? result);
}

const itemAttributes = (name) => ({
  name: { type: DataTypes.STRING(20), unique: true, ...name },
  size: DataTypes.INTEGER,
  body: DataTypes.TEXT,
});

async function prepare({ sequelize }) {
  const Shop = sequelize.define(
    'Shop',
    { name: DataTypes.STRING, open: { type: DataTypes.BOOLEAN, defaultValue: true } },
    { version: true, timestamps: true },
  );
  const Shelf = sequelize.define(
    'Shelf',
    { name: { type: DataTypes.STRING, validate: { notEmpty: true } } },
    { timestamps: true, paranoid: true },
  );
  const Brand = sequelize.define('Brand', { name: DataTypes.STRING });
  const Stock = sequelize.define('Stock', { count: DataTypes.INTEGER }, { timestamps: true, paranoid: true });
  const Item = sequelize.define('Item', itemAttributes());
  const Node = sequelize.define('Node', {});
  Shop.hasMany(Shelf, { as: 'shelves', foreignKey: 'shopId' });
  Shelf.belongsTo(Shop, { as: 'shop', foreignKey: 'shopId' });
  Shop.belongsToMany(Brand, {
    as: 'brands',
    through: 'ShopBrand',
    foreignKey: 'shopId',
    otherKey: 'brandId',
  });
  Shelf.belongsToMany(Brand, { as: 'brands', through: Stock, foreignKey: 'shelfId', otherKey: 'brandId' });
  Node.belongsTo(Node, { as: 'parent', foreignKey: 'parentId', onDelete: 'NO ACTION' });
  await sequelize.sync();
  const open = () => ({ open: true });
  const entities = [
    entity(Shop, { mutations: true, access: { read: open, create: open, update: open, delete: open } }),
    ...[Shelf, Brand, Item, Node].map((model) => entity(model, { mutations: true })),
  ];
  return { Shop, Shelf, Brand, Item, Node, subgraph: subgraphOf(entities) };
}

function countsStatements(db) {
  const make = async (model, count, values = () => ({})) =>
    column(await model.bulkCreate(times(count, values)), 'id');
  const keys = (ids) => ids.map((id) => ({ id }));
  const named = (count) => times(count, (at) => ({ name: `n${at}` }));

  /** Each makes the rows that it needs, and gives a mutation with the number of statements that write. */
  const shapes = {
    creates: async (n) => ['createShops', { inputs: named(n) }, 1],
    'creates with foreign keys': async (n) => [
      'createShelves',
      { inputs: (await make(db.Shop, n)).map((shopId) => ({ shopId })) },
      1,
    ],
    'creates with new parents': async (n) => [
      'createShelves',
      { inputs: named(n).map((create) => ({ shop: { create } })) },
      2,
    ],
    async 'creates with children and links'(n) {
      const add = keys(await make(db.Brand, 3));
      const input = {
        shelves: { create: times(2, () => ({ brands: { add } })) },
        brands: { add, create: named(2) },
      };
      return ['createShops', { inputs: times(n, () => input) }, 6];
    },
    'updates by key': async (n) => [
      'updateShops',
      { inputs: (await make(db.Shop, n)).map((id) => ({ id, name: `n${id}` })) },
      1,
    ],
    'updates by filter': async (n) => [
      'updateShopsWhere',
      { filter: { id: { in: await make(db.Shop, n) } }, input: { name: 'x' } },
      1,
    ],
    deletes: async (n) => ['deleteShopsWhere', { filter: { id: { in: await make(db.Shop, n) } } }, 1],
    'soft deletes': async (n) => [
      'deleteShelvesWhere',
      { filter: { id: { in: await make(db.Shelf, n) } } },
      1,
    ],
    async 'children that are set'(n) {
      const shops = await make(db.Shop, n);
      await make(db.Shelf, n, (at) => ({ shopId: shops[at] }));
      const wanted = await make(db.Shelf, n);
      return [
        'updateShops',
        { inputs: shops.map((id, at) => ({ id, shelves: { set: [{ id: wanted[at] }] } })) },
        2,
      ];
    },
    async 'children that are removed, updated and created'(n) {
      const [id] = await make(db.Shop, 1);
      const [remove, update] = [
        await make(db.Shelf, n, () => ({ shopId: id })),
        await make(db.Shelf, n, () => ({ shopId: id })),
      ];
      const shelves = {
        remove: keys(remove),
        update: update.map((id) => ({ id, name: `n${id}` })),
        create: named(n),
      };
      return ['updateShop', { id, input: { shelves } }, 4];
    },
    async 'links that are set'(n) {
      const [shops, brands] = [await make(db.Shop, n), await make(db.Brand, 3)];
      await db.sequelize.models.ShopBrand.bulkCreate(
        shops.flatMap((shopId) => brands.slice(0, 2).map((brandId) => ({ shopId, brandId }))),
      );
      return [
        'updateShops',
        { inputs: shops.map((id) => ({ id, brands: { set: keys(brands.slice(1)) } })) },
        3,
      ];
    },
    async 'links that are restored'(n) {
      const [[id], brands] = [await make(db.Shelf, 1), await make(db.Brand, n)];
      await db.sequelize.models.Stock.bulkCreate(
        brands.map((brandId) => ({ shelfId: id, brandId, deletedAt: new Date() })),
      );
      return ['updateShelf', { id, input: { brands: { add: keys(brands) } } }, 1];
    },
  };

  test.each(Object.keys(shapes))('%s cost statements by their shape', async (shape) => {
    const counts = [];
    for (const size of [3, 12]) {
      const [field, variables, writes] = await shapes[shape](size);
      const statements = await statementsOf(db, () => send(db.subgraph, field, variables));
      expect(starting(statements, '(INSERT|UPDATE|DELETE)')).toHaveLength(writes);
      counts.push(statements.length);
    }
    expect(counts[1]).toBe(counts[0]);
  });
}

describe('with a search path', () =>
  onEveryDialect(prepare, countsStatements, {
    only: ['postgres'],
    dialectOptions: { prependSearchPath: true },
  }));

onEveryDialect(prepare, (db) => {
  countsStatements(db);

  beforeEach(() => db.Item.destroy({ where: {} }));

  const inputs = ['a', 'b', 'c'].map((name) => ({ name }));
  const names = async () => column(await db.Item.findAll({ order: ['id'] }), 'name');
  const insertsFor = async (subgraph, context) =>
    starting(await statementsOf(db, () => send(subgraph, 'createItems', { inputs }, { context })), 'INSERT')
      .length;

  /** Another model of the same table. */
  function itemModel(name, options, Base = Model, others = {}) {
    const model = class extends Base {}.init(
      { ...itemAttributes(name), ...others },
      { sequelize: db.sequelize, modelName: 'Other', tableName: 'Items', ...options },
    );
    onTestFinished(() => db.sequelize.modelManager.removeModel(model));
    return model;
  }
  const graphOf = (model, entityOptions, options) =>
    subgraphOf([entity(model, { name: 'Item', mutations: true, ...entityOptions })], options);

  test('a hook for each row sees the rows before it, and no bulk hook runs', async () => {
    const seen = [];
    const hooks = Object.fromEntries(
      ['Create', 'Update', 'Destroy'].flatMap((verb) =>
        ['before', 'after'].map((when) => [`${when}Bulk${verb}`, () => seen.push(verb)]),
      ),
    );
    const model = itemModel({}, { hooks });
    const subgraph = graphOf(model);
    expect(await insertsFor(subgraph)).toBe(1);
    await send(subgraph, 'updateItemsWhere', { all: true, input: { size: 1 } });
    await send(subgraph, 'deleteItemsWhere', { all: true });
    model.beforeSave(async (_row, { transaction }) => seen.push(await model.count({ transaction })));
    expect(await insertsFor(subgraph)).toBe(3);
    expect(seen).toEqual([0, 1, 2]);
  });

  test.each([
    ['an asynchronous validator', () => itemModel({ validate: { async isFree() {} } })],
    ['a validator with a callback', () => itemModel({ validate: { isFree: (_value, done) => done() } })],
    [
      'a default that reads a table',
      () =>
        itemModel({}, {}, Model, { size: { type: DataTypes.INTEGER, defaultValue: literal('(SELECT 1)') } }),
    ],
    [
      'an overridden save',
      () =>
        itemModel(
          {},
          {},
          class extends Model {
            save(options) {
              return super.save({ ...options });
            }
          },
        ),
    ],
  ])('%s keeps a model row by row', async (_name, define) => {
    const model = define();
    expect(await insertsFor(graphOf(model))).toBe(3);
  });

  test('a schema that queries in the transaction finds the earlier rows', async () => {
    const seen = [];
    const create = z.object({}).refine(async () => seen.push(await db.Item.count({ transaction })));
    const subgraph = graphOf(db.Item, { validate: { create } }, { transaction: () => transaction });
    const transaction = await db.sequelize.transaction();
    await send(subgraph, 'createItems', { inputs }).finally(() => transaction.rollback());
    expect([...new Set(seen)]).toEqual([0, 1, 2]);
  });

  test('a refused batch names the first row at fault, and runs no setter or validator twice', async () => {
    const calls = [];
    function set(name) {
      calls.push(`set ${name}`);
      this.setDataValue('name', name);
    }
    const model = itemModel({
      set,
      validate: { notEmpty: true, isNoted: (name) => calls.push(`check ${name}`) },
    });
    const given = ['a', 'b', 'a', 'b', ''];
    const error = await send(
      graphOf(model),
      'createItems',
      { inputs: given.map((name) => ({ name })) },
      { run: refusal },
    );
    expect(error).toMatchObject({ code: 'CONFLICT', issues: [{ path: ['inputs', 2, 'name'] }] });
    expect(calls).toEqual(given.flatMap((name) => [`set ${name}`, `check ${name}`]));
    expect(await names()).toEqual([]);
  });

  test('a row may take a unique value from an earlier row, and not from a later one', async () => {
    const [a, b] = column(await send(db.subgraph, 'createItems', { inputs }), 'id');
    const [take, leave] = [
      { id: b, name: 'a' },
      { id: a, name: 'z' },
    ];
    const error = await send(db.subgraph, 'updateItems', { inputs: [take, leave] }, { run: refusal });
    expect(error).toMatchObject({ code: 'CONFLICT', issues: [{ path: ['inputs', 0, 'name'] }] });
    await send(db.subgraph, 'updateItems', { inputs: [leave, take] });
    expect(await names()).toEqual(['z', 'a', 'c']);
  });

  test('a row cannot refer to a later one, nor be deleted before one that refers to it', async () => {
    // Without a relation, nothing but the database looks at the foreign key.
    const model = class extends Model {}.init(
      { id: { type: DataTypes.INTEGER, primaryKey: true }, parentId: DataTypes.INTEGER },
      { sequelize: db.sequelize, modelName: 'Bare', tableName: 'Nodes' },
    );
    onTestFinished(() => db.sequelize.modelManager.removeModel(model));
    const subgraph = subgraphOf([entity(model, { name: 'Node', mutations: true })]);
    const [parent, child] = [{ id: 1 }, { id: 2, parentId: 1 }];
    const early = await send(
      subgraph,
      'createNodes',
      { inputs: [{ id: 3 }, child, parent] },
      { run: refusal },
    );
    expect([early.code, ...early.issues[0].path.slice(0, 2)]).toEqual(['BAD_USER_INPUT', 'inputs', 1]);
    await send(subgraph, 'createNodes', { inputs: [parent, child] });
    expect(await send(subgraph, 'deleteNodesWhere', { all: true }, { run: refusal })).toMatchObject({
      code: 'CONFLICT',
    });
  });

  test('a refused update does not blame a value that it leaves as it is', async () => {
    const Pair = db.sequelize.define(
      'Pair',
      Object.fromEntries(
        ['leftId', 'rightId'].map((name) => [
          name,
          { type: DataTypes.INTEGER, references: { model: db.Brand } },
        ]),
      ),
    );
    await Pair.sync();
    const { id: leftId } = await db.Brand.create();
    const { id } = await Pair.create({ leftId });
    const subgraph = subgraphOf([entity(Pair, { mutations: true })]);
    const error = await send(
      subgraph,
      'updatePair',
      { id, input: { leftId, rightId: 999_999 } },
      { run: refusal },
    );
    expect(column(error.issues, 'path')).toEqual([['input', 'rightId']]);
  });

  test('a value of any type is stored in a batch as it is alone', async () => {
    const kinds = {
      single: [DataTypes.FLOAT, 0.1, 1e-7, 123456.7],
      double: [DataTypes.DOUBLE, 0.1 + 0.2, 5e-324, 1e21],
      big: [DataTypes.BIGINT, '9223372036854775807', '1000000000000000', '-1'],
      money: [DataTypes.DECIMAL(30, 10), '12345678901234567890.0123456789', '1.5', '-0.1'],
      padded: [DataTypes.CHAR(4), 'a', '007', ''],
      text: [DataTypes.TEXT, 'NULL', '{"a,b"}\\ $1 ?', '😀 '],
      flag: [DataTypes.BOOLEAN, true, false, null],
      bytes: [DataTypes.BLOB, '/wCA', '', 'XA=='],
      day: [DataTypes.DATEONLY, '2024-02-29', '1900-01-01', null],
      moment: [DataTypes.DATE(6), '2024-02-29T01:02:03.456789Z', '1970-01-02T00:00:00Z', null],
      time: [DataTypes.TIME, '23:59:59', '00:00:00', null],
      json: [DataTypes.JSON, { a: ['\\', null] }, 'text', 1.5],
      choice: [DataTypes.ENUM('b', 'a'), 'a', 'b', null],
      ...(db.dialect === 'postgres' && {
        list: [DataTypes.ARRAY(DataTypes.STRING), ['a,b', 'NULL'], [], null],
      }),
    };
    const byKind = (make, names = Object.keys(kinds)) =>
      Object.fromEntries(names.map((name) => [name, make(kinds[name])]));
    const Value = await db.sequelize
      .define(
        'Value',
        byKind(([type]) => type),
      )
      .sync();
    const subgraph = subgraphOf([entity(Value, { mutations: true })]);
    const options = { selection: Object.keys(kinds).join(' ') };
    const rows = times(3, (at) => byKind((kind) => kind[at + 1]));
    const alone = [];
    for (const input of rows) alone.push(await send(subgraph, 'createValue', { input }, options));

    const statements = await statementsOf(db, async () => {
      expect(await send(subgraph, 'createValues', { inputs: rows }, options)).toEqual(alone);
      const plain = Object.keys(kinds).filter((name) => name !== 'bytes' && name !== 'list');
      const lists = await send(
        subgraph,
        'createValues',
        { inputs: times(3, (at) => byKind((kind) => kind[at + 1], plain)) },
        { selection: plain.join(' ') },
      );
      expect(alone).toMatchObject(lists);
      const moved = rows.map((row, at) => ({ ...row, id: ((at + 1) % 3) + 1 }));
      expect(await send(subgraph, 'updateValues', { inputs: moved }, options)).toEqual(alone);
    });
    expect(starting(statements, '(INSERT|UPDATE)')).toHaveLength(3);
  });

  test('rows are stamped one by one where a unique index holds the time', async () => {
    const Reading = db.sequelize.define(
      'Reading',
      { sensor: DataTypes.INTEGER },
      { timestamps: true, paranoid: true, indexes: [{ unique: true, fields: ['sensor', 'deletedAt'] }] },
    );
    await Reading.sync();
    const subgraph = subgraphOf([entity(Reading, { mutations: true })]);
    const count = async (verb, ...mutation) =>
      starting(await statementsOf(db, () => send(subgraph, ...mutation)), verb).length;
    const readings = { inputs: times(3, (sensor) => ({ sensor })) };
    expect(await count('INSERT', 'createReadings', readings)).toBe(1);
    expect(await count('UPDATE', 'deleteReadingsWhere', { all: true })).toBe(3);
    await db.sequelize.getQueryInterface().addIndex('Readings', ['sensor', 'createdAt'], { unique: true });
    expect(await count('INSERT', 'createReadings', { inputs: times(3, (at) => ({ sensor: at + 3 })) })).toBe(
      3,
    );
  });

  test.runIf(db.dialect === 'postgres')("a domain's default sees the rows before it", async () => {
    await db.sequelize.query(`CREATE TABLE steps (id serial PRIMARY KEY, name text);
      CREATE FUNCTION count_steps() RETURNS int STABLE LANGUAGE sql AS 'SELECT count(*)::int FROM steps';
      CREATE DOMAIN step_number AS int DEFAULT count_steps(); ALTER TABLE steps ADD place step_number`);
    const Step = db.sequelize.define('Step', { name: DataTypes.TEXT }, { tableName: 'steps' });
    await send(subgraphOf([entity(Step, { mutations: true })]), 'createSteps', { inputs });
    const [rows] = await db.sequelize.query('SELECT place FROM steps ORDER BY id');
    expect(column(rows, 'place')).toEqual([0, 1, 2]);
  });

  test('rows whose UUID key is a default share a statement', async () => {
    const id = { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 };
    const Badge = await db.sequelize.define('Badge', { id, name: DataTypes.STRING }).sync();
    const subgraph = subgraphOf([entity(Badge, { mutations: true })]);
    const statements = await statementsOf(db, () => send(subgraph, 'createBadges', { inputs }));
    expect(starting(statements, 'INSERT')).toHaveLength(1);
  });

  test('a decimal that is sent back as it is changes nothing', async () => {
    const Price = await db.sequelize
      .define('Price', { amount: DataTypes.DECIMAL(6, 2) }, { version: true })
      .sync();
    await Price.bulkCreate([{ amount: '12.50' }, { amount: '3.00' }]);
    const subgraph = subgraphOf([entity(Price, { mutations: true })]);
    const change = { all: true, input: { amount: '12.50' } };
    const prices = await send(subgraph, 'updatePricesWhere', change, { selection: 'amount version' });
    expect(prices).toEqual([0, 1].map((version) => ({ amount: '12.50', version })));
  });

  test('a trigger that is added later ends the batching', async () => {
    expect(await insertsFor(db.subgraph)).toBe(1);
    await db.Item.destroy({ where: {} });
    const [create, drop] = {
      postgres: [
        `CREATE FUNCTION sized() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE "Items" SET size = (SELECT count(*) FROM "Items") WHERE id = NEW.id; RETURN NEW; END';
          CREATE TRIGGER sized AFTER INSERT ON "Items" FOR EACH ROW EXECUTE FUNCTION sized()`,
        'DROP FUNCTION sized CASCADE',
      ],
      sqlite: [
        'CREATE TRIGGER sized AFTER INSERT ON Items BEGIN UPDATE Items SET size = (SELECT count(*) FROM Items) WHERE id = NEW.id; END',
      ],
    }[db.dialect] ?? [
      'CREATE TRIGGER sized BEFORE INSERT ON Items FOR EACH ROW SET NEW.size = (SELECT count(*) + 1 FROM Items)',
    ];
    await db.sequelize.query(create);
    onTestFinished(() => db.sequelize.query(drop ?? 'DROP TRIGGER sized'));
    expect(await insertsFor(db.subgraph)).toBe(3);
    expect(column(await db.Item.findAll({ order: ['id'] }), 'size')).toEqual([1, 2, 3]);
  });

  test('a rule that reads other rows is checked after the writes before it', async () => {
    const ids = column(await send(db.subgraph, 'createItems', { inputs }), 'id');
    const table = db.sequelize.getQueryInterface().quoteIdentifier('Items');
    const update = () => literal(`(SELECT count(size) FROM ${table} AS other) < 2`);
    const subgraph = graphOf(db.Item, { access: { update } });
    const error = await send(
      subgraph,
      'updateItems',
      { inputs: ids.map((id) => ({ id, size: 1 })) },
      { run: refusal },
    );
    expect(error.message).toBe('inputs.2: You may not update this Item.');
  });

  test('events come in the order of the input, though statements do not', async () => {
    const ids = column(
      await send(db.subgraph, 'createItems', { inputs: [...inputs, { name: 'd' }] }),
      'id',
    ).reverse();
    const subgraph = liveSubgraph([entity(db.Item, { mutations: true, subscriptions: true })]);
    const updated = await listen(subgraph, 'itemUpdated { id }');
    const changes = ids.map((id, at) => (at % 2 ? { id, size: at } : { id, body: `b${at}` }));
    const statements = await statementsOf(db, () => send(subgraph, 'updateItems', { inputs: changes }));
    expect(starting(statements, 'UPDATE')).toHaveLength(2);
    expect(column(await updated.all(), 'id')).toEqual(ids);
  });

  test('a batch clears the cache', async () => {
    const subgraph = liveSubgraph([entity(db.Item, { mutations: true, cache: { ttlSeconds: 60 } })]);
    const sizes = async () => column((await ask(subgraph, '{ items { size } }')).items, 'size');
    expect(await sizes()).toEqual([]);
    await send(subgraph, 'createItems', { inputs });
    expect(await sizes()).toEqual([null, null, null]);
    await send(subgraph, 'updateItemsWhere', { all: true, input: { size: 2 } });
    expect(await sizes()).toEqual([2, 2, 2]);
    await send(subgraph, 'deleteItemsWhere', { all: true });
    expect(await sizes()).toEqual([]);
  });

  test('rows that are too large for one statement take several', async () => {
    const large = times(50, (at) => ({ name: `n${at}`, body: `${at}`.padEnd(60_000, 'x') }));
    let rows;
    const statements = await statementsOf(db, async () => {
      rows = await send(db.subgraph, 'createItems', { inputs: large }, { selection: 'name body' });
    });
    expect(starting(statements, 'INSERT')).toHaveLength(3);
    expect(rows).toEqual(large);
  });

  test.runIf(['mariadb', 'mysql'].includes(db.dialect))(
    'generated keys need not be consecutive',
    async () => {
      const statements = [];
      const sequelize = connect(db.url, {
        pool: { max: 1 },
        define: { timestamps: false },
        logging: (sql) => statements.push(sql),
      });
      onTestFinished(() => sequelize.close());
      await sequelize.query('SET SESSION auto_increment_increment = 7');
      const subgraph = graphOf(sequelize.define('Item', itemAttributes()));
      const rows = await send(subgraph, 'createItems', { inputs }, { selection: 'id name' });
      expect(rows).toMatchObject(inputs);
      expect(rows[2].id - rows[0].id).toBe(14);
      expect(starting(statements, 'INSERT')).toHaveLength(1);
    },
  );
});
