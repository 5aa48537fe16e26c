import { graphql } from 'graphql';
import { entity } from 'sequelize-federation';
import { describe, expect, test } from 'vitest';
import { ask, entitiesQuery, onEveryDialect, refusal, statementsOf, subgraphOf } from '../support/harness.js';
import { defineLibrary } from '../support/library.js';

async function prepare(db) {
  const { Author, Book, Tag } = await defineLibrary(db);
  const entities = [entity(Author), entity(Book), entity(Tag)];
  const handWritten = {
    typeDefs: 'extend type Query { featured: [Author!]! }',
    resolvers: { Query: { featured: () => Author.findAll({ where: { id: 99 } }) } },
  };
  return {
    subgraph: subgraphOf(entities, handWritten),
    small: subgraphOf(entities, { limits: { pageSize: 2 } }),
  };
}

const nullOperand = 'null is not an operand. Leave it out, or use isNull.';
const oneField = 'name one field here, and list several in order: [{ a: ASC }, { b: DESC }].';

const badInputs = [
  ['books(limit: -1) { id }', 'limit: it must be 0 or more.'],
  ['books(limit: 1001) { id }', 'limit: 1001 is more than the largest page, 1000.'],
  ['books(offset: -1) { id }', 'offset: it must be 0 or more.'],
  ['booksConnection(first: 1001) { totalCount }', 'first: 1001 is more than the largest page, 1000.'],
  ['booksConnection(last: -1) { nodes { id } }', 'last: it must be 0 or more.'],
  [
    'booksConnection(last: 1, offset: 1) { nodes { id } }',
    'offset: it counts from the start, so it cannot go with "last".',
  ],
  [
    'booksConnection(after: "x") { totalCount nodes { id } }',
    'after: this is not a cursor, or it is damaged.',
  ],
  ['books(filter: { title: { eq: null } }) { id }', `filter.title.eq: ${nullOperand}`],
  ['booksAggregate(filter: { or: [{}, { author: null }] }) { count }', `filter.or.1.author: ${nullOperand}`],
  [
    'books(filter: { id: { in: [1, "x"] } }) { id }',
    'filter.id.in.1: "x" is not a value that this field can hold.',
  ],
  ['books(orderBy: { title: ASC, pages: ASC }) { id }', `orderBy.0: ${oneField}`],
  ['booksConnection(orderBy: { author: {} }) { totalCount nodes { id } }', `orderBy.0.author: ${oneField}`],
  ['booksGroups(by: []) { count }', 'by: name at least one field.'],
  ['booksGroups(by: genre, limit: 1001) { count }', 'limit: 1001 is more than the largest page, 1000.'],
  ['booksGroups(by: genre, having: { count: null }) { count }', `having.count: ${nullOperand}`],
  [
    'booksGroups(by: genre, buckets: { publishedAt: YEAR }) { count }',
    'buckets.publishedAt: a bucket is for a field that is in "by".',
  ],
  [
    'booksGroups(by: genre, orderBy: { key: { title: ASC } }) { count }',
    'orderBy.0.key.title: groups can only be ordered by a field that is in "by".',
  ],
];

const excesses = [
  ['filterDepth', `books(filter: ${'{ not: '.repeat(12)}{}${' }'.repeat(12)}) { id }`],
  ['filterSize', `books(filter: { pages: { in: [${new Array(10_001).fill(1)}] } }) { id }`],
  [
    'filterSize',
    `booksConnection(after: "x", orderBy: [${new Array(200).fill('{ pages: ASC }')}]) { nodes { id } }`,
  ],
];

/** Where a field is asked. No row has the id 99. */
const places = [
  ['at a root', (field) => `{ ${field} }`],
  ['on parents', (field) => `{ authors { ${field} } }`],
  [
    'where no row leads',
    (field) =>
      `{ book(id: 99) { tagsConnection { edges { node { ...Books } } } } } fragment Books on Tag { ${field} }`,
  ],
  ['under a hand-written root', (field) => `{ featured { ${field} } }`],
  ['under _entities', (field) => entitiesQuery(`... on Author { ${field} }`)],
];

onEveryDialect(prepare, (db) => {
  async function refusedAtOnce(query, variables = { representations: [{ __typename: 'Author', id: 99 }] }) {
    let error;
    const statements = await statementsOf(db, async () => {
      error = await refusal(db.subgraph, query, { variables });
    });
    expect(statements).toEqual([]);
    return error;
  }

  describe.each(places)('%s, before any SQL', (_, operation) => {
    test.each(badInputs)('%s is refused', async (field, message) => {
      expect(await refusedAtOnce(operation(field))).toMatchObject({ code: 'BAD_USER_INPUT', message });
    });

    test.each(excesses)('the limit %s holds', async (limit, field) => {
      expect(await refusedAtOnce(operation(field))).toMatchObject({
        code: 'LIMIT_EXCEEDED',
        message: expect.stringContaining(limit),
      });
    });
  });

  test('variables are checked on every request, and a refusal is not forgotten', async () => {
    const query =
      'query ($size: Int, $title: String) { authors { books(limit: $size, filter: { title: { eq: $title } }) { id } } }';
    expect((await ask(db.subgraph, query, { variables: { size: 1000 } })).authors[0].books).toHaveLength(3);
    for (const variables of [{ size: -1 }, { size: -1 }, { title: null }])
      expect(await refusedAtOnce(query, variables)).toMatchObject({
        code: 'BAD_USER_INPUT',
        path: ['authors'],
      });
  });

  test('a field that is skipped is not checked', async () => {
    const query = 'query ($skip: Boolean!) { author(id: 3) { id books(limit: -1) @skip(if: $skip) { id } } }';
    expect(await ask(db.subgraph, query, { variables: { skip: true } })).toEqual({ author: { id: '3' } });
    expect(await refusedAtOnce(query, { skip: false })).toMatchObject({ code: 'BAD_USER_INPUT' });
  });

  test('in any server, the error points at the nested field', async () => {
    const source = '{ author(id: 99) {\nbooks(limit: -1) { id } } }';
    const { errors } = await graphql({ schema: db.subgraph.schema, source });
    expect(errors.map(({ locations }) => locations)).toEqual([[{ line: 2, column: 1 }]]);
  });

  test('fragments that double at each level are checked once each', async () => {
    const level = (depth) =>
      `fragment F${depth} on Author { a: books(limit: 1) { author { ...F${depth + 1} } } b: books(limit: 2) { author { ...F${depth + 1} } } }`;
    const levels = Array.from({ length: 40 }, (_, depth) => level(depth)).join(' ');
    const query = `{ author(id: 99) { ...F0 } } ${levels} fragment F40 on Author { books(limit: -1) { id } }`;
    expect(await refusedAtOnce(query)).toMatchObject({ code: 'BAD_USER_INPUT' });
  });

  test('a null argument is one left out', async () => {
    const { books } = await ask(
      db.subgraph,
      '{ books(filter: null, orderBy: null, limit: null, offset: null) { id } }',
    );
    expect(books).toHaveLength(5);
  });

  test('a smaller largest page is also the default', async () => {
    const { books, booksConnection } = await ask(
      db.small,
      '{ books { id } booksConnection { nodes { id } } }',
    );
    expect([books.length, booksConnection.nodes.length]).toEqual([2, 2]);
    expect(await refusal(db.small, '{ books(limit: 3) { id } }')).toMatchObject({ code: 'BAD_USER_INPUT' });
  });
});
