import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { beforeEach, describe, expect, test } from 'vitest';
import { ask, onEveryDialect, refusal, subgraphOf } from '../support/harness.js';
import { refusedWrite, write } from '../write/support.js';

const [low, high, fresh, serial] = ['a', 'b', 'c', 'd'].map(
  (first) => `${first}0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11`,
);
const capitals = (uuid) => uuid.toUpperCase();

async function prepare({ sequelize }) {
  const Shelf = sequelize.define('Shelf', {
    id: { type: DataTypes.UUID, primaryKey: true },
    serial: { type: DataTypes.UUID, unique: true },
    name: DataTypes.STRING,
  });
  const [Jar, Note] = [sequelize.define('Jar', {}), sequelize.define('Note', {})];
  Jar.belongsTo(Shelf, { foreignKey: 'shelfId' });
  Note.belongsTo(Shelf, { foreignKey: 'shelfId', constraints: false });
  Shelf.hasMany(Note, { foreignKey: 'shelfId', constraints: false });
  await sequelize.sync();
  return {
    Shelf,
    Jar,
    Note,
    subgraph: subgraphOf([Shelf, Jar, Note].map((model) => entity(model, { mutations: true }))),
  };
}

function tests(db) {
  beforeEach(async () => {
    for (const model of [db.Jar, db.Note, db.Shelf]) await model.destroy({ where: {} });
    await db.Shelf.bulkCreate([
      { id: low, name: 'low' },
      { id: capitals(high), serial: capitals(serial), name: 'high' },
    ]);
  });

  // Only there can a key column hold both spellings.
  test.runIf(db.dialect === 'sqlite')(
    'a row with the same key in the other case lends it no rights',
    async () => {
      await db.Shelf.create({ id: high, name: 'mine' });
      const access = { update: () => ({ name: ['mine', 'low'] }) };
      const subgraph = subgraphOf([entity(db.Shelf, { mutations: true, access })]);
      const codeOf = async (field) => (await refusal(subgraph, `mutation { ${field} { id } }`)).code;
      expect(await codeOf(`updateShelf(id: "${high}", input: { name: "mine" })`)).toBe('CONFLICT');
      const inputs = [low, high].map((id) => `{ id: "${id}", name: "mine" }`);
      expect(await codeOf(`updateShelves(inputs: [${inputs}])`)).toBe('CONFLICT');
      await db.Shelf.update({ name: 'low' }, { where: { id: capitals(high) } });
      expect(
        await codeOf('updateShelvesWhere(filter: { name: { eq: "mine" } }, input: { name: "gone" })'),
      ).toBe('FORBIDDEN');
      expect((await db.Shelf.findAll({ order: ['name'] })).map(({ name }) => name)).toEqual([
        'low',
        'low',
        'mine',
      ]);
    },
  );

  test.each([
    [`createShelf(input: { id: "${capitals(low)}" })`, 'input.id'],
    [`createShelf(input: { id: "${high}" })`, 'input.id'],
    [`createShelf(input: { id: "${fresh}", serial: "${serial}" })`, 'input.serial'],
    [`updateShelf(id: "${low}", input: { serial: "${serial}" })`, 'input.serial'],
  ])('%s is a conflict', async (field, path) => {
    expect(await refusedWrite(db, db.subgraph, `${field} { name }`)).toMatchObject({
      code: 'CONFLICT',
      paths: [path],
    });
  });

  test('a new one is stored in lower case', async () => {
    expect(await write(db.subgraph, `createShelf(input: { id: "${capitals(fresh)}" }) { id }`)).toEqual({
      id: fresh,
    });
  });

  test('a row in capitals is written by either case, and keeps its own spelling', async () => {
    const before = await db.Shelf.findOne({ where: { name: 'high' } });
    await write(db.subgraph, `updateShelf(id: "${high}", input: { serial: "${serial}", name: "x" }) { id }`);
    await write(db.subgraph, `upsertShelf(input: { id: "${high}", name: "y" }) { id }`);
    expect((await db.Shelf.findByPk(before.id)).toJSON()).toEqual({ ...before.toJSON(), name: 'y' });
    expect(await db.Shelf.count()).toBe(2);
  });

  test.each([
    ['low', capitals(low)],
    ['high', high],
    ['high', capitals(high)],
  ])('a foreign key links to %s as %s, also for Sequelize', async (name, key) => {
    const alone = subgraphOf([entity(db.Jar, { mutations: true })]);
    for (const [subgraph, model] of [
      [db.subgraph, db.Jar],
      [db.subgraph, db.Note],
      [alone, db.Jar],
    ]) {
      // Sequelize cannot join a UUID to text.
      if (db.isMixed && model === db.Note) continue;
      const { id } = await write(subgraph, `create${model.name}(input: { shelfId: "${key}" }) { id }`);
      expect((await model.findByPk(id, { include: db.Shelf })).Shelf.name).toBe(name);
    }
  });

  test('a relation whose ends are spelt differently filters, sorts and counts as it reads', async () => {
    await db.Note.bulkCreate(
      [capitals(low), high, capitals(high)].map((shelfId, at) => ({ id: at + 1, shelfId })),
    );
    const query = `{
      notes(filter: { shelf: {} }, orderBy: { shelf: { name: ASC } }) { id shelf { name } }
      shelves(filter: { notesAggregate: { count: { eq: 2 } } }) { notes { id } }
    }`;
    expect(await ask(db.subgraph, query)).toEqual({
      notes: [
        ['2', 'high'],
        ['3', 'high'],
        ['1', 'low'],
      ].map(([id, name]) => ({ id, shelf: { name } })),
      shelves: [{ notes: [{ id: '2' }, { id: '3' }] }],
    });
  });
}

onEveryDialect(prepare, tests);

describe.each([
  ['CHAR(36)', 'VARCHAR(36)'],
  ['TEXT', 'UUID'],
  ['UUID', 'TEXT'],
])('with a key of %s and a foreign key of %s', (key, foreignKey) => {
  async function prepareRetyped(db) {
    const prepared = await prepare(db);
    await db.sequelize.query(`
      ALTER TABLE "Jars" DROP CONSTRAINT "Jars_shelfId_fkey";
      ALTER TABLE "Shelves" ALTER id TYPE ${key}, ALTER serial TYPE ${key};
      ALTER TABLE "Jars" ALTER "shelfId" TYPE ${key}, ADD FOREIGN KEY ("shelfId") REFERENCES "Shelves";
      ALTER TABLE "Notes" ALTER "shelfId" TYPE ${foreignKey}`);
    return { ...prepared, isMixed: [key, foreignKey].includes('UUID') };
  }
  onEveryDialect(prepareRetyped, tests, { only: ['postgres'] });
});
