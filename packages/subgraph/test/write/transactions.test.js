import { AsyncLocalStorage } from 'node:async_hooks';
import { DataTypes, Sequelize } from 'sequelize';
import { entity, RequestError } from 'sequelize-federation';
import { afterEach, expect, test, vi } from 'vitest';
import { connect } from '../../../../test/support/databases.js';
import { ask, onEveryDialect, run, subgraphOf } from '../support/harness.js';
import { column, refusedWrite, signal, write } from './support.js';

function define(sequelize) {
  const options = { timestamps: false };
  const Shelf = sequelize.define(
    'Shelf',
    { name: { type: DataTypes.STRING, unique: true }, ownerId: DataTypes.INTEGER },
    { ...options, version: true },
  );
  const Jar = sequelize.define(
    'Jar',
    { name: { type: DataTypes.STRING, validate: { len: [2, 9] } } },
    options,
  );
  Shelf.hasMany(Jar, { as: 'jars', foreignKey: 'shelfId' });
  const entities = [Shelf, Jar].map((model) => entity(model, { mutations: true }));
  return { Shelf, Jar, entities, subgraph: subgraphOf(entities) };
}

async function prepare({ sequelize }) {
  const models = define(sequelize);
  await sequelize.sync();
  return models;
}

const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));
const shelf = (name, ...jars) =>
  `createShelf(input: { name: "${name}", jars: { create: [${jars.map((jar) => `{ name: "${jar}" }`)}] } }) { name jars { name } }`;

/** Twenty nested writes at once, every fourth of them invalid, among as many reads. */
async function writeAtOnce({ subgraph, Shelf, Jar }) {
  const [jars, shelves] = [await Jar.count(), await Shelf.count()];
  const results = await times(20, async (index) => {
    const mutation = run(subgraph, `mutation { ${shelf(`many${index}`, 'one', index % 4 ? 'two' : 'x')} }`);
    await ask(subgraph, '{ shelves { jars { name } } }');
    const { data, errors } = await mutation;
    return errors?.[0].extensions.code ?? data.createShelf.jars.length;
  });
  expect(results).toEqual(results.map((_, index) => (index % 4 ? 2 : 'BAD_USER_INPUT')));
  expect([(await Jar.count()) - jars, (await Shelf.count()) - shelves]).toEqual([30, 15]);
}

test('concurrent writes take turns on an in-memory SQLite database', async () => {
  const sequelize = connect('sqlite::memory:');
  await writeAtOnce(await prepare({ sequelize })).finally(() => sequelize.close());
});

