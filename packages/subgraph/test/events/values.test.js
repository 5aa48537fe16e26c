import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../../test/support/databases.js';
import { ask, onEveryDialect, statementsOf } from '../support/harness.js';
import { listen, liveSubgraph } from '../support/subscribers.js';

const everywhere = {
  big: [DataTypes.BIGINT, '9007199254740993'],
  small: [DataTypes.SMALLINT, -3],
  price: [DataTypes.DECIMAL(10, 2), '12.50'],
  single: [DataTypes.FLOAT, 1.1],
  double: [DataTypes.DOUBLE, 0.1 + 0.2],
  text: [DataTypes.TEXT, `Ünï "a", 'b' \\ $1 $$ ? (c) 😀`],
  empty: [DataTypes.STRING, ''],
  flag: [DataTypes.BOOLEAN, false],
  moment: [DataTypes.DATE(3), new Date('2024-02-29T23:59:58.123Z')],
  day: [DataTypes.DATEONLY, '2024-02-29'],
  time: [DataTypes.TIME, '10:20:30'],
  state: [DataTypes.ENUM('in-progress', 'done'), 'in-progress'],
  document: [DataTypes.JSON, { list: [1, null, 'two'], nested: { yes: true } }],
  bytes: [DataTypes.BLOB, Buffer.from([0, 255, 39, 92])],
};
const onMysql = {
  unsigned: [DataTypes.BIGINT.UNSIGNED, '18446744073709551615'],
  spot: [DataTypes.GEOMETRY('POINT'), { type: 'Point', coordinates: [1.5, 2.25] }],
};
const special = {
  postgres: {
    list: [DataTypes.ARRAY(DataTypes.TEXT), ['a,b', '{c}', '']],
    span: [DataTypes.RANGE(DataTypes.INTEGER), [1, 5]],
    address: [DataTypes.INET, '192.0.2.1'],
  },
  mariadb: onMysql,
  mysql: onMysql,
};

async function prepare({ sequelize, dialect }) {
  const columns = Object.entries({ ...everywhere, ...special[dialect] });
  const pick = (at) => Object.fromEntries(columns.map(([name, pair]) => [name, pair[at]]));
  // Named like one of its columns and like a type of PostgreSQL's, with a key in two parts.
  const Sample = sequelize.define(
    'day',
    {
      id: { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 },
      edition: { type: DataTypes.DATEONLY, primaryKey: true, defaultValue: '2020-01-01' },
      ...pick(0),
    },
    { tableName: 'line' },
  );
  const Word = sequelize.define('Word', { text: dialect === 'sqlite' ? DataTypes.CITEXT : DataTypes.STRING });
  const Pet = sequelize.define('Pet', { kind: DataTypes.STRING, name: DataTypes.STRING });
  await sequelize.sync();
  return {
    Sample,
    Word,
    Pet,
    values: pick(1),
    selection: `id edition ${columns.map(([name]) => name).join(' ')}`,
  };
}

