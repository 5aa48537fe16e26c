import { composeServices } from '@apollo/composition';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { lexicographicSortSchema, parse, printSchema } from 'graphql';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { connect } from '../../../../test/support/databases.js';
import { ask, subgraphOf } from '../support/harness.js';

const sequelize = connect('sqlite::memory:');
const attributes = {
  title: DataTypes.STRING,
  kind: DataTypes.STRING,
  price: DataTypes.DECIMAL,
  shelfId: DataTypes.INTEGER,
};
const Book = sequelize.define('Book', attributes);
const Note = sequelize.define('Note', { text: DataTypes.STRING, bookId: DataTypes.INTEGER });

const onTitle = (title) => ({ fields: { title } });
const policies = { staff: () => true };
const shelf = { type: 'Shelf', key: { id: 'shelfId' } };

test.each([
  ['2.0', '@key(fields: "id")', {}],
  [
    '2.0',
    '@key(fields: "title", resolvable: false)',
    { keys: ['id', { fields: 'title', resolvable: false }] },
  ],
  ['2.0', 'title: String @shareable', onTitle({ shareable: true })],
  ['2.0', 'title: String @override(from: "old")', onTitle({ override: 'old' })],
  ['2.0', 'title: String @inaccessible', onTitle({ inaccessible: true })],
  ['2.0', 'title: String @tag(name: "a") @tag(name: "b")', onTitle({ tags: ['a', 'b'] })],
  [
    '2.0',
    'title: String @cacheControl(maxAge: 5, scope: PRIVATE)',
    onTitle({ cacheControl: { maxAge: 5, scope: 'PRIVATE' } }),
  ],
  [
    '2.0',
    'size: Int @external',
    { external: { size: 'Int' }, computed: { big: { type: 'Int', requires: 'size', resolve: () => 1 } } },
  ],
  ['2.3', '@interfaceObject', { interfaceObject: true, contributes: true }],
  ['2.3', '@interfaceObject', { references: { shelf: { ...shelf, interfaceObject: true } } }],
  [
    '2.3',
    'interface Book @key(fields: "id")',
    { subtypes: { discriminator: 'kind', types: { a: 'Atlas' } } },
  ],
  ['2.5', 'title: String @authenticated', onTitle({ authenticated: true })],
  ['2.5', '@requiresScopes(scopes: [["a", "b"], ["c"]])', { requiresScopes: [['a', 'b'], ['c']] }],
  ['2.6', '@policy(policies: [["staff"]])', { policy: [['staff']] }],
  [
    '2.7',
    '@override(from: "old", label: "percent(5)")',
    onTitle({ override: { from: 'old', label: 'percent(5)' } }),
  ],
  ['2.9', '@cost(weight: 5)', onTitle({ directives: ['@cost(weight: 5)'] })],
])('links Federation %s for %s', (version, text, options) => {
  const { sdl } = subgraphOf([entity(Book, options)], { authorization: { policies } });
  expect(sdl.replace(/\s+/g, ' ')).toContain(text);
  expect(sdl.match(/federation\/v([\d.]+)/g)).toEqual([`federation/v${version}`]);
});

test('_service gives the SDL', async () => {
  const subgraph = subgraphOf([entity(Book)]);
  expect(await ask(subgraph, '{ _service { sdl } }')).toEqual({ _service: { sdl: subgraph.sdl } });
});

test("a hand-written link's version is kept", () => {
  const typeDefs = 'extend schema @link(url: "https://specs.apollo.dev/federation/v2.4", import: ["@key"])';
  expect(subgraphOf([entity(Book)], { typeDefs }).sdl.match(/federation\/v[\d.]+/g)).toEqual([
    'federation/v2.4',
  ]);
});

test('two generated subgraphs compose, with their shared types and a directive of their own', () => {
  const catalog = subgraphOf([entity(Book, onTitle({ directives: ['@audited'] }))], {
    typeDefs: 'directive @audited on FIELD_DEFINITION',
    composeDirectives: [{ name: '@audited', url: 'https://example.com/audited/v1.0' }],
  });
  const book = { type: 'Book', key: { id: 'bookId' }, inverse: 'notes', provides: 'title' };
  const notes = subgraphOf([entity(Note, { references: { book: { ...book, provides: undefined } } })]);
  const services = Object.entries({ catalog, notes }).map(([name, { sdl }]) => ({
    name,
    url: name,
    typeDefs: parse(sdl),
  }));
  const { errors, supergraphSdl } = composeServices(services);
  expect(errors).toBeUndefined();
  expect(supergraphSdl).toMatch(/title: String .*@audited/);
});

test('the SDL holds every type and field of the schema', () => {
  const { sdl, schema } = subgraphOf([entity(Book, { mutations: true }), entity(Note, { keys: [] })]);
  const printed = (each) => printSchema(lexicographicSortSchema(each));
  expect(printed(buildSubgraphSchema(parse(sdl)))).toBe(printed(schema));
});

test('a hand-written default value may look inside a generated input', async () => {
  const subgraph = subgraphOf([entity(Book)], {
    typeDefs: 'type Query { echo(filter: BookFilter = { kind: { startsWith: "a" } }): JSON }',
    resolvers: { Query: { echo: (_, { filter }) => filter } },
  });
  expect(await ask(subgraph, '{ echo }')).toEqual({ echo: { kind: { startsWith: 'a' } } });
});
