import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, subgraphOf } from '../support/harness.js';
import { column, refusedWrite, write } from './support.js';

async function prepare({ sequelize }) {
  const name = () => ({ type: DataTypes.STRING, allowNull: false, unique: true, validate: { len: [2, 30] } });
  const Team = sequelize.define('Team', { name: name() });
  const Member = sequelize.define('Member', { name: name(), age: DataTypes.INTEGER });
  const Badge = sequelize.define('Badge', { name: name() });
  const Skill = sequelize.define('Skill', { name: name() });
  const Goal = sequelize.define('Goal', {
    code: { type: DataTypes.STRING, unique: 'code' },
    text: DataTypes.STRING,
  });
  const Mastery = sequelize.define(
    'Mastery',
    { level: { type: DataTypes.INTEGER, validate: { max: 10 } } },
    { timestamps: true, paranoid: true },
  );
  const teamId = { name: 'teamId', field: 'team_id' };
  Team.hasMany(Member, { as: 'members', foreignKey: teamId });
  Member.belongsTo(Team, { as: 'team', foreignKey: teamId });
  Team.hasMany(Goal, {
    as: 'goals',
    foreignKey: { name: 'teamId', allowNull: false, unique: 'code' },
    onDelete: 'RESTRICT',
  });
  Member.hasOne(Badge, { as: 'badge', foreignKey: { name: 'memberId', unique: true } });
  Member.belongsToMany(Skill, {
    as: 'skills',
    through: Mastery,
    foreignKey: 'memberId',
    otherKey: 'skillId',
  });
  Member.belongsToMany(Member, { as: 'friends', through: 'Friendships', foreignKey: 'a', otherKey: 'b' });
  await sequelize.sync();
  const entities = [Team, Member, Badge, Skill].map((model) =>
    entity(model, { mutations: true, keys: ['id', 'name'] }),
  );
  entities.push(entity(Goal, { mutations: true }));
  return { Team, Member, Badge, Skill, Mastery, entities, subgraph: subgraphOf(entities) };
}

