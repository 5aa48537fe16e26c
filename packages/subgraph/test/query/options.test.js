import { entity, RequestError, sql } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, fieldsOf, onEveryDialect, problemsOf, subgraphOf } from '../support/harness.js';
import { defineLibrary } from '../support/library.js';
import { filtersOn, walk } from './support.js';

const operators = {
  String: {
    longerThan: {
      type: 'Int',
      description: 'In characters.',
      sql: ({ column, value }) => sql`length(${column}) > ${value}`,
    },
  },
  Int: {
    multipleOf: {
      sql({ column, value }) {
        if (value === 0) throw new RequestError('BAD_USER_INPUT', 'Nothing is a multiple of 0.');
        return sql`${column} % ${value} = 0`;
      },
    },
  },
  DateTime: { notAfter: { sql: ({ column, value }) => sql`${column} IS NULL OR ${column} <= ${value}` } },
};

const computed = {
  sheets: { type: 'Int', sql: ({ column }) => sql`${column('pages')} * ${2}` },
  weight: { type: 'Float', sql: ({ column }) => sql`${column('pages')} + 1` },
  gross: { type: 'Decimal', sql: ({ column }) => sql`${column('price')} + 1` },
  long: { type: 'Boolean', sql: ({ column }) => sql`${column('pages')} > ${150}` },
  shout: { type: 'String!', sql: ({ column }) => sql`upper(${column('title')})` },
  shownAt: {
    type: 'DateTime',
    sql: ({ column }) => sql`COALESCE(${column('publishedAt')}, ${new Date('2021-07-01T00:00:00Z')})`,
  },
};

async function prepare(db) {
  const { Author, Book, Tag } = await defineLibrary(db);
  return { subgraph: subgraphOf([entity(Book, { computed }), entity(Author), entity(Tag)], { operators }) };
}

const namesIn = (subgraph, type) => Object.keys(fieldsOf(subgraph, type));

onEveryDialect(prepare, (db) => {
  const [books, authors] = [filtersOn(db, 'Book'), filtersOn(db, 'Author')];

  test.each([
    ['{ title: { longerThan: 3, startsWith: "S" } }', [2]],
    ['{ not: { pages: { multipleOf: 100 } } }', [2, 3, 5]],
    ['{ publishedAt: { year: { multipleOf: 4 } } }', [1]],
    ['{ tagsAggregate: { count: { multipleOf: 2 } } }', [1, 4, 5]],
    ['{ publishedAt: { notAfter: "2020-01-15T10:00:00Z" }, pages: { gt: 100 } }', [1]],
    ['{ sheets: { gte: 400 } }', [1, 4]],
    ['{ weight: { lt: 121.5 } }', [2, 5]],
    ['{ gross: { in: ["2.25", "9"] } }', [2, 5]],
    ['{ long: { eq: false } }', [2, 5]],
    ['{ shout: { endsWith: "EA" } }', [1]],
    ['{ shownAt: { year: { eq: 2021 } } }', [2, 3, 4]],
  ])('added operators and fields filter: %s', async (filter, ids) => {
    expect(await books.matching(filter)).toEqual(ids);
  });

  test('an added operator can refuse its operand', async () => {
    expect(await books.refused('{ pages: { multipleOf: 0 } }')).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: 'Nothing is a multiple of 0.',
    });
  });

  test('a field computed in SQL reads like a column', async () => {
    expect((await ask(db.subgraph, `{ book(id: 5) { ${Object.keys(computed)} } }`)).book).toEqual({
      sheets: 100,
      weight: 51,
      gross: '2.25',
      long: false,
      shout: 'ANON',
      shownAt: '2019-03-03T03:03:03.000Z',
    });
  });

  test.each([
    ['sheets', [5, 2, 4, 1, 3]],
    ['weight', [5, 2, 4, 1, 3]],
    ['gross', [5, 2, 1, 3, 4]],
    ['long', [2, 5, 1, 4, 3]],
    ['shout', [5, 4, 2, 1, 3]],
    ['shownAt', [5, 1, 2, 3, 4]],
  ])('the computed %s sorts and pages like a column', async (name, ids) => {
    expect(await walk(db.subgraph, 'books', `{ ${name}: ASC }`)).toEqual(ids);
    expect(await walk(db.subgraph, 'books', `{ ${name}: ASC }`, { backwards: true })).toEqual(ids);
  });

  test('a field computed in SQL groups and aggregates, also across a relation', async () => {
    const { author } = await ask(
      db.subgraph,
      '{ author(id: 1) { booksGroups(by: long) { key { long } sum { sheets } } } }',
    );
    expect(author.booksGroups).toEqual([
      { key: { long: false }, sum: { sheets: 240 } },
      { key: { long: true }, sum: { sheets: 1000 } },
    ]);
    expect(
      await authors.matching(
        '{ booksAggregate: { max: { sheets: { eq: 600 } } }, books: { some: { long: { eq: true } } } }',
      ),
    ).toEqual([1]);
  });
});

