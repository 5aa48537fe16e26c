import { DataTypes } from 'sequelize';
import { entity, sql } from 'sequelize-federation';
import { expect, test } from 'vitest';
import {
  ask,
  fieldsOf,
  onEveryDialect,
  refusal,
  resolveEntities,
  run,
  statementsOf,
  subgraphOf,
} from '../support/harness.js';

async function prepare({ sequelize }) {
  const Team = sequelize.define('Team', { name: DataTypes.STRING }, { tableName: 'all the teams' });
  const Member = sequelize.define(
    'Member',
    {
      first: { type: DataTypes.STRING, allowNull: false, field: 'first name', comment: 'What friends say.' },
      last: DataTypes.STRING,
      bio: DataTypes.TEXT,
      settings: DataTypes.JSON,
      active: DataTypes.BOOLEAN,
      card: {
        type: DataTypes.STRING,
        get() {
          return `****${this.getDataValue('card').slice(-4)}`;
        },
      },
      fullName: {
        type: DataTypes.VIRTUAL(DataTypes.STRING, ['first', 'last']),
        get() {
          return `${this.first} ${this.last}`;
        },
      },
      initials: {
        type: DataTypes.VIRTUAL(DataTypes.STRING),
        get() {
          return this.first[0] + this.last[0];
        },
      },
      passwordHash: DataTypes.STRING,
      tokenCount: DataTypes.INTEGER,
      status: DataTypes.ENUM('in-progress', '2fa', 'true', '', 'IN_PROGRESS'),
    },
    { comment: 'Someone on a team.' },
  );
  Member.belongsTo(Team, { as: 'team', foreignKey: { name: 'ownerId', field: 'user_id' } });
  Team.hasMany(Member, { as: 'members', foreignKey: { name: 'ownerId', field: 'user_id' } });
  await sequelize.sync();
  await Team.create({ name: 'Reds' });
  const shared = {
    last: 'Lane',
    bio: 'Likes long walks.',
    settings: { dark: true },
    active: true,
    card: '4000123456789010',
  };
  const statuses = Member.getAttributes().status.values;
  await Member.bulkCreate(statuses.map((status) => ({ ...shared, first: 'Ada', ownerId: 1, status })));
  const warnings = [];
  const wrap = (options) =>
    subgraphOf([entity(Team), entity(Member, options)], { onWarning: (text) => warnings.push(text) });
  return { Team, Member, wrap, warnings, subgraph: wrap() };
}

