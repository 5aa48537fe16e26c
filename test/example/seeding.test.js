import { DataTypes } from 'sequelize';
import { describe, expect, onTestFinished, test } from 'vitest';
import { seedOnce } from '../../services/common/seed-once.ts';
import { connect, createDatabase, dialects } from '../support/databases.js';

/** One instance of a service, with connections of its own. */
function instanceOf(url) {
  const sequelize = connect(url);
  onTestFinished(() => sequelize.close());
  const Shelf = sequelize.define('Shelf', { name: { type: DataTypes.STRING, unique: true } });
  const Item = sequelize.define(
    'Item',
    { kind: DataTypes.ENUM('new', 'used') },
    { indexes: [{ fields: ['kind'] }] },
  );
  Item.belongsTo(Shelf);
  const fill = (transaction) => Item.bulkCreate([{ kind: 'new' }, { kind: 'used' }], { transaction });
  return { Shelf, Item, fill, seed: (work = fill) => seedOnce(sequelize, work) };
}

describe.each(dialects)('seeding on %s', (dialect) => {
  async function emptyDatabase() {
    const { url, drop } = await createDatabase(dialect);
    onTestFinished(drop);
    return url;
  }

  test('instances that start together fill the tables once', async () => {
    const url = await emptyDatabase();
    const instances = [instanceOf(url), instanceOf(url), instanceOf(url)];
    const seen = instances.map(({ seed, Item }) => seed().then(() => Item.count()));
    expect(await Promise.all(seen)).toEqual([2, 2, 2]);
  });

  test('a seed that fails is reported, and the next start finishes it', async () => {
    const { Shelf, Item, fill, seed } = instanceOf(await emptyDatabase());
    const failing = async (transaction) => {
      await fill(transaction);
      await Shelf.bulkCreate([{ name: 'top' }, { name: 'top' }], { transaction });
    };
    await expect(seed(failing)).rejects.toMatchObject({ name: 'SequelizeUniqueConstraintError' });
    await seed();
    expect(await Item.count()).toBe(2);
  });
});
