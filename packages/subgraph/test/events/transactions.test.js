import { DataTypes, Deferrable } from 'sequelize';
import { entity } from 'sequelize-federation';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../../test/support/databases.js';
import { onEveryDialect } from '../support/harness.js';
import { listen, listenToAll, liveSubgraph, relayTo } from '../support/subscribers.js';

const defineTeam = (sequelize) =>
  sequelize.define('Team', {
    name: { type: DataTypes.STRING, unique: true },
    rivalId: {
      type: DataTypes.INTEGER,
      references: {
        model: 'Teams',
        key: 'id',
        ...(sequelize.getDialect() === 'postgres' && { deferrable: Deferrable.INITIALLY_DEFERRED }),
      },
    },
  });

async function prepare({ sequelize }) {
  const Team = defineTeam(sequelize);
  await sequelize.sync();
  return { Team };
}

const named = (...names) => names.map((name) => ({ name }));
const none = { created: [], updated: [], deleted: [] };

function silenceSequelize() {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
}

const teams = ({ Team }) => liveSubgraph([entity(Team, { subscriptions: true })]);
const watch = (db) => listenToAll(teams(db), 'team', 'name');

onEveryDialect(prepare, (db) => {
  beforeEach(() => db.Team.destroy({ where: {} }));
  const add = (name, transaction) => db.Team.create({ name }, { transaction });

  test('nothing is told before the commit', async () => {
    const events = await watch(db);
    const transaction = await db.sequelize.transaction();
    await add('early', transaction);
    const told = await events();
    await transaction.commit();
    expect(told).toEqual(none);
  });

  test('nothing is told of a rollback', async () => {
    const events = await watch(db);
    const transaction = await db.sequelize.transaction();
    await add('undone', transaction);
    await transaction.rollback();
    await add('later');
    expect(await events()).toEqual({ ...none, created: named('later') });
  });

  test('a savepoint that rolls back takes its events with it', async () => {
    const events = await watch(db);
    await db.sequelize.transaction(async (transaction) => {
      const first = await add('first', transaction);
      await db.sequelize.transaction({ transaction }, (kept) => add('kept', kept));
      const undone = await db.sequelize.transaction({ transaction });
      await first.update({ name: 'renamed' }, { transaction: undone });
      await add('beside', transaction);
      await undone.rollback();
      await add('last', transaction);
    });
    const stored = await db.Team.findAll({ attributes: ['name'], order: ['id'], raw: true });
    expect(stored).toEqual(named('first', 'kept', 'last'));
    expect(await events()).toEqual({ ...none, created: stored });
  });

  test('with savepoints inside savepoints, the events are those of the rows that remain', async () => {
    const events = await watch(db);
    await db.sequelize.transaction(async (transaction) => {
      const outer = await db.sequelize.transaction({ transaction });
      await add('outer', outer);
      await db.sequelize.transaction({ transaction: outer }, (inner) => add('inner', inner));
      await outer.rollback();
      await add('last', transaction);
    });
    // Sequelize 6 gives both savepoints one name, so the database may undo less than was meant.
    const stored = await db.Team.findAll({ attributes: ['name'], order: ['id'], raw: true });
    expect(stored).not.toContainEqual({ name: 'inner' });
    expect(await events()).toEqual({ ...none, created: stored });
  });

  test('a savepoint that commits tells nothing if its transaction rolls back', async () => {
    const events = await watch(db);
    const transaction = await db.sequelize.transaction();
    await db.sequelize.transaction({ transaction }, (inner) => add('inner', inner));
    await transaction.rollback();
    expect(await events()).toEqual(none);
  });

  test('a transaction tells its net effect on each row', async () => {
    const [twice, back] = [await add('twice'), await add('back')];
    const events = await watch(db);
    await db.sequelize.transaction(async (transaction) => {
      const rename = (team, name) => team.update({ name }, { transaction });
      await rename(await add('draft', transaction), 'final');
      await (await add('fleeting', transaction)).destroy({ transaction });
      await rename(await rename(twice, 'one'), 'two');
      await rename(await rename(back, 'away'), 'back');
    });
    expect(await events()).toEqual({ ...none, created: named('final'), updated: named('two') });
  });

  test('successive events each show their own values, however late they are read', async () => {
    const events = await watch(db);
    const team = await add('zero');
    for (const name of ['one', 'two']) await team.update({ name });
    await team.destroy();
    expect(await events()).toEqual({
      created: named('zero'),
      updated: named('one', 'two'),
      deleted: named('two'),
    });
  });

  test('after a failed statement, the events are those of the rows that the commit kept', async () => {
    const events = await watch(db);
    await db.sequelize.transaction(async (transaction) => {
      await add('same', transaction);
      await add('same', transaction).catch(() => {});
    });
    // PostgreSQL rolls back without a word, and the others keep the first row.
    const stored = await db.Team.findAll({ attributes: ['name'], raw: true });
    expect(stored).toEqual(db.dialect === 'postgres' ? [] : named('same'));
    expect(await events()).toEqual({ ...none, created: stored });
  });

  test('nothing is told when COMMIT fails', async () => {
    silenceSequelize();
    const events = await watch(db);
    const afterCommit = vi.fn();
    const failing = db.sequelize.transaction(async (transaction) => {
      transaction.afterCommit(afterCommit);
      await add('doomed', transaction);
      // Sequelize leaves SQLite's connection open after a failed commit, and the file locked.
      if (db.dialect === 'sqlite')
        onTestFinished(() => new Promise((done) => transaction.connection.run('ROLLBACK', done)));
      if (db.dialect === 'sqlite')
        await db.sequelize.query('PRAGMA defer_foreign_keys = ON', { transaction });
      if (['sqlite', 'postgres'].includes(db.dialect))
        return db.Team.create({ rivalId: 404 }, { transaction });
      // These defer no constraint, so the failure is put where the statement is about to leave.
      db.sequelize.addHook('beforeQuery', 'fail', ({ completesTransaction }) => {
        if (completesTransaction) throw new Error('The constraint has failed.');
      });
      onTestFinished(() => db.sequelize.removeHook('beforeQuery', 'fail'));
    });
    await expect(failing).rejects.toThrow(/constraint/i);
    expect(afterCommit).toHaveBeenCalled();
    expect(await events()).toEqual(none);
  });

  test('two subgraphs on one database are each told, and one outlives the other', async () => {
    const [first, second] = [await watch(db), await watch(db)];
    await add('both');
    expect((await first()).created).toEqual(named('both'));
    await add('second');
    expect((await second()).created).toEqual(named('both', 'second'));
  });
});

