import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import {
  ask,
  fieldsOf,
  onEveryDialect,
  problemsOf,
  refusal,
  resolveEntities,
  run,
  subgraphOf,
} from '../support/harness.js';

const { STRING, INTEGER } = DataTypes;

async function prepare({ sequelize }) {
  const User = sequelize.define('User', {
    name: STRING,
    email: { type: STRING, allowNull: false, unique: true },
    salary: INTEGER,
  });
  User.belongsTo(User, { as: 'mentor' });
  User.hasMany(User, { as: 'pupils', foreignKey: 'mentorId' });
  await sequelize.sync();
  await User.bulkCreate([
    { name: 'Ada', email: 'z@example.com', salary: 10 },
    { name: 'Ben', email: 'b@example.com', salary: 20, mentorId: 1 },
  ]);
  const own = ({ admin, userId = 0 }) => admin || { id: userId };
  const options = {
    keys: ['id', 'email'],
    access: { fields: { email: own, salary: ({ admin }) => admin === true, mentorId: own } },
  };
  const resolvers = { Query: { everyone: () => User.findAll({ order: ['id'] }) } };
  return {
    User,
    subgraph: subgraphOf([entity(User, options)], { typeDefs: 'type Query { everyone: [User] }', resolvers }),
  };
}

const [ada, admin] = [{ context: { userId: 1 } }, { context: { admin: true } }];

