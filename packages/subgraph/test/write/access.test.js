import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { describe, expect, test } from 'vitest';
import { ask, onEveryDialect, run, subgraphOf } from '../support/harness.js';
import { column, refusedWrite, write } from './support.js';

const inTenant = ({ tenant }) => ({ tenantId: tenant });

async function prepare({ sequelize }) {
  const columns = () => ({ tenantId: DataTypes.INTEGER, code: { type: DataTypes.STRING, unique: true } });
  const Project = sequelize.define('Project', columns());
  const Task = sequelize.define(
    'Task',
    { ...columns(), ownerId: DataTypes.INTEGER, salary: DataTypes.INTEGER, pinned: DataTypes.BOOLEAN },
    { timestamps: true, paranoid: true },
  );
  const Label = sequelize.define('Label', columns());
  const Labelling = sequelize.define('Labelling', { by: DataTypes.INTEGER });
  Project.hasMany(Task, { as: 'tasks', foreignKey: 'projectId' });
  Task.belongsTo(Project, { as: 'project', foreignKey: 'projectId' });
  Task.belongsToMany(Label, { as: 'labels', through: Labelling, foreignKey: 'taskId', otherKey: 'labelId' });
  for (const model of [Project, Task, Label]) {
    model.addScope('tenant', (tenantId) => ({ where: { tenantId } }));
    model.beforeFind((options) => {
      if (options.context?.hooked) options.where.tenantId = options.context.tenant;
    });
  }
  await sequelize.sync();
  for (const model of [Project, Task, Label])
    await model.bulkCreate(
      [1, 2].map((tenantId) => ({ tenantId, code: tenantId === 1 ? 'ours' : 'theirs' })),
    );
  return { Project, Task, Label, Labelling };
}

/** The ways to keep a caller inside tenant 1. */
const fences = {
  'rules for everything': (model) =>
    entity(model, {
      mutations: true,
      access: { read: inTenant, create: inTenant, update: inTenant, delete: inTenant },
    }),
  'a read rule alone': (model) => entity(model, { mutations: true, access: { read: inTenant } }),
  'a scope on the model': (model) =>
    entity(model.scope({ where: { tenantId: 1 } }), {
      mutations: true,
      access: { create: () => true, update: () => true },
    }),
  'a named scope': (model) =>
    entity(model, { mutations: true, scopes: ({ tenant }) => ({ method: ['tenant', tenant] }) }),
  'a beforeFind hook': (model) => entity(model, { mutations: true }),
};