onEveryDialect(prepare, (db) => {
  const does = (field) => write(db.subgraph, field);
  const fails = (field) => refusedWrite(db, db.subgraph, field);
  const make = (model, name, values) => db[model].create({ name, ...values });
  const names = (rows) => column(rows, 'name');

  test('creates a tree over all four kinds of association', async () => {
    const member = await does(`createMember(input: {
      name: "Ada"
      team: { create: { name: "Red", goals: { create: [{ code: "a" }] }, members: { create: [{ name: "Ben" }] } } }
      badge: { create: { name: "Gold" } }
      skills: { create: [{ name: "Chess", through: { level: 3 } }] }
      friends: { create: [{ name: "Cy" }], add: [{ name: "Ben" }] }
    }) {
      team { name goals { code } members { name } } badge { name } friends { name }
      skillsConnection { edges { through { level } node { name } } }
    }`);
    expect(member).toEqual({
      team: { name: 'Red', goals: [{ code: 'a' }], members: [{ name: 'Ben' }, { name: 'Ada' }] },
      badge: { name: 'Gold' },
      friends: [{ name: 'Ben' }, { name: 'Cy' }],
      skillsConnection: { edges: [{ through: { level: 3 }, node: { name: 'Chess' } }] },
    });
  });

  test('writes a belongsTo', async () => {
    const [{ id }, blue] = [await make('Member', 'Di'), await make('Team', 'Blue')];
    const field = (verbs) => `updateMember(id: ${id}, input: { team: ${verbs} }) { team { id name } }`;
    const team = async (verbs) => (await does(field(verbs))).team;
    expect(await fails(field('{ update: { name: "None" } }'))).toMatchObject({ code: 'NOT_FOUND' });
    expect(await team(`{ set: { id: ${blue.id} } }`)).toMatchObject({ name: 'Blue' });
    expect(await team('{ update: { name: "Navy" } }')).toEqual({ id: String(blue.id), name: 'Navy' });
    expect(await team('{ upsert: { input: { name: "Green" } } }')).toMatchObject({ name: 'Green' });
    expect(await team('{ upsert: { input: { name: "Navy" }, on: name } }')).toMatchObject({
      id: String(blue.id),
    });
    expect(await team('{}')).toMatchObject({ name: 'Navy' });
    expect(await team('{ set: null }')).toBeNull();
  });

  test('writes a hasOne, unlinking the row that it had', async () => {
    const { id } = await make('Member', 'Eve');
    await make('Badge', 'Tin');
    const field = (verbs) => `updateMember(id: ${id}, input: { badge: ${verbs} }) { badge { name } }`;
    const badge = async (verbs) => (await does(field(verbs))).badge?.name;
    expect(await fails(field('{ update: { name: "None" } }'))).toMatchObject({ code: 'NOT_FOUND' });
    expect(await badge('{ set: { name: "Tin" } }')).toBe('Tin');
    expect(await badge('{ set: { name: "Tin" } }')).toBe('Tin');
    expect(await badge('{ create: { name: "Iron" } }')).toBe('Iron');
    expect(await badge('{ update: { name: "Steel" } }')).toBe('Steel');
    expect(await badge('{ upsert: { input: { name: "Tin" }, on: name } }')).toBe('Tin');
    expect(await badge('{ set: null }')).toBeUndefined();
    expect(await db.Badge.count({ where: { name: ['Tin', 'Steel'], memberId: null } })).toBe(2);
  });

  test('writes a hasMany', async () => {
    const [{ id }, other] = [await make('Team', 'Many'), await make('Team', 'Other')];
    const [m1] = [await make('Member', 'm1'), await make('Member', 'm2'), await make('Member', 'm3')];
    const outsider = await make('Member', 'm4', { teamId: other.id });
    const field = (verbs) => `updateTeam(id: ${id}, input: { members: ${verbs} }) { members { name } }`;
    const members = async (verbs) => names((await does(field(verbs))).members);
    expect(await members('{ set: [{ name: "m1" }, { name: "m2" }, { name: "m2" }] }')).toEqual(['m1', 'm2']);
    expect(await members('{ set: [{ name: "m1" }, { name: "m3" }] }')).toEqual(['m1', 'm3']);
    const all = `{
      remove: [{ name: "m3" }, { name: "m4" }], add: [{ name: "m2" }], update: [{ id: ${m1.id}, name: "m0" }]
      upsert: [{ input: { name: "m5" } }], create: [{ name: "m6" }]
    }`;
    expect(await members(all)).toEqual(['m0', 'm2', 'm5', 'm6']);
    expect((await outsider.reload()).teamId).toBe(other.id);
    expect(await fails(field(`{ update: [{ id: ${outsider.id}, age: 1 }] }`))).toMatchObject({
      code: 'NOT_FOUND',
      paths: ['input.members.update.0.id'],
    });
    expect(await members('{ set: [] }')).toEqual([]);
  });

  test('upserts under a parent that is part of the key, and never orphans a row that needs one', async () => {
    const { id } = await make('Team', 'Aims');
    const field = (verbs) => `updateTeam(id: ${id}, input: { goals: ${verbs} }) { goals { code text } }`;
    await does(field('{ upsert: [{ input: { code: "a", text: "old" }, on: code }] }'));
    const { goals } = await does(field('{ upsert: [{ input: { code: "a", text: "new" } }] }'));
    expect(goals).toEqual([{ code: 'a', text: 'new' }]);
    expect(await fails(field('{ set: [] }'))).toMatchObject({
      code: 'BAD_USER_INPUT',
      paths: ['input.goals.set'],
    });
    expect(await fails(`deleteTeam(id: ${id}) { id }`)).toMatchObject({
      code: 'CONFLICT',
      message: 'Other rows still refer to this Team.',
    });
  });

  test('writes a belongsToMany with its link attributes, and relinks a paranoid link', async () => {
    const { id } = await make('Member', 'Flo');
    const [s1, s2] = [await make('Skill', 's1'), await make('Skill', 's2'), await make('Skill', 's3')];
    const field = (verbs) =>
      `updateMember(id: ${id}, input: { skills: ${verbs} }) { skillsConnection { edges { through { level } node { name } } } }`;
    const skills = async (verbs) =>
      (await does(field(verbs))).skillsConnection.edges.map(
        ({ node, through }) => `${node.name}:${through.level}`,
      );
    expect(await skills('{ set: [{ name: "s1", through: { level: 1 } }, { name: "s2" }] }')).toEqual([
      's1:1',
      's2:null',
    ]);
    expect(await skills('{ set: [{ name: "s1" }, { name: "s3" }, { name: "s3" }] }')).toEqual([
      's1:1',
      's3:null',
    ]);
    expect((await fails(field(`{ update: [{ id: ${s2.id}, name: "no" }] }`))).code).toBe('NOT_FOUND');
    const all = `{
      remove: [{ name: "s3" }], add: [{ name: "s2", through: { level: 2 } }]
      update: [{ id: ${s1.id}, name: "s0", through: { level: 9 } }]
      upsert: [{ input: { name: "s4" }, through: { level: 4 } }]
    }`;
    expect(await skills(all)).toEqual(['s0:9', 's2:2', 's4:4']);
    expect(await skills('{ set: [] }')).toEqual([]);
    expect(await skills('{ add: [{ name: "s0" }] }')).toEqual(['s0:9']);
    expect(await db.Mastery.count({ where: { memberId: id }, paranoid: false })).toBe(4);
  });

  test('shows a deleted row with what it was linked to', async () => {
    const { id } = await does(
      'createMember(input: { name: "Gus", friends: { create: { name: "Hal" } } }) { id }',
    );
    expect(await does(`deleteMember(id: ${id}) { friends { name } }`)).toEqual({
      friends: [{ name: 'Hal' }],
    });
  });

  test.each([
    ['members: { set: [], add: [] }', 'input.members'],
    ['members: { set: null }', 'input.members.set'],
    ['members: null', 'input.members'],
    ['members: { add: [{}] }', 'input.members.add.0'],
    ['members: { add: [{ id: 1, name: "Ada" }] }', 'input.members.add.0'],
    ['members: { add: [{ id: 99999 }] }', 'input.members.add.0.id'],
    ['members: { remove: [] }', 'input.members.remove'],
    ['members: { create: [{ name: "Ok", teamId: 1 }] }', 'input.members.create.0.teamId'],
    ['members: { create: [{ name: "Ok", team: { set: null } }] }', 'input.members.create.0.team'],
    [
      'members: { create: [{ name: "Ok", badge: { set: null, create: { name: "Ok" } } }] }',
      'input.members.create.0.badge',
    ],
  ])('refuses a new team with %s', async (input, path) => {
    const error = await fails(`createTeam(input: { name: "Bad", ${input} }) { id }`);
    expect(error).toMatchObject({ code: 'BAD_USER_INPUT', paths: [path] });
  });

  test('refuses a raw foreign key that leads nowhere, or that a relation contradicts', async () => {
    const [a, b] = [await make('Team', 'Raw'), await make('Team', 'Rival')];
    const create = (input) => fails(`createMember(input: { name: "Ivy", ${input} }) { id }`);
    expect(await create('teamId: 99999')).toMatchObject({ code: 'BAD_USER_INPUT', paths: ['input.teamId'] });
    expect((await create(`teamId: ${a.id}, team: { set: { id: ${b.id} } }`)).paths).toEqual(['input.team']);
  });

  test('writes nothing when the second nested row is invalid or taken', async () => {
    const team = (second) =>
      `createTeam(input: { name: "Half", members: { create: [{ name: "Jo" }, { name: "${second}" }] } }) { id }`;
    const paths = ['input.members.create.1.name'];
    expect(await fails(team('x'))).toMatchObject({ code: 'BAD_USER_INPUT', paths });
    expect(await fails(team('Jo'))).toMatchObject({ code: 'CONFLICT', paths });
  });

  test('reports every problem at once, with no false one below a row that was not saved', async () => {
    const { paths } = await fails(`createMembers(inputs: [
      { name: "x", team: { create: { name: "y", goals: { create: [{ code: "fine" }] } } } }
      { name: "Fine", skills: { add: [{ id: "bad" }], create: [{ name: "z", through: { level: 11 } }] } }
    ]) { id }`);
    expect(paths).toEqual([
      'inputs.0.team.create.name',
      'inputs.0.name',
      'inputs.1.skills.add.0.id',
      'inputs.1.skills.create.0.name',
      'inputs.1.skills.create.0.through.level',
    ]);
  });

  test('counts nested rows against limits.writeRows', async () => {
    const small = subgraphOf(db.entities, { limits: { writeRows: 3 } });
    const team = (goals) =>
      `createTeam(input: { name: "Big", goals: { create: [${'{} '.repeat(goals)}] } }) { id }`;
    expect((await refusedWrite(db, small, team(3))).code).toBe('LIMIT_EXCEEDED');
    expect(await write(small, team(2))).toHaveProperty('id');
  });

  test('filters a write by a relation', async () => {
    await does(
      'createTeam(input: { name: "Old", members: { create: [{ name: "o1" }, { name: "o2" }] } }) { id }',
    );
    const update = (filter) => `updateMembersWhere(filter: ${filter}, input: { age: 90 }) { name }`;
    const filter =
      '{ team: { name: { eq: "Old" }, members: { some: { name: { eq: "o1" } } } }, skills: { none: {} } }';
    expect(names(await does(update(filter)))).toEqual(['o1', 'o2']);
    for (const empty of [
      '{ team: {} }',
      '{ skills: {} }',
      '{ skills: { every: {} } }',
      '{ skills: { none: { id: { in: [] } } } }',
    ])
      expect((await fails(update(empty))).code).toBe('BAD_USER_INPUT');
  });

  test('shows each of two renames in one operation its own name', async () => {
    const { id } = await does(
      'createTeam(input: { name: "Zero", members: { create: { name: "Kim" } } }) { id }',
    );
    const rename = (name) =>
      `${name}: updateTeam(id: ${id}, input: { name: "${name}" }) { members { team { name } } }`;
    expect(await ask(db.subgraph, `mutation { ${rename('one')} ${rename('two')} }`)).toEqual({
      one: { members: [{ team: { name: 'one' } }] },
      two: { members: [{ team: { name: 'two' } }] },
    });
  });
});
