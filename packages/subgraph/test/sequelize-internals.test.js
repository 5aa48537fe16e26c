import { DataTypes, Op, Transaction, Utils } from 'sequelize';
import { expect, test } from 'vitest';
import { render } from '../src/fragment.ts';
import { fromWallClock, toWallClock } from '../src/model/sequelize/dates.ts';
import * as internals from '../src/model/sequelize/internals.ts';
import { onEveryDialect } from './support/harness.js';

// What the adapter assumes of Sequelize's private API. A failure here means that Sequelize has changed.

async function prepare({ sequelize }) {
  const code = { type: DataTypes.STRING, field: 'the_code', get: () => 'got', set() {} };
  const Shop = sequelize.define('Shop', { open: DataTypes.BOOLEAN });
  const Item = sequelize.define(
    'Item',
    { code, price: DataTypes.DECIMAL(6, 2), size: DataTypes.INTEGER },
    {
      timestamps: true,
      paranoid: true,
      defaultScope: { where: { size: 1 } },
      scopes: { large: { where: { size: 9 } } },
    },
  );
  Item.belongsTo(Shop);
  Item.belongsToMany(Shop, { as: 'stockists', through: { model: 'Stock', scope: { live: true } } });
  return { Item, Shop };
}

onEveryDialect(prepare, (db) => {
  const unquoted = (text) => text.replace(/["`]/g, '');

  test('a scoped model is a subclass that shares its options and carries its scope', () => {
    const large = db.Item.scope('large');
    expect(internals.modelIdentity(large)).toBe(internals.modelIdentity(db.Item));
    expect([db.Item, large].map(internals.scopeOf)).toEqual([{ where: { size: 1 } }, { where: { size: 9 } }]);
    expect([db.Item, large].map(internals.isScoped)).toEqual([false, true]);
  });

  test('getters and setters are listed on the prototype, and a raw build skips setters', () => {
    expect(internals.getterNames(db.Item)).toEqual(['code']);
    expect(['code', 'size'].map((name) => internals.hasSetter(db.Item, name))).toEqual([true, false]);
    const item = internals.buildInstance(db.Item, { code: 'stored' });
    expect([item.getDataValue('code'), item.isNewRecord, item.changed()]).toEqual(['stored', false, false]);
  });

  test("a model runs its own hooks and its Sequelize instance's", async () => {
    const seen = [];
    expect(internals.hasHook(db.Shop, 'afterFind')).toBe(false);
    db.sequelize.afterFind(() => void seen.push('shared'));
    expect(internals.hasHook(db.Shop, 'afterFind')).toBe(true);
    db.Shop.afterFind(() => void seen.push('own'));
    await internals.runHook(db.Shop, 'afterFind', []);
    expect(seen).toEqual(['own', 'shared']);
  });

  test('a where becomes SQL on column names, binds equalities and is left unchanged', () => {
    const where = { code: 'a $$ b', size: { [Op.gt]: 2 } };
    const { text, values } = render(internals.whereToSql(db.Item, where), () => '?');
    expect(unquoted(text)).toContain('Item.size > 2 AND Item.the_code = ?');
    expect(values[0]).toBe('a $$ b');
    expect(where).toEqual({ code: 'a $$ b', size: { [Op.gt]: 2 } });
    expect(internals.whereToSql(db.Item, {})).toBeUndefined();
  });

  test('soft deletion, attributes and order come out as findAll would use them', () => {
    const live = internals.whereToSql(db.Item, internals.softDeletion(db.Item));
    expect(unquoted(render(live, String).text)).toMatch(/^\(+Item.deletedAt IS NULL\)+$/);
    expect(internals.attributesOf(db.Shop, { attributes: { exclude: ['open'] } })).toEqual(['id']);
    expect(unquoted(internals.orderToSql(db.Item, ['code', 'DESC']))).toBe('Item.the_code DESC');
  });

  test('only a required include narrows, and it selects nothing of the included model', () => {
    const join = (include) => internals.requiredIncludesSelect(db.Item, { include: [include] }, ['id']);
    expect(join({ association: 'Shop' })).toBeUndefined();
    const { text } = render(join({ association: 'Shop', where: { open: true } }), String);
    expect(unquoted(text)).toMatch(/^SELECT Item.id FROM Items AS Item INNER JOIN Shops AS Shop/);
  });

  test('associations and data types keep their details where they are looked for', () => {
    expect(internals.keysOf(db.Item.associations.stockists)).toMatchObject({
      foreignKey: 'ItemId',
      otherKey: 'ShopId',
      sourceKey: 'id',
      targetKey: 'id',
      through: { scope: { live: true } },
    });
    expect(db.Item.getAttributes().price.type).toMatchObject({ key: 'DECIMAL', _precision: 6, _scale: 2 });
    expect(DataTypes.INTEGER.UNSIGNED._unsigned).toBe(true);
  });

  test('a model names the attributes that it keeps itself, and its indexes', () => {
    const indexes = [{ unique: true, fields: ['a', { name: 'b' }] }];
    const options = { timestamps: true, paranoid: true, deletedAt: 'goneAt', version: 'edition', indexes };
    const Pair = db.sequelize.define(
      'Pair',
      { a: { type: DataTypes.INTEGER, unique: 'only_a' }, b: DataTypes.INTEGER },
      options,
    );
    expect(internals.managedAttributes(Pair)).toEqual(['createdAt', 'updatedAt', 'goneAt', 'edition']);
    const names = ['PRIMARY', 'only_a', 'pairs_a_b'];
    expect(names.map((name) => internals.columnsOfIndex(Pair, name))).toEqual([['id'], ['a'], ['a', 'b']]);
    const rows = [null, new Date()].map((goneAt) => internals.buildInstance(Pair, { goneAt }));
    expect(rows.map((row) => internals.isSoftDeleted(Pair, row))).toEqual([false, true]);
  });

  test('a deep copy of options calls the clone method of a function', () => {
    const context = {};
    expect(Utils.cloneDeep({ context: internals.uncloned(context) }).context).toBe(context);
  });

  test('a transaction knows its instance, and says when it has ended', async () => {
    const transaction = await db.sequelize.transaction({ type: Transaction.TYPES.DEFERRED });
    expect(internals.stateOf(transaction).sequelize).toBe(db.sequelize);
    await transaction.rollback();
    expect(internals.stateOf(transaction).finished).toBe('rollback');
    expect(internals.ambientTransaction(db.sequelize)).toBeUndefined();
  });
});

test("a moment goes to MySQL's wall clock and back", () => {
  const moment = new Date('2024-06-01T10:00:00.123Z');
  expect(toWallClock(moment, '+02:00')).toBe('2024-06-01 12:00:00.123');
  expect(fromWallClock('2024-06-01 12:00:00.123', 'Europe/Oslo', 'mysql')).toEqual(moment);
});
