import { buildSchema } from 'graphql';
import { DataTypes } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { compose } from 'sequelize-federation/router';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createDatabase, dialects } from '../../../test/support/databases.js';

const url = 'http://127.0.0.1:4001/graphql';

describe.each(dialects)("a legacy subgraph's smaller inputs, on %s", (dialect) => {
  const legacy = {
    name: 'legacy',
    url,
    sdl: `input StringFilter { eq: String in: [String!] }
      input BookFilter { title: StringFilter }
      type Query { search(filter: BookFilter): [String] }`,
  };
  let database;
  let Book;
  beforeAll(async () => {
    database = await createDatabase(dialect);
    Book = database.sequelize.define('Book', { title: DataTypes.STRING }, { timestamps: false });
  });
  afterAll(() => database.drop());

  const catalog = (naming) => createSubgraph({ name: 'catalog', entities: [entity(Book)], naming });
  const composeWith = ({ sdl }) => compose([legacy, { name: 'catalog', url, sdl }]);
  const fieldsOf = (schema, type) => Object.keys(schema.getType(type).getFields());

  test('have each field that they would lose named, with the option that avoids it', () => {
    const subgraph = catalog();
    const { clientSchema, lostInputs } = composeWith(subgraph);
    const options = { BookFilter: 'naming.filter', StringFilter: 'naming.scalarFilter' };
    expect(lostInputs.map(({ type }) => type)).toEqual(Object.keys(options));
    for (const { type, lost, missingFrom, message } of lostInputs) {
      const kept = fieldsOf(buildSchema(clientSchema), type);
      const gone = fieldsOf(subgraph.schema, type).filter((field) => !kept.includes(field));
      expect(lost.toSorted()).toEqual(gone.map((field) => `${type}.${field}`).sort());
      expect(missingFrom).toEqual(['legacy']);
      for (const part of [...lost, options[type]]) expect(message).toContain(part);
    }
  });

  test('lose nothing with those options', () => {
    const rename = (name) => `Catalog${name}Filter`;
    const { clientSchema, lostInputs } = composeWith(catalog({ scalarFilter: rename, filter: rename }));
    expect(lostInputs).toEqual([]);
    expect(fieldsOf(buildSchema(clientSchema), 'CatalogStringFilter')).toContain('icontains');
  });
});

test('names the values that an input enum loses, and not those of an output enum', () => {
  const subgraph = (name, values) => ({
    name,
    url,
    sdl: `enum Order { ${values} } enum Mood { ${values} } type Query { ${name}(order: Order): Mood }`,
  });
  const { lostInputs } = compose([subgraph('a', 'UP DOWN'), subgraph('b', 'UP')]);
  expect(lostInputs).toMatchObject([{ lost: ['Order.DOWN'], missingFrom: ['b'] }]);
});

test('returns an error, rather than throw, when there is nothing to compose', () => {
  expect(compose([])).toEqual({
    errors: [expect.objectContaining({ code: 'NO_SUBGRAPHS' })],
    lostInputs: [],
  });
});

describe('the lookups of a plain server', () => {
  const sdl = `type User { id: ID! email: String! } input Where { id: ID }
    type Query {
      user(id: ID!): User  users(ids: [ID!]!): [User]  byMail(address: String!): User  me: User
      find(where: Where!): User  inTeam(id: ID!, team: ID!): User  friends(id: ID!): [User]
    }`;
  const composeWith = (lookups) => compose([{ name: 'users', url, sdl, lookups }]);

  test('become its keys', () => {
    const { supergraph } = composeWith({
      User: ['users', { field: 'byMail', arguments: { address: 'email' } }],
    });
    expect(supergraph).toContain('key: "id"');
    expect(supergraph).toContain('key: "email"');
  });

  test.each([
    [{ Person: 'user' }, 'the server has no object type "Person"'],
    [{ User: 'usr' }, 'no root field "usr" returns User. Root fields that do: user, users'],
    [{ User: 'byMail' }, "Name the key field: { field: 'byMail', arguments: { address: 'id' } }"],
    [{ User: { field: 'user', arguments: { key: 'id' } } }, 'user has no argument "key"'],
    [{ User: 'find' }, 'is an input object'],
    [{ User: { field: 'inTeam', arguments: { id: 'id' } } }, 'inTeam requires "team"'],
    [{ User: 'me' }, 'say which argument of me takes the key'],
    [{ User: 'friends' }, 'must take a key and return one User'],
  ])('%j are refused', (lookups, message) => {
    expect(composeWith(lookups).errors).toEqual([
      { code: 'INVALID_LOOKUP', message: expect.stringContaining(message) },
    ]);
  });
});