onEveryDialect(prepare, (db) => {
  const hooks = [];
  const hook = (model, name, listener) => {
    model.addHook(name, 'test', listener);
    hooks.push(() => model.removeHook(name, 'test'));
  };
  afterEach(() => {
    for (const remove of hooks.splice(0)) remove();
    vi.restoreAllMocks();
  });
  const exists = async (name) => (await db.Shelf.count({ where: { name } })) === 1;
  const onServers = test.skipIf(db.dialect === 'sqlite');

  test('concurrent nested writes all end as they would alone', () => writeAtOnce(db));

  test('hooks get the very context and one transaction', async () => {
    const seen = [];
    for (const name of ['beforeCreate', 'afterCreate', 'afterUpdate', 'afterDestroy'])
      hook(db.Jar, name, (_, { context, transaction }) => void seen.push([name, context, transaction]));
    const context = { user: { id: 1 } };
    const { id } = await write(db.subgraph, 'createJar(input: {}) { id }', { context });
    await write(db.subgraph, `updateJar(id: ${id}, input: { name: "new" }) { id }`, { context });
    await write(db.subgraph, `deleteJar(id: ${id}) { id }`, { context });
    expect(column(seen, 0)).toEqual(['beforeCreate', 'afterCreate', 'afterUpdate', 'afterDestroy']);
    expect(seen.every(([, given]) => given === context)).toBe(true);
    expect(new Set(column(seen, 2)).size).toBe(3);
  });

  test("a hook's error undoes everything, and is shown only if it was written for clients", async () => {
    hook(db.Jar, 'afterCreate', ({ name }) => {
      throw name === 'polite' ? new RequestError('FORBIDDEN', 'Not today.') : new Error('SELECT secret');
    });
    expect(await refusedWrite(db, db.subgraph, shelf('a', 'polite'))).toMatchObject({
      message: 'Not today.',
    });
    expect(await refusedWrite(db, db.subgraph, shelf('a', 'rude'))).toMatchObject({
      code: 'INTERNAL_SERVER_ERROR',
      message: 'Internal server error.',
    });
  });

  test('a failing afterCommit hook does not pass for a refused write', async () => {
    const again = () => db.Shelf.create({ name: 'twice' });
    hook(db.Shelf, 'afterCreate', (_, { transaction }) => transaction.afterCommit(again));
    const { errors } = await run(db.subgraph, `mutation { ${shelf('twice')} }`);
    expect(errors[0].extensions.code).toBe('INTERNAL_SERVER_ERROR');
    expect(await exists('twice')).toBe(true);
  });

  test.runIf(['sqlite', 'postgres'].includes(db.dialect))(
    'a failed COMMIT leaves no row and no lock',
    async () => {
      vi.spyOn(console, 'warn').mockImplementation(() => {});
      const deferred = 'DEFERRABLE INITIALLY DEFERRED';
      await db.sequelize.query(`CREATE TABLE late (jar INTEGER REFERENCES "Jars" (id) ${deferred})`);
      hook(db.Jar, 'afterCreate', (_, { transaction }) =>
        db.sequelize.query('INSERT INTO late VALUES (-1)', { transaction }),
      );
      expect((await refusedWrite(db, db.subgraph, shelf('late', 'jar'))).code).toBe('CONFLICT');
      expect(await write(db.subgraph, shelf('late'))).toEqual({ name: 'late', jars: [] });
    },
  );

  test.runIf(db.dialect === 'postgres')(
    'a write is not acknowledged if a hook spoilt its transaction',
    async () => {
      const { id } = await db.Jar.create();
      const spoil = (_, { transaction }) =>
        db.sequelize.query('SELECT 1 / 0', { transaction }).catch(() => {});
      hook(db.Jar, 'afterCreate', spoil);
      hook(db.Jar, 'afterDestroy', spoil);
      for (const field of ['createJar(input: {}) { id }', `deleteJar(id: ${id}) { id }`])
        expect((await refusedWrite(db, db.subgraph, field)).code).toBe('INTERNAL_SERVER_ERROR');
    },
  );

  test("a host's transaction holds each field as a savepoint, and has the last word", async () => {
    const hosted = subgraphOf(db.entities, { transaction: (context) => context.transaction });
    // A savepoint of a hook's own must not disturb the field's.
    hook(db.Jar, 'afterCreate', (_, { transaction }) =>
      db.sequelize.transaction({ transaction }, async () => {}),
    );
    const told = [];
    hook(db.Shelf, 'afterCreate', ({ name }, { transaction }) =>
      transaction.afterCommit(() => told.push(name)),
    );
    for (const end of ['rollback', 'commit']) {
      const context = { transaction: await db.sequelize.transaction() };
      const fields = `a: ${shelf('h1', 'ok')} b: ${shelf('h2', 'ok', 'x')} c: ${shelf('h1')} d: ${shelf('h3')}`;
      const { data, errors } = await run(hosted, `mutation { ${fields} }`, { context });
      await context.transaction[end]();
      expect(data).toEqual({
        a: { name: 'h1', jars: [{ name: 'ok' }] },
        b: null,
        c: null,
        d: { name: 'h3', jars: [] },
      });
      expect(errors.map(({ extensions }) => extensions.code)).toEqual(['BAD_USER_INPUT', 'CONFLICT']);
      const kept = end === 'commit';
      expect(told).toEqual(kept ? ['h1', 'h3'] : []);
      expect([await exists('h1'), await exists('h2'), await exists('h3')]).toEqual([kept, false, kept]);
    }
  });

  test('with CLS, what a hook writes belongs to the transaction', async () => {
    const storage = new AsyncLocalStorage();
    Sequelize.useCLS({
      run: (work) => storage.run(new Map(storage.getStore()), work),
      bind: (work) => work,
      get: (name) => storage.getStore()?.get(name),
      set: (name, value) => storage.getStore().set(name, value),
    });
    hooks.push(() => delete Sequelize._cls);
    hook(db.Shelf, 'afterCreate', () => db.Jar.create({ name: 'side' }));
    await refusedWrite(db, db.subgraph, shelf('cls', 'x'));
    const undone = db.sequelize.transaction(async () => {
      await write(db.subgraph, shelf('cls', 'ok'));
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    expect(await exists('cls')).toBe(false);
  });

  test('concurrent updates of one row each show their own write, and none is lost', async () => {
    const { id } = await db.Shelf.create();
    const update = (index) => `updateShelf(id: ${id}, input: { ownerId: ${index} }) { ownerId version }`;
    const results = await times(10, (index) => write(db.subgraph, update(index)));
    expect(column(results, 'ownerId')).toEqual([...results.keys()]);
    expect(new Set(column(results, 'version')).size).toBe(10);
  });

  test('of concurrent updates of one version, one wins, even if they only link', async () => {
    const { id } = await db.Shelf.create();
    const update = `mutation { updateShelf(id: ${id}, input: { version: 0, jars: { create: {} } }) { id } }`;
    const codes = await times(
      6,
      async () => (await run(db.subgraph, update)).errors?.[0].extensions.code ?? 'won',
    );
    expect(codes.sort()).toEqual([...new Array(5).fill('CONFLICT'), 'won']);
    expect(await db.Jar.count({ where: { shelfId: id } })).toBe(1);
  });

  test('concurrent upserts of one new key make one row', async () => {
    const upsert = (index) => `upsertShelf(input: { name: "raced", ownerId: ${index} }) { id }`;
    expect(new Set(column(await times(8, (index) => write(db.subgraph, upsert(index))), 'id')).size).toBe(1);
  });

  test('rules that query outside the transaction do not starve the pool', async () => {
    const create = async () => (await db.Jar.count()) >= 0;
    const subgraph = subgraphOf([entity(db.Jar, { mutations: true, access: { create } })]);
    expect(await times(12, () => write(subgraph, 'createJar(input: {}) { id }'))).toHaveLength(12);
  });

  test.each([
    ['update', 'FORBIDDEN'],
    ['read', 'NOT_FOUND'],
  ])('a row that is given away while a write waits for it fails its %s rule', async (rule, code) => {
    const { id } = await db.Shelf.create({ ownerId: 1 });
    const subgraph = subgraphOf([
      entity(db.Shelf, { mutations: true, access: { [rule]: () => ({ ownerId: 1 }) } }),
    ]);
    const transaction = await db.sequelize.transaction();
    await db.Shelf.update({ ownerId: 2 }, { where: { id }, transaction });
    const waiting = signal();
    hook(db.sequelize, 'afterQuery', (_, { sql }) => /^(START|BEGIN)/.test(sql) && waiting.give());
    hook(db.sequelize, 'beforeQuery', ({ type }) => type === 'IMMEDIATE' && waiting.give());
    const late = run(
      subgraph,
      `mutation { updateShelf(id: ${id}, input: { ownerId: 1, name: "stolen" }) { id } }`,
    );
    await waiting;
    await untilBlocked();
    await transaction.commit();
    expect((await late).errors[0].extensions.code).toBe(code);
    expect((await db.Shelf.findByPk(id)).ownerId).toBe(2);
  });

  /** Waits until a statement on this database is waiting for a row. SQLite has no such view. */
  async function untilBlocked() {
    if (db.dialect === 'sqlite') return;
    const waiters =
      db.dialect === 'postgres'
        ? "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
        : "SELECT 1 FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID() AND info LIKE '%Shel%'";
    const find = () => db.sequelize.query(waiters, { type: 'SELECT' });
    await vi.waitFor(async () => expect(await find()).not.toEqual([]), { timeout: 30_000 });
  }

  onServers('two batches that deadlock are both written', async () => {
    const [a, b] = [await db.Jar.create(), await db.Jar.create()];
    const both = signal();
    let arrived = 0;
    hook(db.Jar, 'afterUpdate', () => (++arrived === 2 ? both.give() : both));
    const update = (name, ...jars) =>
      write(
        db.subgraph,
        `updateJars(inputs: [${jars.map(({ id }) => `{ id: ${id}, name: "${name}" }`)}]) { name }`,
      );
    const results = await Promise.all([update('ab', a, b), update('ba', b, a)]);
    expect(results.map((jars) => column(jars, 'name').join())).toEqual(['ab,ab', 'ba,ba']);
    expect((await a.reload()).name).toBe((await b.reload()).name);
  });

  test.runIf(db.dialect === 'sqlite')('a write that waits too long for its turn gives up', async () => {
    const [inside, release] = [signal(), signal()];
    hook(db.Shelf, 'afterCreate', () => inside.give() ?? release);
    const slow = write(db.subgraph, shelf('slow'));
    await inside;
    const impatient = subgraphOf(db.entities, { limits: { statementTime: 20 } });
    const { errors } = await run(impatient, 'mutation { createJar(input: {}) { id } }');
    release.give();
    expect(errors[0].extensions.code).toBe('LIMIT_EXCEEDED');
    expect(await slow).toEqual({ name: 'slow', jars: [] });
    expect(await write(db.subgraph, 'createJar(input: {}) { name }')).toEqual({ name: null });
  });

  onServers('a payload is read from the primary', async () => {
    const { hostname: host, port, username, password, pathname } = new URL(db.url);
    const primary = { host, port, username, password, database: pathname.slice(1) };
    const replication = { write: primary, read: [{ ...primary, database: 'seqfed_no_such_replica' }] };
    const sequelize = new Sequelize({ dialect: db.dialect, replication, logging: false });
    const written = await write(define(sequelize).subgraph, shelf('fresh', 'jar')).finally(() =>
      sequelize.close(),
    );
    expect(written).toEqual({ name: 'fresh', jars: [{ name: 'jar' }] });
  });
});
