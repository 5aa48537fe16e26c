import { DataTypes, literal, Op } from 'sequelize';
import { entity } from 'sequelize-federation';
import { beforeEach, describe, expect, test } from 'vitest';
import { onEveryDialect } from '../support/harness.js';
import { listen, listenToAll, liveSubgraph } from '../support/subscribers.js';

async function prepare({ sequelize }) {
  const Shelf = sequelize.define('Shelf', {});
  const Note = sequelize.define(
    'Note',
    {
      code: { type: DataTypes.STRING, unique: true, field: 'short code' },
      likes: { type: DataTypes.INTEGER, defaultValue: 0, field: 'like_count' },
    },
    { paranoid: true, timestamps: true, createdAt: false, updatedAt: false, underscored: true },
  );
  const Folder = sequelize.define('Folder', { name: DataTypes.STRING });
  Shelf.hasMany(Note, { as: 'notes', foreignKey: 'shelfId', onDelete: 'SET NULL' });
  Shelf.hasMany(Folder, { foreignKey: 'shelfId', onDelete: 'CASCADE' });
  Folder.hasMany(Folder, { as: 'children', foreignKey: 'parentId', onDelete: 'CASCADE' });
  await sequelize.sync();
  return { Shelf, Note, Folder };
}

const note = (code, likes = 0) => ({ code, likes });
const none = { created: [], updated: [], deleted: [] };

/** Each starts from the notes a and b, and the soft-deleted note gone. */
const writes = {
  create: [({ Note }, options) => Note.create(note('c', 3), options), { created: [note('c', 3)] }],
  'create without hooks': [
    ({ Note }, options) => Note.create(note('c'), { ...options, hooks: false }),
    { created: [note('c')] },
  ],
  'create with an include': [
    ({ Shelf }, options) => Shelf.create({ notes: [note('c')] }, { ...options, include: 'notes' }),
    { created: [note('c')] },
  ],
  findOrCreate: [
    async ({ Note }, options) => {
      for (const code of ['a', 'c']) await Note.findOrCreate({ where: { code }, ...options });
    },
    { created: [note('c')] },
  ],
  save: [({ a }, options) => a.set({ likes: 7 }).save(options), { updated: [note('a', 7)] }],
  'update with an expression': [
    ({ a }, options) => a.update({ likes: literal('like_count + 4') }, options),
    { updated: [note('a', 4)] },
  ],
  bulkCreate: [
    ({ Note }, options) => Note.bulkCreate([note('c'), note('d')], options),
    { created: [note('c'), note('d')] },
  ],
  'bulkCreate with keys': [
    ({ Note }, options) =>
      Note.bulkCreate(
        [
          { id: 9001, code: 'c' },
          { id: 9005, code: 'd' },
        ],
        options,
      ),
    { created: [note('c'), note('d')] },
  ],
  'bulkCreate with individual hooks': [
    ({ Note }, options) => Note.bulkCreate([note('c')], { ...options, individualHooks: true }),
    { created: [note('c')] },
  ],
  'bulkCreate that ignores duplicates': [
    ({ Note }, options) => Note.bulkCreate([note('a', 5), note('c')], { ...options, ignoreDuplicates: true }),
    { created: [note('c')] },
  ],
  'bulkCreate that updates duplicates': [
    ({ Note }, options) =>
      Note.bulkCreate([note('a', 5), note('c')], { ...options, updateOnDuplicate: ['likes'] }),
    { created: [note('c')], updated: [note('a', 5)] },
  ],
  'Model.update of the column in its where': [
    ({ Note }, options) => Note.update({ likes: 2 }, { where: { likes: 0 }, ...options }),
    { updated: [note('a', 2), note('b', 2)] },
  ],
  'Model.update with individual hooks': [
    ({ Note }, options) =>
      Note.update({ likes: 2 }, { where: { code: 'b' }, individualHooks: true, ...options }),
    { updated: [note('b', 2)] },
  ],
  'Model.update that changes nothing': [
    ({ Note }, options) => Note.update({ likes: 0 }, { where: {}, ...options }),
    {},
  ],
  'Model.update of a soft-deleted row': [
    ({ Note }, options) =>
      Note.update({ likes: 1 }, { where: { code: 'gone' }, paranoid: false, ...options }),
    {},
  ],
  'upsert of a new row': [
    ({ Note }, options) => Note.upsert(note('c', 1), options),
    { created: [note('c', 1)] },
  ],
  'upsert of a row with no key': [
    ({ Note }, options) => Note.upsert({ likes: 1 }, options),
    { created: [note(null, 1)] },
  ],
  'upsert of an existing row': [
    ({ Note }, options) => Note.upsert(note('b', 1), options),
    { updated: [note('b', 1)] },
  ],
  increment: [({ a }, options) => a.increment('likes', { by: 2, ...options }), { updated: [note('a', 2)] }],
  'Model.decrement': [
    ({ Note }, options) => Note.decrement('likes', { where: { code: { [Op.like]: 'b%' } }, ...options }),
    { updated: [note('b', -1)] },
  ],
  destroy: [({ a }, options) => a.destroy(options), { deleted: [note('a')] }],
  'destroy for good': [({ a }, options) => a.destroy({ force: true, ...options }), { deleted: [note('a')] }],
  'Model.destroy': [
    ({ Note }, options) => Note.destroy({ where: { code: ['b', 'gone'] }, ...options }),
    { deleted: [note('b')] },
  ],
  'Model.destroy for good': [
    ({ Note }, options) => Note.destroy({ where: { likes: 0 }, force: true, ...options }),
    { deleted: [note('a'), note('b')] },
  ],
  restore: [({ gone }, options) => gone.restore(options), { created: [note('gone')] }],
  'Model.restore': [({ Note }, options) => Note.restore(options), { created: [note('gone')] }],
};