onEveryDialect(prepare, (db) => {
  test('a guarded field is nullable, and an owner sees their own by every route', async () => {
    expect(fieldsOf(db.subgraph, 'User').email).toBe('String');
    const seen = [
      { email: 'z@example.com', salary: null },
      { email: null, salary: null },
    ];
    expect(await ask(db.subgraph, '{ users { email salary } everyone { email salary } }', ada)).toEqual({
      users: seen,
      everyone: seen,
    });
    const representations = [1, 2].map((id) => ({ __typename: 'User', id }));
    expect(
      await resolveEntities(db.subgraph, '... on User { email salary }', representations, ada.context),
    ).toEqual(seen);
  });

  test.each([
    'users(filter: { email: { startsWith: "b" } }) { id }',
    'users(filter: { not: { or: [{ salary: { isNull: true } }] } }) { id }',
    'users(orderBy: [{ salary: ASC }]) { id }',
    'usersConnection(orderBy: [{ email: ASC }]) { edges { cursor } }',
    'usersGroups(by: [email]) { count }',
    'usersGroups(by: [name], having: { sum: { salary: { gt: 15 } } }) { count }',
    'usersGroups(by: [name], orderBy: [{ max: { salary: ASC } }]) { count }',
    'usersAggregate { max { salary } }',
    'usersAggregate { countDistinct { email } }',
    'users(filter: { pupils: { some: { salary: { gt: 15 } } } }) { id }',
    'users(filter: { pupilsAggregate: { sum: { salary: { gt: 15 } } } }) { id }',
    'users(filter: { mentor: { name: { eq: "Ada" } } }) { id }',
    'users(orderBy: [{ mentor: { name: ASC } }]) { id }',
  ])('only a caller who can read every row may ask %s', async (field) => {
    expect(await refusal(db.subgraph, `{ ${field} }`, ada)).toMatchObject({ code: 'FORBIDDEN' });
    expect(await run(db.subgraph, `{ ${field} }`, admin)).not.toHaveProperty('errors');
  });

  test('a guarded key finds only the rows on which the caller can read it', async () => {
    const query =
      '{ own: userByEmail(email: "z@example.com") { name } other: userByEmail(email: "b@example.com") { name } }';
    expect(await ask(db.subgraph, query, ada)).toEqual({ own: { name: 'Ada' }, other: null });
    expect(
      await resolveEntities(
        db.subgraph,
        '... on User { name }',
        [{ __typename: 'User', email: 'b@example.com' }],
        ada.context,
      ),
    ).toEqual([null]);
  });

  test('a guarded foreign key is not revealed by its relation, from either end', async () => {
    const query = '{ users { mentor { id } pupils { id } } }';
    expect((await ask(db.subgraph, query, ada)).users).toEqual(Array(2).fill({ mentor: null, pupils: [] }));
    expect((await ask(db.subgraph, query, admin)).users).toEqual([
      { mentor: null, pupils: [{ id: '2' }] },
      { mentor: { id: '1' }, pupils: [] },
    ]);
  });

  test("a cursor carries no hidden value, even when the model's scope sorts by one", async () => {
    db.User.addScope('byEmail', { order: [['email', 'ASC']] });
    const subgraph = subgraphOf([
      entity(db.User.scope('byEmail'), { access: { fields: { email: () => false } } }),
    ]);
    const { edges } = (await ask(subgraph, '{ usersConnection { edges { cursor } } }')).usersConnection;
    expect(edges).toHaveLength(2);
    for (const { cursor } of edges)
      expect(Buffer.from(cursor, 'base64url').toString()).not.toContain('example');
  });

  const signedIn = (...scopes) => ({ context: { auth: { subject: '1', scopes } } });

  test('the subgraph enforces @authenticated on an entity by every route', async () => {
    const subgraph = subgraphOf([entity(db.User, { authenticated: true })]);
    for (const field of [
      'user(id: 1) { id }',
      'usersAggregate { count }',
      '_entities(representations: [{ __typename: "User", id: 1 }]) { __typename }',
    ]) {
      expect(await refusal(subgraph, `{ ${field} }`)).toMatchObject({ code: 'UNAUTHENTICATED' });
      expect(await run(subgraph, `{ ${field} }`, signedIn())).not.toHaveProperty('errors');
    }
  });

  test('@requiresScopes takes any one list whole, for reading and for comparing', async () => {
    const subgraph = subgraphOf([
      entity(db.User, { fields: { salary: { requiresScopes: [['hr', 'pay'], ['root']] } } }),
    ]);
    const query = '{ user(id: 1) { name salary } }';
    expect(await run(subgraph, query, signedIn('hr'))).toMatchObject({
      data: { user: { name: 'Ada', salary: null } },
      errors: [{ path: ['user', 'salary'], extensions: { code: 'FORBIDDEN' } }],
    });
    for (const caller of [signedIn('pay', 'hr'), signedIn('root')])
      expect((await ask(subgraph, query, caller)).user.salary).toBe(10);
    expect(await refusal(subgraph, '{ usersAggregate { sum { salary } } }', signedIn('hr'))).toMatchObject({
      code: 'FORBIDDEN',
    });
  });

  test('@policy asks the named policy, on hand-written fields too, and start-up needs one', async () => {
    const options = {
      typeDefs: 'type Query { total: Int @policy(policies: [["auditor"]]) }',
      resolvers: { Query: { total: () => 30 } },
    };
    expect(problemsOf([entity(db.User)], options)).toEqual([expect.stringContaining('auditor')]);
    const authorization = {
      identity: ({ user }) => user && { scopes: [] },
      policies: { auditor: async ({ user }) => user === 'auditor' },
    };
    const subgraph = subgraphOf([entity(db.User)], { ...options, authorization });
    expect(await refusal(subgraph, '{ total }', { context: { user: 'clerk' } })).toMatchObject({
      code: 'FORBIDDEN',
    });
    expect(await ask(subgraph, '{ total }', { context: { user: 'auditor' } })).toEqual({ total: 30 });
  });

  test('a directive on a foreign key holds on its relation too', async () => {
    const subgraph = subgraphOf([entity(db.User, { fields: { mentorId: { authenticated: true } } })]);
    for (const field of [
      'user(id: 2) { mentor { id } }',
      'user(id: 1) { pupils { id } }',
      'users(filter: { mentor: { id: { eq: 1 } } }) { id }',
    ]) {
      expect(await refusal(subgraph, `{ ${field} }`)).toMatchObject({ code: 'UNAUTHENTICATED' });
      expect(await run(subgraph, `{ ${field} }`, signedIn())).not.toHaveProperty('errors');
    }
  });
});