onEveryDialect(prepare, (db) => {
  describe.each(Object.entries(fences))('fenced in by %s', (name, wrap) => {
    const context = { tenant: 1, hooked: name.includes('hook') };
    let subgraph;
    const fails = (field) => {
      subgraph ??= subgraphOf([db.Project, db.Task, db.Label].map(wrap));
      return refusedWrite(db, subgraph, `${field} { id }`, { context });
    };

    test('a caller cannot create in, move to, link to or upsert onto another tenant', async () => {
      const attempts = {
        'createTask(input: { tenantId: 2 })': 'FORBIDDEN input',
        'createTasks(inputs: [{ tenantId: 1 }, { tenantId: null }])': 'FORBIDDEN inputs.1',
        'updateProject(id: 1, input: { tasks: { create: { tenantId: 2 } } })':
          'FORBIDDEN input.tasks.create.0',
        'updateTask(id: 1, input: { tenantId: 2 })': 'FORBIDDEN input',
        'updateTasksWhere(all: true, input: { tenantId: 2 })': 'FORBIDDEN input',
        'updateTask(id: 1, input: { projectId: 2 })': 'BAD_USER_INPUT input.projectId',
        'upsertTask(input: { code: "theirs", tenantId: 1 })': 'CONFLICT input.code',
      };
      for (const [field, expected] of Object.entries(attempts)) {
        const { code, paths } = await fails(field);
        expect(`${code} ${paths}`, field).toBe(expected);
      }
    });

    test("another tenant's row is answered as a missing one", async () => {
      for (const field of [
        'updateTask(id: #, input: { code: "mine" })',
        'deleteTask(id: #)',
        'restoreTask(id: #)',
        'createTask(input: { tenantId: 1, projectId: # })',
        'updateTask(id: 1, input: { project: { set: { id: # } } })',
        'updateTask(id: 1, input: { labels: { add: { id: # } } })',
        'updateProject(id: 1, input: { tasks: { add: { id: # } } })',
      ])
        expect(await fails(field.replace('#', 2)), field).toEqual(await fails(field.replace('#', 999)));
    });
  });

  const wrapped = (task, project = { mutations: true }, ...others) =>
    subgraphOf([entity(db.Task, { mutations: true, ...task }), entity(db.Project, project), ...others]);
  const as = (context) => ({ context });
  const owned = ({ user }) => (user ? { ownerId: user } : false);

  test('a rule holds before and after, directly, nested and by filter', async () => {
    const subgraph = wrapped({ access: { update: owned, delete: owned } });
    const { id: projectId } = await db.Project.create();
    const [mine, other] = await db.Task.bulkCreate([1, 2].map((ownerId) => ({ ownerId, projectId })));
    for (const field of [
      `updateTask(id: ${other.id}, input: { ownerId: 1 })`,
      `updateTask(id: ${mine.id}, input: { ownerId: 2 })`,
      `updateTask(id: ${other.id}, input: { project: { set: null } })`,
      `upsertTask(input: { id: ${other.id}, pinned: true })`,
      `deleteTask(id: ${other.id})`,
      `restoreTask(id: ${other.id})`,
      `updateProject(id: ${projectId}, input: { tasks: { update: { id: ${other.id}, pinned: true } } })`,
      `updateProject(id: ${projectId}, input: { tasks: { set: [] } })`,
      `updateProject(id: 1, input: { tasks: { add: { id: ${other.id} } } })`,
    ])
      expect((await refusedWrite(db, subgraph, `${field} { id }`, as({ user: 1 }))).code, field).toBe(
        'FORBIDDEN',
      );

    const filter = `filter: { projectId: { eq: ${projectId} } }`;
    const only = [{ id: String(mine.id) }];
    expect(
      await write(subgraph, `updateTasksWhere(${filter}, input: { pinned: true }) { id }`, as({ user: 1 })),
    ).toEqual(only);
    expect(await write(subgraph, `deleteTasksWhere(${filter}) { id }`, as({ user: 1 }))).toEqual(only);
    const restore = `restoreTask(id: ${mine.id}) { id }`;
    expect((await refusedWrite(db, subgraph, restore, as({ user: 2 }))).code).toBe('NOT_FOUND');
    expect([await write(subgraph, restore, as({ user: 1 }))]).toEqual(only);
  });

  test.each([
    ['is false', () => false, 'FORBIDDEN'],
    ['yields undefined', async () => {}, 'FORBIDDEN'],
    ['throws', () => Promise.reject(new Error('private')), 'INTERNAL_SERVER_ERROR'],
  ])('a rule that %s refuses', async (_, rule, code) => {
    const subgraph = wrapped({ access: { create: rule, update: rule, delete: rule } });
    for (const field of [
      'createTask(input: {})',
      'updateTask(id: 1, input: {})',
      'deleteTasksWhere(all: true)',
    ]) {
      const error = await refusedWrite(db, subgraph, `${field} { id }`);
      expect(error.code).toBe(code);
      expect(error.message).not.toContain('private');
    }
  });

  test('a rule and a value from the context are asked for once a request', async () => {
    const calls = [];
    const subgraph = wrapped({
      access: { create: () => calls.push('rule') > 0 },
      fields: { ownerId: { fromContext: async () => calls.push('value') } },
    });
    await ask(
      subgraph,
      'mutation { a: createTasks(inputs: [{}, {}]) { id } b: createTask(input: {}) { id } }',
    );
    expect(calls).toEqual(['rule', 'value']);
  });

  test('a field from the context is set on new rows, nested ones too, and stays', async () => {
    const subgraph = wrapped({ fields: { ownerId: { fromContext: ({ user }) => user } } });
    const create = 'createProject(input: { tasks: { create: {} } }) { tasks { id ownerId } }';
    const [{ id, ownerId }] = (await write(subgraph, create, as({ user: 7 }))).tasks;
    expect(ownerId).toBe(7);
    const update = `updateTask(id: ${id}, input: { pinned: true }) { ownerId }`;
    expect(await write(subgraph, update, as({ user: 8 }))).toEqual({ ownerId: 7 });
    expect((await refusedWrite(db, subgraph, create)).code).toBe('FORBIDDEN');
  });

  test('a foreign key from the context cannot be set from the other end', async () => {
    const subgraph = wrapped({ fields: { projectId: { fromContext: () => 1 } } });
    const under = (id, verbs) => `updateProject(id: ${id}, input: { tasks: { ${verbs} } }) { id }`;
    expect(await write(subgraph, under(1, 'create: {}'))).toEqual({ id: '1' });
    for (const verbs of ['create: {}', 'upsert: { input: { code: "ours" } }'])
      expect((await refusedWrite(db, subgraph, under(2, verbs))).code).toBe('FORBIDDEN');
  });

  test('a guarded field is written by who may read it, or by who writeFields names', async () => {
    const admin = (context) => context.admin === true;
    const subgraph = wrapped({
      access: {
        fields: { salary: owned, code: admin },
        writeFields: { pinned: admin, project: admin, code: () => true },
      },
    });
    const { id } = await db.Task.create({ ownerId: 1 });
    const update = (input) => `updateTask(id: ${id}, input: { ${input} }) { salary code }`;
    expect(await write(subgraph, update('salary: 5, code: "blind"'), as({ user: 1 }))).toEqual({
      salary: 5,
      code: null,
    });
    for (const field of [
      update('salary: 5'),
      update('salary: 6, ownerId: 2'),
      update('pinned: true'),
      update('project: { set: { id: 1 } }'),
      update('projectId: 1'),
      `updateProject(id: 1, input: { tasks: { add: { id: ${id} } } }) { id }`,
      'createTask(input: { ownerId: 1, salary: 1 }) { id }',
    ])
      expect((await refusedWrite(db, subgraph, field, as({ user: 2 }))).code, field).toBe('FORBIDDEN');
    const givenAway = await refusedWrite(db, subgraph, update('salary: 6, ownerId: 2'), as({ user: 1 }));
    expect(givenAway).toMatchObject({ code: 'FORBIDDEN', paths: ['input.salary'] });
    expect(await write(subgraph, update('pinned: true, projectId: 1'), as({ admin: true }))).toEqual({
      salary: null,
      code: 'blind',
    });
  });

  test('a payload leaves out a row that its writer cannot read', async () => {
    const subgraph = wrapped({
      access: { read: () => ({ pinned: true }), create: () => true, update: () => true },
    });
    const made = await write(
      subgraph,
      'createTasks(inputs: [{ code: "unseen" }, { code: "seen", pinned: true }]) { id code }',
    );
    expect(column(made, 'code')).toEqual(['seen']);
    expect(
      await write(subgraph, `updateTask(id: ${made[0].id}, input: { pinned: false }) { code }`),
    ).toBeNull();
    expect(await db.Task.count({ where: { code: ['unseen', 'seen'] } })).toBe(2);
  });

  test('set leaves the links to hidden rows alone', async () => {
    const subgraph = subgraphOf([db.Project, db.Task, db.Label].map(fences['a read rule alone']));
    const { id: projectId } = await db.Project.create({ tenantId: 1 });
    const [seen, hidden] = await db.Task.bulkCreate([1, 2].map((tenantId) => ({ tenantId, projectId })));
    await seen.setLabels([1, 2]);
    const tasks = `updateTask(id: ${seen.id}, input: { labels: { set: [] } }) { id }`;
    await ask(
      subgraph,
      `mutation { ${tasks} updateProject(id: ${projectId}, input: { tasks: { set: [] } }) { id } }`,
      as({ tenant: 1 }),
    );
    expect(column(await db.Task.findAll({ where: { projectId } }), 'id')).toEqual([hidden.id]);
    expect(column(await seen.getLabels(), 'code')).toEqual(['theirs']);
  });

  test("link rows obey their own entity's rules", async () => {
    const byMe = ({ user }) => ({ by: user });
    const link = { fields: { by: { fromContext: ({ user }) => user } }, access: { delete: byMe } };
    const subgraph = wrapped({}, {}, entity(db.Label), entity(db.Labelling, link));
    const { id } = await db.Task.create();
    const labels = (verbs) => `updateTask(id: ${id}, input: { labels: { ${verbs} } }) { labels { id } }`;
    await write(subgraph, labels('add: { id: 1 }'), as({ user: 1 }));
    for (const verbs of ['remove: { id: 1 }', 'set: []'])
      expect((await refusedWrite(db, subgraph, labels(verbs), as({ user: 2 }))).code).toBe('FORBIDDEN');
    expect(await write(subgraph, labels('set: []'), as({ user: 1 }))).toEqual({ labels: [] });
  });

  test('a link row written directly cannot point at a hidden row', async () => {
    const label = entity(db.Label, { access: { read: inTenant } });
    const subgraph = wrapped({}, {}, label, entity(db.Labelling, { mutations: ['create'] }));
    const create = 'createLabelling(input: { taskId: 1, labelId: 2 }) { by }';
    expect((await refusedWrite(db, subgraph, create, as({ tenant: 1 }))).paths).toEqual(['input.labelId']);
  });

  test.each([[false], [true]])('directives hold on writes (errorsAsData: %s)', async (errorsAsData) => {
    const subgraph = subgraphOf(
      [
        entity(db.Project, { mutations: true, authenticated: true }),
        entity(db.Task, { mutations: true, fields: { salary: { requiresScopes: [['pay']] } } }),
        entity(db.Label, { mutations: true, policy: [['curator']] }),
      ],
      { errorsAsData, authorization: { policies: { curator: (context) => context.curator === true } } },
    );
    const signedIn = { auth: { scopes: [] } };
    for (const [field, context, code] of [
      ['createProject(input: {})', {}, 'UNAUTHENTICATED'],
      ['deleteProjectsWhere(all: true)', {}, 'UNAUTHENTICATED'],
      ['createTask(input: { project: { create: {} } })', {}, 'UNAUTHENTICATED'],
      ['createTask(input: { projectId: 1 })', {}, 'UNAUTHENTICATED'],
      ['createTask(input: { salary: 1 })', signedIn, 'FORBIDDEN'],
      ['deleteTasksWhere(filter: { salary: { gt: 1 } })', signedIn, 'FORBIDDEN'],
      ['createProject(input: { tasks: { create: { salary: 1 } } })', signedIn, 'FORBIDDEN'],
      ['updateTask(id: 1, input: { labels: { set: [] } })', signedIn, 'FORBIDDEN'],
    ])
      expect((await refusedWrite(db, subgraph, `${field} { __typename }`, { context })).code, field).toBe(
        code,
      );
    const all =
      'mutation { createTask(input: { salary: 1, projectId: 1, labels: { create: {} } }) { __typename } }';
    const { errors } = await run(subgraph, all, as({ auth: { scopes: ['pay'] }, curator: true }));
    expect(errors).toBeUndefined();
  });
});
