// Ways to a guarded attribute that do not name it.
import { DataTypes } from 'sequelize';
import { entity, sql } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, refusal, run, subgraphOf } from '../support/harness.js';
import { refusedWrite, write } from '../write/support.js';

const { BOOLEAN, INTEGER, STRING, VIRTUAL } = DataTypes;

async function prepare({ sequelize }) {
  const Team = sequelize.define('Team', { secretive: BOOLEAN });
  const User = sequelize.define('User', {
    pay: INTEGER,
    role: STRING,
    label: {
      type: VIRTUAL(STRING, ['pay']),
      get() {
        return `$${this.pay}`;
      },
    },
    isAdmin: {
      type: VIRTUAL(BOOLEAN),
      set(value) {
        this.role = value ? 'admin' : 'user';
      },
    },
    joins: {
      type: VIRTUAL(INTEGER),
      set(value) {
        this.homeId = value;
      },
    },
  });
  const Seat = sequelize.define(
    'Seat',
    { role: { type: STRING, defaultValue: 'member' } },
    { timestamps: true, paranoid: true },
  );
  User.belongsTo(Team, { as: 'home' });
  Team.belongsToMany(User, { through: Seat, as: 'members' });
  await sequelize.sync();
  await Team.bulkCreate([{ secretive: false }, { secretive: true }]);
  await User.bulkCreate([5, 9].map((pay) => ({ pay, role: 'user' })));
  return { Team, User, Seat };
}

const computed = {
  yearly: { type: 'Int!', sql: ({ column }) => sql`${column('pay')} * 12` },
  shout: { type: 'String!', needs: ['label'], resolve: ({ label }) => `${label}!` },
};
const isStaff = ({ auth }) => auth?.scopes.includes('staff') === true;
const staff = { context: { auth: { scopes: ['staff'] } } };
const guards = (attribute) => ({
  'a rule': { access: { fields: { [attribute]: isStaff } } },
  'a directive': { fields: { [attribute]: { requiresScopes: [['staff']] } } },
});
const refusedCode = expect.stringMatching(/^(FORBIDDEN|UNAUTHENTICATED)$/);

onEveryDialect(prepare, (db) => {
  test.each(Object.entries(guards('pay')))('%s holds on what is made from its field', async (_, options) => {
    const subgraph = subgraphOf([entity(db.User, { ...options, computed })]);
    const query = '{ user(id: 1) { label yearly shout } }';
    expect((await run(subgraph, query)).data.user).toEqual({ label: null, yearly: null, shout: null });
    expect((await ask(subgraph, query, staff)).user).toEqual({ label: '$5', yearly: 60, shout: '$5!' });
    const filtered = '{ users(filter: { yearly: { gt: 100 } }) { id } }';
    expect((await refusal(subgraph, filtered)).code).toEqual(refusedCode);
    expect((await ask(subgraph, filtered, staff)).users).toEqual([{ id: '2' }]);
  });

  test("a derived field's own rule replaces that of its source", async () => {
    const access = { fields: { pay: isStaff, label: () => true } };
    const { user } = await ask(subgraphOf([entity(db.User, { access })]), '{ user(id: 1) { pay label } }');
    expect(user).toEqual({ pay: null, label: '$5' });
  });

  test.each(Object.entries(guards('role')))('%s holds on what a setter writes', async (_, options) => {
    await db.User.update({ role: 'user' }, { where: {} });
    const subgraph = subgraphOf([entity(db.User, { ...options, mutations: true })]);
    const promote = 'updateUser(id: 1, input: { isAdmin: true }) { role }';
    expect((await refusedWrite(db, subgraph, promote)).code).toEqual(refusedCode);
    expect(await write(subgraph, promote, staff)).toEqual({ role: 'admin' });
  });

  test('a setter can neither replace a value from the context nor link to a hidden row', async () => {
    const subgraph = subgraphOf([
      entity(db.User, { mutations: true, fields: { role: { fromContext: () => 'user' } } }),
      entity(db.Team, { access: { read: () => ({ secretive: false }) } }),
    ]);
    const create = (input) => `createUser(input: { ${input} }) { home { id } }`;
    expect((await refusedWrite(db, subgraph, create('isAdmin: true'))).code).toBe('FORBIDDEN');
    expect((await refusedWrite(db, subgraph, create('joins: 2'))).paths).toEqual(['input.joins']);
    expect(await write(subgraph, create('joins: 1'))).toEqual({ home: { id: '1' } });
  });

  test('linking again brings back only attributes that the caller could write', async () => {
    await db.Seat.bulkCreate([
      { TeamId: 1, UserId: 1, role: 'admin' },
      { TeamId: 1, UserId: 2 },
    ]);
    await db.Seat.destroy({ where: {} });
    const subgraph = subgraphOf([
      entity(db.User),
      entity(db.Team, { mutations: true }),
      entity(db.Seat, { access: { writeFields: { role: isStaff } } }),
    ]);
    const add = (id) => `updateTeam(id: 1, input: { members: { add: { id: ${id} } } }) { members { id } }`;
    expect((await refusedWrite(db, subgraph, add(1))).code).toBe('FORBIDDEN');
    expect((await write(subgraph, add(2))).members).toHaveLength(1);
    expect((await write(subgraph, add(1), staff)).members).toHaveLength(2);
  });
});
