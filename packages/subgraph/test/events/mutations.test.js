import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, refusal } from '../support/harness.js';
import { listen, listenToAll, liveSubgraph } from '../support/subscribers.js';

async function prepare({ sequelize }) {
  const Team = sequelize.define('Team', { name: DataTypes.STRING, ownerId: DataTypes.INTEGER });
  const Member = sequelize.define('Member', { name: { type: DataTypes.STRING, validate: { len: [2, 20] } } });
  Team.hasMany(Member, { as: 'members', foreignKey: 'teamId' });
  Member.belongsTo(Team, { as: 'team', foreignKey: 'teamId' });
  await sequelize.sync();
  return { Team, Member };
}

const named = (...names) => names.map((name) => ({ name }));
const none = { created: [], updated: [], deleted: [] };

onEveryDialect(prepare, (db) => {
  const everything = { mutations: true, subscriptions: true, cache: { ttlSeconds: 600 } };
  const teams = (team, options) =>
    liveSubgraph([entity(db.Team, { ...everything, ...team }), entity(db.Member, everything)], options);
  const createTeam = (name, ...members) =>
    `createTeam(input: { name: "${name}", members: { create: [${members.map((each) => `{ name: "${each}" }`)}] } }) { id }`;

  test('an admin edits a row: its owner and the admin are told, and a stranger is not', async () => {
    const subgraph = teams({ access: { read: ({ admin, userId }) => admin ?? { ownerId: userId } } });
    const { id } = await db.Team.create({ ownerId: 1 });
    const streams = await Promise.all(
      [{ userId: 1 }, { userId: 2 }, { admin: true }].map((context) =>
        listen(subgraph, 'teamUpdated { name }', { context }),
      ),
    );
    await ask(subgraph, `mutation { updateTeam(id: ${id}, input: { name: "edited" }) { id } }`, {
      context: { admin: true },
    });
    expect(await Promise.all(streams.map((each) => each.all()))).toEqual([
      named('edited'),
      [],
      named('edited'),
    ]);
  });

  test('two renames in one operation each show their own name, in payloads and in events', async () => {
    const subgraph = teams();
    const { id } = await db.Team.create({ name: 'zero', members: named('Ada') }, { include: 'members' });
    const events = await listenToAll(subgraph, 'team', 'name');
    const read = '{ members { team { name } } }';
    const query = `{ team(id: ${id}) ${read} }`;
    const showing = (name) => ({ members: [{ team: { name } }] });
    expect(await ask(subgraph, query)).toEqual({ team: showing('zero') });
    const rename = (name) => `${name}: updateTeam(id: ${id}, input: { name: "${name}" }) ${read}`;
    expect(await ask(subgraph, `mutation { ${rename('one')} ${rename('two')} }`)).toEqual({
      one: showing('one'),
      two: showing('two'),
    });
    expect(await ask(subgraph, query)).toEqual({ team: showing('two') });
    await ask(subgraph, `mutation { deleteTeam(id: ${id}) { id } }`);
    expect(await events()).toEqual({ ...none, updated: named('one', 'two'), deleted: named('two') });
  });

  test('a nested write tells of every row, and of none if its second row is invalid', async () => {
    const subgraph = teams();
    const created = await listen(subgraph, 'teamCreated { name members { name } }');
    const members = await listenToAll(subgraph, 'member', 'name');
    expect(await refusal(subgraph, `mutation { ${createTeam('bad', 'Ben', 'x')} }`)).toMatchObject({
      code: 'BAD_USER_INPUT',
    });
    await ask(subgraph, `mutation { ${createTeam('good', 'Cy', 'Di')} }`);
    expect(await created.all()).toEqual([{ name: 'good', members: named('Cy', 'Di') }]);
    expect(await members()).toEqual({ ...none, created: named('Cy', 'Di') });
  });

  test("in a host's transaction, events wait for the host, and a field that failed has none", async () => {
    const subgraph = teams({}, { transaction: (context) => context.transaction });
    const events = await listenToAll(subgraph, 'team', 'name');
    for (const ending of ['rollback', 'commit']) {
      const context = { transaction: await db.sequelize.transaction() };
      await refusal(subgraph, `mutation { ${createTeam(ending, 'Ed')} bad: ${createTeam('bad', 'x')} }`, {
        context,
      });
      await context.transaction[ending]();
    }
    expect(await events()).toEqual({ ...none, created: named('commit') });
  });

  test('concurrent mutations are each told once', async () => {
    const subgraph = teams();
    const created = await listen(subgraph, 'memberCreated { name }');
    const names = Array.from({ length: 12 }, (_, at) => `member ${at + 10}`);
    await Promise.all(names.map((name) => ask(subgraph, `mutation { ${createTeam('busy', name)} }`)));
    expect((await created.all()).map(({ name }) => name).sort()).toEqual(names);
  });
});