// The rest looks only at schemas.
onEveryDialect(
  defineLibrary,
  (db) => {
    const wrap = (book, author, options) =>
      subgraphOf([entity(db.Book, book), entity(db.Author, author), entity(db.Tag)], options);
    const comparisons = ['BookFilter', 'BookOrderBy', 'BookAggregateKey', 'BookAggregateExtremes'];
    const typesWith = (subgraph, name) =>
      comparisons.filter((type) => namesIn(subgraph, type).includes(name));

    test('filterable and sortable each narrow their own inputs', () => {
      const subgraph = wrap({
        fields: { pages: { filterable: false }, price: { sortable: false } },
        relations: { author: { filterable: false }, tags: { sortable: false } },
      });
      expect(typesWith(subgraph, 'pages')).toEqual(['BookOrderBy']);
      expect(typesWith(subgraph, 'price')).toEqual([
        'BookFilter',
        'BookAggregateKey',
        'BookAggregateExtremes',
      ]);
      expect(typesWith(subgraph, 'author')).toEqual(['BookOrderBy']);
      expect(typesWith(subgraph, 'tagsAggregate')).toEqual(['BookFilter']);
    });

    test('what is inaccessible cannot be compared, unless told otherwise', () => {
      const subgraph = wrap({
        fields: { pages: { inaccessible: true }, price: { inaccessible: true, sortable: true } },
        relations: { author: { inaccessible: true } },
      });
      expect(['pages', 'price', 'author'].map((name) => typesWith(subgraph, name))).toEqual([
        [],
        ['BookOrderBy'],
        [],
      ]);
    });

    test('a family is switched globally, then by entity, then by relation', () => {
      const subgraph = wrap(
        { families: { groups: true, connection: false } },
        { relations: { books: { families: { list: false, aggregate: true } } } },
        { families: { aggregate: false, groups: false } },
      );
      const families = (type, list) => namesIn(subgraph, type).filter((name) => name.startsWith(list));
      expect(families('Query', 'authors')).toEqual(['authors', 'authorsConnection']);
      expect(families('Query', 'books')).toEqual(['books', 'booksGroups']);
      expect(families('Tag', 'books')).toEqual(['books', 'booksGroups']);
      expect(families('Author', 'books')).toEqual(['booksAggregate', 'booksGroups']);
      expect(families('TagFilter', 'books')).toEqual(['books']);
      expect(subgraph.schema.getType('BookConnection')).toBeUndefined();
    });

    test('an added operator is on its own scalar only, with its description', () => {
      const subgraph = wrap({}, {}, { operators });
      expect(subgraph.schema.getType('StringFilter').getFields().longerThan.description).toBe(
        'In characters.',
      );
      expect(fieldsOf(subgraph, 'IntFilter').multipleOf).toBe('Int');
      expect(namesIn(subgraph, 'IDFilter')).not.toContain('multipleOf');
    });

    test('a malformed operator is a start-up error', () => {
      const { longerThan } = operators.String;
      const problems = (given) => problemsOf([entity(db.Book)], { operators: given });
      expect(problems({ String: { longerThan: longerThan.sql } })).toEqual([
        'operators.String.longerThan: expected { sql: ({ column, value }) => sql`...` }.',
      ]);
      expect(problems({ String: { 'longer than': longerThan } })).toEqual([
        expect.stringContaining('longer than'),
      ]);
      expect(problems({ Text: { longerThan } })).toEqual([expect.stringMatching(/^operators\.Text: /)]);
    });
  },
  { only: ['sqlite'] },
);