onEveryDialect(prepare, (db) => {
  const samples = (options) => liveSubgraph([entity(db.Sample, { name: 'Sample', ...options })]);

  test('an event shows every type of value as a query does, and filters find it', async () => {
    const subgraph = samples({ subscriptions: true });
    const filter = `{ big: { gt: "9007199254740992" }, price: { eq: "12.5" }, flag: { eq: false }, state: { eq: IN_PROGRESS },
      moment: { eq: "2024-02-29T23:59:58.123Z", year: { eq: 2024 } }, day: { lt: "2024-03-01" }, text: { contains: "$$" } }`;
    const deleted = await listen(subgraph, `sampleDeleted { ${db.selection} }`);
    const matched = await listen(subgraph, `sampleDeleted(filter: ${filter}) { big }`);
    await db.Sample.bulkCreate([db.values, {}]);
    const { samples: stored } = await ask(subgraph, `{ samples { ${db.selection} } }`);
    await db.Sample.destroy({ where: {} });
    const events = await deleted.all();
    expect(events).toHaveLength(2);
    expect(events).toEqual(expect.arrayContaining(stored));
    expect(await matched.all()).toEqual([{ big: '9007199254740993' }]);
  });

  test('the cache gives every type of value back as it was', async () => {
    const subgraph = samples({ cache: { ttlSeconds: 600 } });
    await db.Sample.bulkCreate([db.values, {}]);
    const query = `{ samples { ${db.selection} } }`;
    const stored = await ask(subgraph, query);
    expect(await statementsOf(db, async () => expect(await ask(subgraph, query)).toEqual(stored))).toEqual(
      [],
    );
  });

  test("a filter follows the column's collation, as in a query", async () => {
    const subgraph = liveSubgraph([entity(db.Word, { subscriptions: true })]);
    const read = '(filter: { text: { eq: "sea" } }) { text }';
    const created = await listen(subgraph, `wordCreated${read}`);
    await db.Word.bulkCreate([{ text: 'sea' }, { text: 'SEA' }, { text: 'sky' }]);
    const { words } = await ask(subgraph, `{ words${read} }`);
    expect(words).toHaveLength(db.dialect === 'postgres' ? 1 : 2);
    expect(await created.all()).toEqual(words);
  });

  test('events go on after the table has been dropped and made again', async () => {
    const created = await listen(
      liveSubgraph([entity(db.Word, { subscriptions: true })]),
      'wordCreated { text }',
    );
    for (const text of ['first', 'second', 'third', 'fourth']) {
      await db.Word.sync({ force: true });
      await db.Word.create({ text });
      expect(await created.next()).toEqual({ text });
    }
  });

  test('each row has its subtype, and hand-written fields resolve', async () => {
    const subtypes = { discriminator: 'kind', types: { cat: 'Cat', dog: 'Dog' } };
    const subgraph = liveSubgraph([entity(db.Pet, { subscriptions: ['created'], subtypes })], {
      typeDefs: 'extend type Dog { call: String }',
      resolvers: { Dog: { call: (dog) => `Here, ${dog.name}!` } },
    });
    const created = await listen(subgraph, 'petCreated { __typename ... on Dog { call } }');
    await db.Pet.bulkCreate([{ kind: 'cat' }, { kind: 'dog', name: 'Rex' }]);
    expect(await created.all()).toEqual([{ __typename: 'Cat' }, { __typename: 'Dog', call: 'Here, Rex!' }]);
  });
});

onEveryDialect(
  async ({ sequelize }) => {
    const Word = sequelize.define('Word', { text: DataTypes.STRING });
    for (const schema of ['north', 'south']) {
      await sequelize.createSchema(schema);
      await Word.schema(schema).sync();
    }
    return { Word };
  },
  (db) => {
    test('a table of the same name in another schema is another table', async () => {
      const subgraph = liveSubgraph([entity(db.Word.schema('north'), { subscriptions: true })]);
      const created = await listen(subgraph, 'wordCreated { text }');
      for (const schema of ['south', 'north']) await db.Word.schema(schema).create({ text: schema });
      expect(await created.all()).toEqual([{ text: 'north' }]);
    });

    test('and so is one under another search path', async () => {
      const sequelize = connect(db.url, { searchPath: 'north', dialectOptions: { prependSearchPath: true } });
      onTestFinished(() => sequelize.close());
      const Word = sequelize.define('Word', { text: DataTypes.STRING }, { timestamps: false });
      const updated = await listen(
        liveSubgraph([entity(Word, { subscriptions: true })]),
        'wordUpdated { text }',
      );
      await Word.update({ text: 'theirs' }, { where: {}, searchPath: 'south' });
      await Word.update({ text: 'ours' }, { where: {} });
      expect(await updated.all()).toEqual([{ text: 'ours' }]);
    });
  },
  { only: ['postgres'] },
);
