import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, run, statementsOf, subgraphOf } from '../support/harness.js';
import { column, refusedWrite, write } from './support.js';

async function prepare({ sequelize }) {
  const Note = sequelize.define(
    'Note',
    {
      code: { type: DataTypes.STRING(20), unique: true, field: 'short_code' },
      title: { type: DataTypes.STRING, allowNull: false, validate: { len: [2, 30] } },
      folder: DataTypes.STRING,
      rank: { type: DataTypes.INTEGER, allowNull: false, defaultValue: 7, validate: { min: 0 } },
    },
    { timestamps: true, paranoid: true, version: true },
  );
  const Account = sequelize.define(
    'Account',
    {
      id: { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 },
      email: {
        type: DataTypes.STRING,
        unique: { name: 'one_email', msg: 'That address is taken.' },
        set(value) {
          this.setDataValue('email', value?.toLowerCase());
        },
      },
      region: DataTypes.STRING,
      seat: DataTypes.INTEGER,
    },
    { indexes: [{ unique: true, fields: ['region', 'seat'] }] },
  );
  await sequelize.sync();
  const entities = [entity(Note, { mutations: true }), entity(Account, { mutations: true })];
  return { Note, Account, entities, subgraph: subgraphOf(entities) };
}

onEveryDialect(prepare, (db) => {
  const does = (field, options) => write(db.subgraph, field, options);
  const fails = (field, options) => refusedWrite(db, db.subgraph, field, options);
  const notes = (folder, ...titles) => db.Note.bulkCreate(titles.map((title) => ({ title, folder })));
  const note = (values) => db.Note.create({ title: 'Plain', ...values });

  test('creates one row, with its defaults and timestamps', async () => {
    const made = await does(
      'createNote(input: { title: "It\'s $1 $$ ?" }) { id title rank createdAt version }',
    );
    const stored = await db.Note.findByPk(made.id);
    expect(made).toMatchObject({ title: "It's $1 $$ ?", rank: 7, version: 0 });
    expect(made.createdAt).toBe(stored.createdAt.toISOString());
  });

  test('creates many rows and gives them back in order', async () => {
    const made = await does(
      'createNotes(inputs: [{ title: "Zed" }, { title: "Abe", rank: 1 }]) { title rank }',
    );
    expect(made).toEqual([
      { title: 'Zed', rank: 7 },
      { title: 'Abe', rank: 1 },
    ]);
    expect(await does('createNotes(inputs: []) { id }')).toEqual([]);
  });

  test('tells a field that is left out from one that is null', async () => {
    const { id } = await note({ folder: 'kept', code: 'cleared' });
    expect(await does(`updateNote(id: ${id}, input: { code: null }) { code folder }`)).toEqual({
      code: null,
      folder: 'kept',
    });
    const unset = `mutation ($folder: String) { updateNote(id: ${id}, input: { folder: $folder }) { folder } }`;
    expect(await ask(db.subgraph, unset)).toEqual({ updateNote: { folder: 'kept' } });
    expect(await fails(`updateNote(id: ${id}, input: { title: null }) { id }`)).toMatchObject({
      code: 'BAD_USER_INPUT',
      paths: ['input.title'],
    });
  });

  test('updates a batch, or none of it', async () => {
    const [a, b] = [await note(), await note()];
    const batch = (last) =>
      `updateNotes(inputs: [{ id: ${b.id}, rank: 2 }, { id: ${last}, rank: 1 }]) { rank }`;
    expect(await fails(batch(99_999))).toMatchObject({ code: 'NOT_FOUND', paths: ['inputs.1.id'] });
    expect(await does(batch(a.id))).toEqual([{ rank: 2 }, { rank: 1 }]);
  });

  test('refuses a key that no row could have', async () => {
    expect(await fails('deleteNote(id: "one") { id }')).toMatchObject({
      code: 'BAD_USER_INPUT',
      paths: ['id'],
    });
  });

  test('updates and deletes by filter, through validators and hooks', async () => {
    await notes('f', 'One', 'Two', 'Three');
    const seen = [];
    db.Note.beforeUpdate('spy', (row) => void seen.push(`update ${row.title}`));
    db.Note.afterDestroy('spy', (row) => void seen.push(`destroy ${row.title}`));
    const filter = 'filter: { folder: { eq: "f" }, title: { startsWith: "T" } }';
    expect((await fails(`updateNotesWhere(${filter}, input: { rank: -1 }) { id }`)).paths).toEqual([
      'input.rank',
    ]);
    const moved = await does(`updateNotesWhere(${filter}, input: { folder: "g" }) { title folder }`);
    expect(moved).toEqual([
      { title: 'Two', folder: 'g' },
      { title: 'Three', folder: 'g' },
    ]);
    expect(await does('deleteNotesWhere(filter: { folder: { eq: "f" } }) { title }')).toEqual([
      { title: 'One' },
    ]);
    expect(seen).toEqual(['update Two', 'update Three', 'destroy One']);
    expect(await db.Note.count({ where: { folder: 'f' } })).toBe(0);
  });

  test.each([
    ['a null operand', '', '(filter: { title: { eq: null } })'],
    ['a null operand beside all', '', '(filter: { title: { eq: null } }, all: true)'],
    ['an unset operand', '($x: String)', '(filter: { title: { eq: $x } })'],
    ['an unset operand beside another', '($x: Int)', '(filter: { rank: { gte: 0, lt: $x } })'],
    ['an unset condition', '($x: IDFilter)', '(filter: { id: $x, rank: { gte: 0 } })'],
    ['an unset filter', '($x: NoteFilter)', '(filter: $x)'],
    ['a null filter', '', '(filter: null)'],
    ['an empty filter', '', '(filter: {})'],
    ['no filter', '', ''],
    ['all: false', '', '(all: false)'],
    ['an empty condition', '', '(filter: { title: {}, rank: { gte: 0 } })'],
    ['an empty date part', '', '(filter: { createdAt: { year: {} } })'],
    ['an empty and', '', '(filter: { and: [] })'],
    ['an empty branch of or', '', '(filter: { or: [{ id: { eq: 0 } }, {}] })'],
    ['an empty notIn', '', '(filter: { id: { notIn: [] } })'],
    ['a blank search', '', '(filter: { title: { icontains: "" } })'],
    ['a pattern that matches all', '', '(filter: { title: { like: "%" } })'],
    ['not of a pattern that matches none', '', '(filter: { not: { title: { notLike: "%%" } } })'],
    ['not of an empty in', '', '(filter: { not: { id: { in: [] } } })'],
  ])('deletes nothing given %s', async (_, variables, args) => {
    await note();
    const error = await fails(`mutation ${variables} { deleteNotesWhere${args} { id } }`);
    expect(error.code).toBe('BAD_USER_INPUT');
  });

  test('touches every row given all: true, and none given an empty in', async () => {
    await note();
    expect(await does('deleteNotesWhere(filter: { id: { in: [] } }) { id }')).toEqual([]);
    const count = await db.Note.count();
    expect(await does('updateNotesWhere(all: true, input: { rank: 3 }) { rank }')).toHaveLength(count);
    expect(await does('deleteNotesWhere(all: true) { id }')).toHaveLength(count);
    expect(await db.Note.count()).toBe(0);
  });

  test('deletes a row, shows it as it was, and restores it', async () => {
    const { id } = await note({ title: 'Back' });
    expect(await does(`deleteNote(id: ${id}) { title deletedAt }`)).toEqual({
      title: 'Back',
      deletedAt: null,
    });
    expect(await db.Note.findByPk(id)).toBeNull();
    expect((await fails(`deleteNote(id: ${id}) { id }`)).code).toBe('NOT_FOUND');
    expect((await fails(`updateNote(id: ${id}, input: { rank: 1 }) { id }`)).code).toBe('NOT_FOUND');
    const restored = await does(`restoreNote(id: ${id}) { title deletedAt version }`);
    expect(restored).toMatchObject({ title: 'Back', deletedAt: null });
    expect(await does(`restoreNote(id: ${id}) { title deletedAt version }`)).toEqual(restored);
  });

  test('refuses a stale version', async () => {
    const { id } = await note();
    const update = (rank) => `updateNote(id: ${id}, input: { rank: ${rank}, version: 0 }) { version }`;
    expect(await does(update(1))).toEqual({ version: 1 });
    expect(await fails(update(2))).toMatchObject({ code: 'CONFLICT', paths: ['input.version'] });
    expect(await fails(`deleteNote(id: ${id}, version: 0) { id }`)).toMatchObject({ paths: ['version'] });
    expect(await does(`deleteNote(id: ${id}, version: 1) { version }`)).toEqual({ version: 1 });
  });

  test('upserts on a unique key', async () => {
    const made = await does('upsertNote(input: { code: "u", title: "First" }, on: code) { id rank }');
    const again = await does('upsertNote(input: { id: null, code: "u", rank: 1 }) { id title rank }');
    expect(again).toEqual({ id: made.id, title: 'First', rank: 1 });
    const byId = await does(`upsertNote(input: { id: ${made.id}, code: "v" }, on: id) { id code }`);
    expect(byId).toEqual({ id: made.id, code: 'v' });
  });

  test.each([
    ['input: { code: "new" }', 'BAD_USER_INPUT', 'input.title'],
    ['input: { title: "No key" }', 'BAD_USER_INPUT', 'input'],
    ['input: { title: "No key" }, on: code', 'BAD_USER_INPUT', 'input.code'],
    ['input: { id: 1, code: "x" }, on: [id, code]', 'BAD_USER_INPUT', 'on'],
    ['input: { id: 5, code: "x", title: "Chosen" }, on: code', 'BAD_USER_INPUT', 'input.id'],
    ['input: { id: "x", title: "Chosen" }', 'BAD_USER_INPUT', 'input.id'],
    ['input: { id: 99999, title: "Chosen" }', 'NOT_FOUND', 'input.id'],
  ])('refuses upsertNote(%s)', async (args, code, path) => {
    expect(await fails(`upsertNote(${args}) { id }`)).toMatchObject({ code, paths: [path] });
  });

  test('upserts on a key that a setter rewrites, on a composite key and on a chosen primary key', async () => {
    const id = '0a1b2c3d-0000-4000-8000-00000000000f';
    const upsert = (args) => does(`upsertAccount(${args}) { id email seat }`);
    await upsert(`input: { id: "${id}", email: "Ada@example.com", region: "n" }`);
    expect(await upsert('input: { email: "ADA@example.com", seat: 1 }')).toMatchObject({ id, seat: 1 });
    const moved = await upsert('input: { region: "n", seat: 1, email: "b@example.com" }, on: [seat, region]');
    expect(moved).toEqual({ id, email: 'b@example.com', seat: 1 });
    expect(await upsert(`input: { id: "${id}", email: "b@example.com", seat: 2 }, on: email`)).toMatchObject({
      seat: 2,
    });
    const other = `input: { id: "${id.replace(/f$/, 'e')}", email: "b@example.com" }, on: email`;
    expect((await fails(`upsertAccount(${other}) { id }`)).paths).toEqual(['input.id']);
  });

  test('reports the code of a soft-deleted row as a conflict', async () => {
    await (await note({ code: 'gone' })).destroy();
    expect(await fails('upsertNote(input: { code: "gone", title: "Again" }) { id }')).toMatchObject({
      code: 'CONFLICT',
      message: 'input.code: Another Note, which may be deleted, has the same code.',
    });
  });

  test('refuses a null primary key', async () => {
    expect((await fails('createAccount(input: { id: null }) { id }')).paths).toEqual(['input.id']);
  });

  test('names the fields of a unique conflict', async () => {
    const { id } = await db.Account.create({ email: 'c@example.com', region: 's', seat: 1 });
    const create = (input) => fails(`createAccount(input: { ${input} }) { id }`);
    expect(await create('email: "c@example.com"')).toMatchObject({
      code: 'CONFLICT',
      message: 'input.email: That address is taken.',
    });
    expect((await create('region: "s", seat: 1')).paths).toEqual(['input.region', 'input.seat']);
    expect((await create(`id: "${id}"`)).paths).toEqual(['input.id']);
  });

  test.skipIf(db.dialect === 'sqlite')('names a value that does not fit its column', async () => {
    const error = await fails(`createNote(input: { title: "Long", code: "${'x'.repeat(21)}" }) { id }`);
    expect(error).toMatchObject({ code: 'BAD_USER_INPUT', paths: ['input.code'] });
  });

  test('keeps the answer of a field that committed when the next one fails', async () => {
    const { data, errors } = await run(
      db.subgraph,
      'mutation { a: createNotes(inputs: [{ title: "Stays" }]) { title } b: createNotes(inputs: [{ title: "x" }]) { id } }',
    );
    expect(data).toEqual({ a: [{ title: 'Stays' }], b: null });
    expect(column(errors, 'path')).toEqual([['b']]);
    expect(await db.Note.count({ where: { title: 'Stays' } })).toBe(1);
  });

  test('holds a write to limits.writeRows', async () => {
    const small = subgraphOf(db.entities, { limits: { writeRows: 2 } });
    await notes('many', 'One', 'Two', 'Three');
    const three = `createNotes(inputs: [${'{ title: "New" } '.repeat(3)}]) { id }`;
    expect(await statementsOf(db, () => run(small, `mutation { ${three} }`))).toEqual([]);
    for (const field of [three, 'deleteNotesWhere(filter: { folder: { eq: "many" } }) { id }'])
      expect((await refusedWrite(db, small, field)).code).toBe('LIMIT_EXCEEDED');
    const two = 'deleteNotesWhere(filter: { folder: { eq: "many" }, title: { neq: "One" } }) { id }';
    expect(await write(small, two)).toHaveLength(2);
  });
});