onEveryDialect(
  prepare,
  (db) => {
    test('a connection that is lost during COMMIT ends subscribers, since nobody knows the outcome', async () => {
      silenceSequelize();
      const relay = await relayTo(db.url);
      const sequelize = connect(relay.url, { define: { timestamps: false } });
      onTestFinished(() => sequelize.close());
      const Team = defineTeam(sequelize);
      const created = await listen(teams({ Team }), 'teamCreated { name }');
      const transaction = await sequelize.transaction();
      await Team.create({ name: 'uncertain' }, { transaction });
      relay.cutAfter('COMMIT');
      await expect(transaction.commit()).rejects.toThrow();
      await expect(created.next()).rejects.toThrow('Events have been missed.');
    });
  },
  { only: ['postgres', 'mariadb', 'mysql'] },
);

onEveryDialect(
  prepare,
  (db) => {
    test.each([false, true])(
      'a row that slips into a bulk update is not skipped (returning: %s)',
      async (returning) => {
        const name = (suffix) => `${returning} ${suffix}`;
        const first = await db.Team.create({ name: name('first') });
        const updated = await listen(teams(db), 'teamUpdated { name }');
        // The update's own read waits for this lock, having decided already which rows exist.
        const blocker = await db.sequelize.transaction();
        await first.reload({ transaction: blocker, lock: true });
        const updating = db.Team.update({ rivalId: first.id }, { where: {}, returning });
        const waiting = `SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
        await vi.waitFor(async () => expect((await db.sequelize.query(waiting))[0]).toHaveLength(1), 30_000);
        await db.Team.create({ name: name('late') }, { transaction: blocker });
        await blocker.commit();
        await updating;
        await expect(updated.all()).rejects.toThrow('Events have been missed.');
      },
    );
  },
  { only: ['postgres'] },
);