onEveryDialect(prepare, (db) => {
  test('takes nullability from allowNull and descriptions from comments', () => {
    expect(fieldsOf(db.subgraph, 'Member')).toMatchObject({
      id: 'ID!',
      first: 'String!',
      last: 'String',
      ownerId: 'ID',
    });
    const type = db.subgraph.schema.getType('Member');
    expect([type.description, type.getFields().first.description]).toEqual([
      'Someone on a team.',
      'What friends say.',
    ]);
  });

  test('withholds text that looks like a secret, unless include names it', () => {
    expect(fieldsOf(db.subgraph, 'Member')).toHaveProperty('tokenCount');
    expect(db.subgraph.sdl).not.toContain('passwordHash');
    expect(db.warnings[0]).toMatch(/^Member.passwordHash looks like a secret/);
    expect(Object.keys(fieldsOf(db.wrap({ include: ['passwordHash'] }), 'Member'))).toEqual([
      'id',
      'passwordHash',
      'team',
    ]);
  });

  test('leaves an excluded attribute out of filters and orderings too', () => {
    expect(db.wrap({ exclude: ['bio'] }).sdl).not.toMatch(/\bbio\b/);
  });

  test("overrides one field's name, type, nullability, description, deprecation and directives", async () => {
    const last = {
      name: 'surname',
      type: 'NonEmptyString',
      nullable: false,
      description: 'Family.',
      deprecated: 'Use fullName.',
      tags: ['old'],
    };
    const subgraph = db.wrap({ fields: { last } });
    expect(fieldsOf(subgraph, 'Member').surname).toBe('NonEmptyString!');
    expect(subgraph.schema.getType('Member').getFields().surname).toMatchObject({
      description: 'Family.',
      deprecationReason: 'Use fullName.',
    });
    expect(subgraph.sdl).toContain('surname: NonEmptyString! @tag(name: "old")');
    const query =
      '{ members(limit: 1, filter: { surname: { eq: "Lane" } }, orderBy: [{ surname: ASC }]) { surname } }';
    expect(await ask(subgraph, query)).toEqual({ members: [{ surname: 'Lane' }] });
  });

  test('a virtual field reads its declared needs, or every column if it has none', async () => {
    const read = async (field) => {
      let data;
      const [statement] = await statementsOf(db, async () => {
        data = await ask(db.subgraph, `{ member(id: 1) { ${field} team { name } } }`);
      });
      return [data.member, statement.includes('bio')];
    };
    expect(await read('fullName')).toEqual([{ fullName: 'Ada Lane', team: { name: 'Reds' } }, false]);
    expect(await read('initials')).toEqual([{ initials: 'AL', team: { name: 'Reds' } }, true]);
  });

  test('JSON, a boolean and a masking getter read the same by every route', async () => {
    const selection = 'settings active card';
    const expected = { settings: { dark: true }, active: true, card: '****9010' };
    const data = await ask(
      db.subgraph,
      `{ member(id: 1) { ${selection} } team(id: 1) { members(limit: 1) { ${selection} } } }`,
    );
    const found = await resolveEntities(db.subgraph, `... on Member { ${selection} }`, [
      { __typename: 'Member', id: 1 },
    ]);
    expect([data.member, data.team.members[0], found[0]]).toEqual([expected, expected, expected]);
  });

  test('what a getter masks cannot be filtered, sorted, grouped or aggregated unless asked for', async () => {
    expect(db.subgraph.sdl.match(/\bcard\b/g)).toHaveLength(1);
    const subgraph = db.wrap({ fields: { card: { filterable: true } } });
    const data = await ask(
      subgraph,
      '{ membersAggregate(filter: { card: { startsWith: "4000" } }) { count } }',
    );
    expect(data.membersAggregate.count).toBe(5);
  });

  test('awkward enum values get valid, distinct names that round-trip', async () => {
    const names = (await ask(db.subgraph, '{ members { status } }')).members.map(({ status }) => status);
    expect(names).toEqual(['IN_PROGRESS_2', '_2FA', 'TRUE', 'EMPTY', 'IN_PROGRESS']);
    for (const status of names) {
      const { members } = await ask(
        db.subgraph,
        `{ members(filter: { status: { eq: ${status} } }) { status } }`,
      );
      expect(members).toEqual([{ status }]);
    }
  });

  test('an attribute in a column of another name joins, filters and sorts', async () => {
    const query =
      '{ members(limit: 1, filter: { ownerId: { eq: 1 }, team: { name: { eq: "Reds" } } }, orderBy: [{ first: DESC }, { team: { name: ASC } }]) { first ownerId } }';
    expect(await ask(db.subgraph, query)).toEqual({ members: [{ first: 'Ada', ownerId: '1' }] });
  });

  test('computed fields get their needs, arguments and the context', async () => {
    const subgraph = db.wrap({
      computed: {
        excerpt: {
          type: 'String!',
          needs: ['bio'],
          args: { length: 'Int = 5' },
          resolve: (row, { length }) => row.bio.slice(0, length),
        },
        greeting: {
          type: 'String!',
          needs: ['fullName'],
          resolve: async (row, _args, context) => `${context.hello}, ${row.fullName}`,
        },
        asked: { type: 'String!', needs: [], resolve: (_row, _args, _context, info) => info.fieldName },
        bioLength: { type: 'Int', sql: ({ column }) => sql`length(${column('bio')})` },
      },
    });
    const query = '{ member(id: 1) { excerpt long: excerpt(length: 10) greeting asked bioLength } }';
    expect((await ask(subgraph, query, { context: { hello: 'Hi' } })).member).toEqual({
      excerpt: 'Likes',
      long: 'Likes long',
      greeting: 'Hi, Ada Lane',
      asked: 'asked',
      bioLength: 17,
    });
    const [statement] = await statementsOf(db, () => ask(subgraph, '{ members { excerpt } }'));
    expect(statement).not.toMatch(/card|settings/);
  });

  test("a computed field's error stays in its own place", async () => {
    const resolve = ({ id }) => {
      if (id === 2) throw new Error('Not for two.');
      return id;
    };
    const subgraph = db.wrap({ computed: { risky: { type: 'Int', needs: ['id'], resolve } } });
    const { data, errors } = await run(subgraph, '{ members(limit: 3) { risky } }');
    expect(data.members).toEqual([{ risky: 1 }, { risky: null }, { risky: 3 }]);
    expect(errors).toMatchObject([{ message: 'Not for two.', path: ['members', 1, 'risky'] }]);
  });

  test('wraps a view that has no primary key', async () => {
    const quote = (name) => db.sequelize.getQueryInterface().quoteIdentifier(name);
    await db.sequelize.query(
      `CREATE VIEW sizes AS SELECT user_id AS team, COUNT(*) AS size FROM ${quote('Members')} GROUP BY user_id`,
    );
    const Size = db.sequelize.define(
      'Size',
      { team: DataTypes.INTEGER, size: DataTypes.INTEGER },
      { tableName: 'sizes' },
    );
    Size.removeAttribute('id');
    expect(await ask(subgraphOf([entity(Size, { keys: ['team'] })]), '{ size(team: 1) { size } }')).toEqual({
      size: { size: 5 },
    });
    expect(await ask(subgraphOf([entity(Size)]), '{ sizes { team size } }')).toEqual({
      sizes: [{ team: 1, size: 5 }],
    });
  });

  test('reads a table in another schema', async () => {
    const schema = `archive_${process.pid}_${db.dialect}`;
    if (db.dialect !== 'sqlite') await db.sequelize.createSchema(schema);
    try {
      const Box = db.sequelize.define('Box', { label: DataTypes.STRING }, { schema });
      Box.hasMany(Box, { as: 'boxes', foreignKey: 'outerId', constraints: false });
      await Box.sync();
      await Box.bulkCreate([{ label: 'a' }, { label: 'b', outerId: 1 }]);
      expect(await ask(subgraphOf([entity(Box)]), '{ boxes { boxes { label } } }')).toEqual({
        boxes: [{ boxes: [{ label: 'b' }] }, { boxes: [] }],
      });
    } finally {
      if (db.dialect !== 'sqlite')
        await db.sequelize.query(
          `DROP SCHEMA IF EXISTS ${schema}${db.dialect === 'postgres' ? ' CASCADE' : ''}`,
        );
    }
  });

  test('a database error shows neither SQL nor a stack', async () => {
    const Ghost = db.sequelize.define('Ghost', {});
    expect(await refusal(subgraphOf([entity(Ghost)]), '{ ghosts { id } }')).toEqual({
      code: 'INTERNAL_SERVER_ERROR',
      message: 'Internal server error.',
      path: ['ghosts'],
    });
  });
});
