import { buildSchema, execute, parse, printSchema } from 'graphql';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { onEveryDialect, subgraphOf } from './support/harness.js';
import { choices, operationWriter } from './support/operations.js';

const { STRING, INTEGER, ENUM } = DataTypes;
const cases = Number(process.env.TEST_CASES ?? 300);

function fail(message) {
  throw new Error(message);
}

/** Fields that fail at once or late, or are null where they may not be, on some rows. */
const risky = {
  throws: { type: 'Int', needs: ['id'], resolve: ({ id }) => (id % 3 ? id : fail('At once.')) },
  rejects: { type: 'Int', needs: ['id'], resolve: async ({ id }) => (id % 4 ? id : fail('Late.')) },
  required: { type: 'Int!', needs: ['id'], resolve: ({ id }) => (id === 5 ? null : id) },
  fatal: { type: 'Int!', resolve: async ({ id }) => (id === 2 ? fail('Fatal.') : id) },
  items: {
    type: '[Int]',
    needs: ['id'],
    resolve: ({ id }) => [id, id % 2 ? 'not a number' : null, Promise.resolve(1)],
  },
  strictItems: { type: '[Int!]', needs: ['size'], resolve: ({ size }) => [1, size] },
  lateItems: {
    type: '[Int]',
    needs: ['id'],
    resolve: ({ id }) => [1, Promise.resolve().then(() => (id % 2 ? 2 : fail('Late item.')))],
  },
};

async function prepare({ sequelize }) {
  const Shelf = sequelize.define('Shelf', { size: INTEGER, word: STRING });
  const Thing = sequelize.define('Thing', { size: INTEGER, kind: STRING, state: ENUM('new', 'in-use') });
  Shelf.hasMany(Thing, { as: 'things', foreignKey: 'shelfId' });
  Thing.belongsTo(Shelf, { as: 'shelf', foreignKey: 'shelfId' });
  await sequelize.sync();
  const { pick } = choices(3);
  await Shelf.bulkCreate([1, null, 3, 4, 5].map((size) => ({ size, word: pick(['a', 'b', 'c', null]) })));
  const thing = () => ({
    size: pick([1, 2, null]),
    kind: pick(['cup', 'pen']),
    state: pick(['new', 'in-use', null]),
    shelfId: pick([1, 1, 2, 3, 5, null]),
  });
  await Thing.bulkCreate(Array.from({ length: 12 }, thing));
  const subtypes = { discriminator: 'kind', types: { cup: { name: 'Cup', fields: ['state'] }, pen: 'Pen' } };
  const subgraph = subgraphOf(
    [
      entity(Shelf, { computed: risky, fields: { word: { nullable: false } } }),
      entity(Thing, { computed: risky, subtypes, relations: { shelf: { nullable: false } } }),
    ],
    { families: { connection: false, aggregate: false, groups: false } },
  );
  const [shelves, things] = await Promise.all(
    [Shelf, Thing].map((model) => model.findAll({ order: ['id'] })),
  );
  return { subgraph, reference: referenceOf(subgraph, shelves, things) };
}

/** The same schema with ordinary resolvers over instances, for graphql-js to run by itself. */
function referenceOf(subgraph, shelves, things) {
  const page = (rows, { limit, offset }) => rows.slice(offset, offset + limit).map(async (row) => row);
  const byId = (rows, id) => rows.find((row) => row.id === Number(id)) ?? null;
  const resolvers = {
    ...Object.fromEntries(Object.entries(risky).map(([name, { resolve }]) => [name, resolve])),
    shelves: (_, args) => page(shelves, args),
    things: (shelf, args) =>
      page(shelf ? things.filter(({ shelfId }) => shelfId === shelf.id) : things, args),
    shelf: (row, { id }) => byId(shelves, row ? row.shelfId : id),
    thing: (_, { id }) => byId(things, id),
    state: ({ state }) => (state === 'in-use' ? 'IN_USE' : state),
    _entities: (_, { representations }) =>
      representations.map(({ __typename, id }) => byId(__typename === 'Shelf' ? shelves : things, id)),
  };
  return {
    schema: buildSchema(printSchema(subgraph.schema)),
    fieldResolver: (row, args, _context, { fieldName }) =>
      (resolvers[fieldName] ?? (() => row[fieldName]))(row, args),
    typeResolver: ({ kind }) => ({ cup: 'Cup', pen: 'Pen' })[kind] ?? 'Shelf',
  };
}

/** Whether the answer has a place for an error, or an ancestor became null and hides it. */
const hasParent = (data, path) => path.slice(0, -1).reduce((value, step) => value?.[step], data) != null;

/** Once a value has become null, which further errors below it are reported depends on timing. */
function comparable({ data, errors }) {
  const shown = errors
    ?.filter(({ path }) => hasParent(data, path))
    .map(({ path, message }) => `${path}: ${message}`);
  return { data: JSON.stringify(data), errors: shown?.sort() };
}

onEveryDialect(prepare, (db) => {
  test('execute equals graphql-js on ordinary resolvers, errors and null propagation included', {
    timeout: 600_000,
  }, async () => {
    const { schema } = db.subgraph;
    const random = choices(4);
    const writer = operationWriter(schema, random, {
      literals: { ID: ['1', '2', '3', '5', '99'] },
      skip: ['filter', 'orderBy'],
    });
    const representation = () =>
      `{ __typename: "${random.pick(['Shelf', 'Thing'])}", id: ${1 + random.below(7)} }`;
    const entities = () =>
      `{ _entities(representations: [${random.some(6, representation)}]) ${writer.selection(schema.getType('_Entity'), 2)} }`;
    let failing = 0;
    for (let count = 0; count < cases; count++) {
      const query = random.chance(25) ? writer.query(entities()) : writer.query();
      const document = parse(query);
      for (const flag of [true, false]) {
        const expected = comparable(await execute({ ...db.reference, document, variableValues: { flag } }));
        expect(comparable(await db.subgraph.execute({ query, variables: { flag } })), query).toEqual(
          expected,
        );
        expect(comparable(await execute({ schema, document, variableValues: { flag } })), query).toEqual(
          expected,
        );
        if (expected.errors) failing++;
      }
    }
    expect(failing / (2 * cases)).toSatisfy((share) => share > 0.2 && share < 0.9);
  });
});
