import { DataTypes, Sequelize } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, subgraphOf } from '../support/harness.js';
import { column, refusedWrite, write } from './support.js';

const [even, odd] = ['9007199254740992', '9007199254740993'];

/** An id that clients see as `prefix-1`. */
const disguised = (name, prefix) => ({
  type: DataTypes.INTEGER,
  get() {
    const stored = this.getDataValue(name);
    return stored ? `${prefix}-${stored}` : stored;
  },
  set(value) {
    this.setDataValue(name, typeof value === 'string' ? Number(value.replace(`${prefix}-`, '')) : value);
  },
});

async function prepare({ sequelize, dialect }) {
  const define = (name, attributes = {}, options = {}) =>
    sequelize.define(name, { name: DataTypes.STRING, ...attributes }, options);
  const serial = { primaryKey: true, autoIncrement: true };
  const Big = define('Big', { id: { type: DataTypes.BIGINT, ...serial } });
  Big.hasMany(Big, { as: 'parts', foreignKey: 'wholeId' });

  const Shop = define('Shop', { id: { ...disguised('id', 'shop'), ...serial } });
  const Till = define('Till', { shopId: disguised('shopId', 'shop') });
  Shop.hasMany(Till, { as: 'tills', foreignKey: 'shopId' });
  Till.belongsTo(Shop, { as: 'shop', foreignKey: 'shopId' });

  const Pet = define('Pet', { kind: DataTypes.ENUM('cat', 'dog', 'elk'), lives: DataTypes.INTEGER });

  const [Photo, Video] = [define('Photo'), define('Video')];
  const Remark = define('Remark', { about: { type: DataTypes.STRING, allowNull: false } });
  for (const [model, about] of [
    [Photo, 'photo'],
    [Video, 'video'],
  ]) {
    const link = { foreignKey: 'aboutId', constraints: false };
    model.hasMany(Remark, { ...link, as: 'remarks', scope: { about } });
    Remark.belongsTo(model, { ...link, as: about });
  }

  const Land = define('Land', { code: { type: DataTypes.STRING(2), unique: true } });
  const Town = define(
    'Town',
    {
      landCode: { type: DataTypes.STRING(2), primaryKey: true },
      number: { type: DataTypes.INTEGER, primaryKey: true },
    },
    { tableName: 'small towns' },
  );
  Land.hasMany(Town, { as: 'towns', foreignKey: 'landCode', sourceKey: 'code' });
  Town.belongsTo(Land, { as: 'land', foreignKey: 'landCode', targetKey: 'code' });

  const Review = define('Review', {
    bookId: { type: DataTypes.INTEGER, allowNull: false },
    sku: DataTypes.STRING,
    makerId: DataTypes.INTEGER,
    landId: { type: DataTypes.INTEGER, references: { model: 'Lands', key: 'id' } },
  });

  const User = define(
    'User',
    {
      passwordHash: { type: DataTypes.STRING, allowNull: false },
      password: {
        type: DataTypes.VIRTUAL(DataTypes.STRING),
        set(value) {
          if (value.length < 4) throw new Error('It is too short.');
          this.setDataValue('passwordHash', `hashed ${value}`);
        },
      },
      phone: DataTypes.STRING,
      active: { type: DataTypes.BOOLEAN, defaultValue: true },
    },
    {
      defaultScope: { where: { active: true }, attributes: { exclude: ['passwordHash'] } },
      hooks: {
        afterFind(found) {
          for (const user of [found ?? []].flat()) user.phone &&= '***';
        },
      },
      validate: {
        notOwnName() {
          if (this.passwordHash === `hashed ${this.name}`) throw new Error('The password is the name.');
        },
      },
    },
  );

  const made = { postgres: 'gen_random_uuid()', sqlite: '(hex(randomblob(8)))' }[dialect] ?? '(UUID())';
  const Token = define('Token', {
    id: { type: DataTypes.STRING, primaryKey: true, defaultValue: Sequelize.literal(made) },
  });
  const Box = define('Box', {
    side: 'INTEGER CHECK (side > 0)',
    area: 'INTEGER GENERATED ALWAYS AS (side * side) STORED',
  });
  await sequelize.sync();

  for (const id of [even, odd]) await Big.create({ id, name: id });
  if (dialect === 'postgres') await sequelize.query(`SELECT setval('"Bigs_id_seq"', ${odd})`);
  const writable = (model, options) => entity(model, { mutations: true, ...options });
  const subgraph = subgraphOf([
    ...[Big, Shop, Till, Video, Remark, Town, Token, Box].map((model) => writable(model)),
    writable(Photo, { access: { read: () => ({ name: 'shown' }) } }),
    writable(Land, { access: { read: () => ({ name: null }) } }),
    writable(Pet, {
      subtypes: { discriminator: 'kind', types: { cat: { name: 'Cat', fields: ['lives'] }, dog: 'Dog' } },
    }),
    writable(Review, {
      references: {
        book: { type: 'Book', key: { id: 'bookId' } },
        product: { type: 'Product', key: { sku: 'sku', maker: { type: 'Maker', key: { id: 'makerId' } } } },
      },
    }),
    writable(User, { fields: { password: { writeOnly: true } } }),
  ]);
  return { ...sequelize.models, subgraph };
}

