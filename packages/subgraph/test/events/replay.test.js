import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect } from '../support/harness.js';
import { listenToAll, liveSubgraph } from '../support/subscribers.js';

async function prepare({ sequelize }) {
  const Item = sequelize.define(
    'Item',
    { code: { type: DataTypes.STRING, unique: true }, size: DataTypes.INTEGER },
    { paranoid: true, timestamps: true, createdAt: false, updatedAt: false },
  );
  await sequelize.sync();
  return { Item };
}

const writes = {
  upsert: (Item, { code, size }, options) => Item.upsert({ code, size }, options),
  addMissing: (Item, { code, size }, options) =>
    Item.bulkCreate([{ code, size }, { code: 'z' }], { ignoreDuplicates: true, ...options }),
  update: (Item, { code, size }, options) => Item.update({ size }, { where: { code }, ...options }),
  increment: (Item, { size }, options) => Item.increment('size', { where: { size }, ...options }),
  destroy: (Item, { size }, options) => Item.destroy({ where: { size }, ...options }),
  purge: (Item, { code }, options) => Item.destroy({ where: { code }, force: true, ...options }),
  restore: (Item, { code }, options) => Item.restore({ where: { code }, ...options }),
};

const step = fc.record({
  write: fc.constantFrom(...Object.keys(writes)),
  code: fc.constantFrom('a', 'b', 'c', 'z'),
  size: fc.constantFrom(1, 2, 3, null),
  savepoint: fc.constantFrom(undefined, 'commit', 'rollback'),
});

const byId = (rows) => rows.toSorted((left, right) => left.id - right.id);

onEveryDialect(prepare, (db) => {
  test("a transaction's events are the difference between a query before it and one after", async () => {
    const access = { read: () => ({ size: ['1', '2', '4'] }) };
    const subgraph = liveSubgraph([
      entity(db.Item, { subscriptions: true, access, cache: { ttlSeconds: 600 } }),
    ]);
    const everything = () => db.Item.findAll({ attributes: ['id', 'code', 'size'], raw: true });
    const visible = async () => (await ask(subgraph, '{ items { id code size } }')).items;
    let told = 0;

    const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 6 }), async (steps) => {
      const [existed, before] = [await everything(), await visible()];
      const events = await listenToAll(subgraph, 'item', 'id code size');
      await db.sequelize.transaction(async (outer) => {
        for (const each of steps) {
          const transaction = each.savepoint ? await db.sequelize.transaction({ transaction: outer }) : outer;
          await writes[each.write](db.Item, each, { transaction });
          if (each.savepoint) await transaction[each.savepoint]();
        }
      });
      const [exist, after] = [await everything(), await visible()];
      const among = (rows, { id }) => rows.find((row) => String(row.id) === id);
      const { created, updated, deleted } = await events();
      expect([created, updated, deleted].map(byId)).toEqual([
        after.filter((row) => !among(existed, row)),
        after.filter((row) => among(existed, row) && among(existed, row).size !== row.size),
        before.filter((row) => !among(exist, row)),
      ]);
      told += created.length + updated.length + deleted.length;
    });
    await fc.assert(property, { seed: 6, numRuns: 40, endOnFailure: true });
    expect(told).toBeGreaterThan(10);
  });
});