onEveryDialect(prepare, (db) => {
  beforeEach(async () => {
    await db.Note.destroy({ where: {}, force: true });
    for (const code of ['a', 'b', 'gone']) db[code] = await db.Note.create({ code });
    await db.gone.destroy();
  });
  const notes = () => liveSubgraph([entity(db.Note, { subscriptions: true })]);
  const watch = () => listenToAll(notes(), 'note', 'code likes');

  describe.each([
    ['alone', (write) => write(db, {})],
    ['in a transaction', (write) => db.sequelize.transaction((transaction) => write(db, { transaction }))],
  ])('%s', (_, perform) => {
    test.each(Object.entries(writes))('%s', async (_, [write, expected]) => {
      const events = await watch();
      await perform(write);
      expect(await events()).toEqual({ ...none, ...expected });
    });
  });

  test('truncate deletes every row', async () => {
    const events = await watch();
    await db.Note.truncate({ force: true });
    expect(await events()).toEqual({ ...none, deleted: [note('a'), note('b')] });
  });

  test('a write that fails keeps its error and tells nothing', async () => {
    const events = await watch();
    await expect(db.Note.create({ code: 'a' })).rejects.toMatchObject({
      name: 'SequelizeUniqueConstraintError',
    });
    await expect(db.Note.destroy({ where: literal('nonsense = 1'), force: true })).rejects.toMatchObject({
      name: 'SequelizeDatabaseError',
    });
    await db.a.increment('likes');
    expect(await events()).toEqual({ ...none, updated: [note('a', 1)] });
  });

  test('concurrent writes to one row each show their own values', async () => {
    const events = await watch();
    await Promise.all(Array.from({ length: 12 }, () => db.a.increment('likes')));
    const likes = (await events()).updated.map((each) => each.likes);
    expect(likes.toSorted((x, y) => x - y)).toEqual(Array.from({ length: 12 }, (_, at) => at + 1));
  });

  test('a large write arrives whole and in order', async () => {
    const events = await watch();
    const many = Array.from({ length: 1100 }, (_, at) => note(`n${at}`));
    await db.Note.bulkCreate(many);
    await db.Note.increment('likes', { where: { code: { [Op.like]: 'n%' } } });
    const { created, updated } = await events();
    expect(created).toEqual(many);
    expect(new Set(updated.map(({ code, likes }) => `${code} ${likes}`))).toEqual(
      new Set(many.map(({ code }) => `${code} 1`)),
    );
  });

  test("the database's cascades are told too, at any depth", async () => {
    const shelf = await db.Shelf.create();
    await db.a.update({ shelfId: shelf.id });
    const top = await db.Folder.create({ name: 'top', shelfId: shelf.id });
    const middle = await db.Folder.create({ name: 'middle', parentId: top.id });
    await db.Folder.bulkCreate([{ name: 'bottom', parentId: middle.id }, { name: 'other' }]);
    const subgraph = liveSubgraph(
      [db.Note, db.Folder].map((model) => entity(model, { subscriptions: true })),
    );
    const updated = await listen(subgraph, 'noteUpdated { code shelfId }');
    const deleted = await listen(subgraph, 'folderDeleted { name }');
    await shelf.destroy();
    expect(await updated.all()).toEqual([{ code: 'a', shelfId: null }]);
    expect(await deleted.all()).toEqual([{ name: 'top' }, { name: 'middle' }, { name: 'bottom' }]);
  });

  test.each([
    ['moves a row to another key', ({ Note }) => Note.update({ id: 8000 }, { where: { code: 'a' } })],
    ['is too large', ({ Note }) => Note.bulkCreate(Array.from({ length: 10_001 }, () => ({})))],
    [
      'hides its records',
      ({ Note }) => Note.bulkCreate([note('a', 2)], { hooks: false, updateOnDuplicate: ['likes'] }),
    ],
  ])('a write that %s ends subscribers with an error, after the events before it', async (_, write) => {
    const updated = await listen(notes(), 'noteUpdated { code }');
    await db.b.increment('likes');
    await write(db);
    expect(await updated.next()).toEqual({ code: 'b' });
    await expect(updated.next()).rejects.toMatchObject({
      message: 'Events have been missed. Subscribe again, then query for the current state.',
      extensions: { code: 'LIMIT_EXCEEDED' },
    });
    expect(await updated.next()).toBeUndefined();
  });
});