onEveryDialect(prepare, (db) => {
  const does = (field) => write(db.subgraph, field);
  const fails = (field) => refusedWrite(db, db.subgraph, field);

  test('ids past 2^53 are updated, generated, linked and deleted exactly', async () => {
    expect(await does(`updateBig(id: "${odd}", input: { name: "odd" }) { id name }`)).toEqual({
      id: odd,
      name: 'odd',
    });
    const whole = await does(`createBig(input: { parts: { create: { parts: { add: { id: "${odd}" } } } } }) {
      id parts { id wholeId parts { id wholeId } }
    }`);
    const [first, second] = ['9007199254740994', '9007199254740995'];
    expect(whole).toEqual({
      id: first,
      parts: [{ id: second, wholeId: first, parts: [{ id: odd, wholeId: second }] }],
    });
    expect(await does(`deleteBig(id: "${odd}") { id }`)).toEqual({ id: odd });
    expect((await ask(db.subgraph, '{ bigs { id name } }')).bigs).toEqual([
      { id: even, name: even },
      { id: first, name: null },
      { id: second, name: null },
    ]);
  });

  test('keys that a getter rewrites are taken as clients see them', async () => {
    const shop = await does('createShop(input: { tills: { create: {} } }) { id tills { shopId } }');
    expect(shop).toEqual({ id: 'shop-1', tills: [{ shopId: 'shop-1' }] });
    for (const input of ['shopId: "shop-1"', 'shop: { set: { id: "shop-1" } }'])
      expect(await does(`createTill(input: { ${input} }) { shop { id } }`)).toEqual({
        shop: { id: 'shop-1' },
      });
    expect(await does('upsertShop(input: { id: "shop-1", name: "Corner" }) { name }')).toEqual({
      name: 'Corner',
    });
    expect(await does('updateShop(id: "shop-1", input: { name: "Top" }) { name }')).toEqual({ name: 'Top' });
    expect((await fails('createTill(input: { shopId: "till-1" }) { id }')).paths).toEqual(['input.shopId']);
  });

  test('a subtype is chosen by its discriminator and takes only its own fields', async () => {
    const shown = '{ id __typename ... on Cat { lives } }';
    const cat = await does(`createPet(input: { kind: cat, lives: 9 }) ${shown}`);
    expect(cat).toEqual({ id: '1', __typename: 'Cat', lives: 9 });
    for (const [input, path] of [
      ['kind: dog, lives: 1', 'input.lives'],
      ['kind: elk', 'input.kind'],
      ['', 'input.kind'],
    ])
      expect((await fails(`createPet(input: { ${input} }) { id }`)).paths).toEqual([path]);
    expect(await does(`updatePet(id: 1, input: { kind: dog, lives: null }) ${shown}`)).toEqual({
      id: '1',
      __typename: 'Dog',
    });
    expect(await does('deletePet(id: 1) { __typename }')).toEqual({ __typename: 'Dog' });
  });

  test('a polymorphic link sets its discriminator, and is checked where that points', async () => {
    await db.Photo.create({ name: 'hidden' });
    const video = await does('createVideo(input: { remarks: { create: {} } }) { id remarks { about } }');
    expect(video).toEqual({ id: '1', remarks: [{ about: 'video' }] });
    expect((await fails('updateRemark(id: 1, input: { about: "photo" }) { id }')).paths).toEqual([
      'input.about',
    ]);
    expect((await fails('createRemark(input: { about: "photo", aboutId: 1 }) { id }')).paths).toEqual([
      'input.aboutId',
    ]);
    expect(
      (await fails('updateRemark(id: 1, input: { photo: { update: { name: "x" } } }) { id }')).code,
    ).toBe('NOT_FOUND');
    const moved = await does(
      'updateRemark(id: 1, input: { photo: { create: { name: "shown" } } }) { about aboutId }',
    );
    expect(moved).toEqual({ about: 'photo', aboutId: '2' });
  });

  test('a composite primary key holds a foreign key to something other than a primary key', async () => {
    const land = await does(
      'createLand(input: { code: "nl", towns: { create: { number: 1 } } }) { towns { landCode } }',
    );
    expect(land).toEqual({ towns: [{ landCode: 'nl' }] });
    await does('createTown(input: { number: 2, land: { create: { code: "be" } } }) { number }');
    const town = await does(
      'updateTown(landCode: "be", number: 2, input: { name: "Ghent" }) { name land { code } }',
    );
    expect(town).toEqual({ name: 'Ghent', land: { code: 'be' } });
    const move = 'updateTown(landCode: "be", number: 2, input: { land: { set: { id: 1 } } }) { name }';
    expect((await fails(move)).paths).toEqual(['input.land.set']);
  });

  test('a reference to another subgraph is written by its key, nested or not', async () => {
    const shown = '{ id book { id } product { sku maker { id } } }';
    const product = 'product: { set: { sku: "s", maker: { id: 4 } } }';
    const review = await does(`createReview(input: { book: { set: { id: 7 } }, ${product} }) ${shown}`);
    expect(review).toMatchObject({ book: { id: '7' }, product: { sku: 's', maker: { id: '4' } } });
    const update = (input) => `updateReview(id: ${review.id}, input: { ${input} }) ${shown}`;
    expect(await does(update('bookId: 8, product: { set: null }'))).toMatchObject({
      book: { id: '8' },
      product: null,
    });
    expect((await fails(update('book: { set: null }'))).paths).toEqual(['input.book']);
    expect((await fails(update('book: { set: { id: "seven" } }'))).paths).toEqual(['input.book.set.id']);
    expect((await fails('createReview(input: {}) { id }')).paths).toEqual(['input.bookId']);
  });

  test('a foreign key with no association is checked too, by the database if need be', async () => {
    const { id } = await db.Land.create({ name: 'hidden' });
    const create = (landId) => `createReview(input: { bookId: 1, landId: ${landId} }) { id }`;
    expect((await fails(create(id))).message).toBe('input.landId: There is no such Land.');
    const alone = subgraphOf([entity(db.Review, { mutations: true })]);
    expect(await refusedWrite(db, alone, create(999))).toMatchObject({
      code: 'BAD_USER_INPUT',
      paths: ['input.landId'],
    });
  });

  test('a write-only virtual goes through its setter, and hooks see what the default scope withholds', async () => {
    expect(await does('createUser(input: { password: "Hunter", phone: "555" }) { id phone }')).toEqual({
      id: '1',
      phone: '***',
    });
    const update = (input) => `updateUser(id: 1, input: { ${input} }) { name }`;
    expect((await fails(update('password: "a"'))).message).toBe('input.password: It is too short.');
    expect((await fails(update('name: "Hunter"'))).message).toBe('input: The password is the name.');
    expect((await fails(update('active: false'))).code).toBe('FORBIDDEN');
    await does(update('name: "Ada"'));
    const stored = await db.User.unscoped().findAll({ hooks: false, raw: true });
    expect(stored).toMatchObject([{ name: 'Ada', phone: '555', passwordHash: 'hashed Hunter' }]);
  });

  test("the database's own columns and constraints are respected", async () => {
    expect(await does('createBox(input: { side: 3 }) { area }')).toEqual({ area: 9 });
    expect(await does('updateBox(id: 1, input: { side: 4 }) { area }')).toEqual({ area: 16 });
    expect(await fails('createBox(input: { side: 0 }) { id }')).toMatchObject({
      code: 'BAD_USER_INPUT',
      paths: ['input'],
    });
    expect((await fails('createBox(input: { name: "a\\u0000" }) { id }')).paths).toEqual(['input.name']);
  });

  test('a key that only the database knows is read back where that can be done', async () => {
    const create = 'createToken(input: {}) { id }';
    if (db.dialect === 'postgres')
      expect([(await does(create)).id]).toEqual(column(await db.Token.findAll(), 'id'));
    else expect((await fails(create)).code).toBe('UNSUPPORTED');
    expect(await does('createToken(input: { id: "mine" }) { id }')).toEqual({ id: 'mine' });
  });
});
