import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, problemsOf, refusal, subgraphOf } from './support/harness.js';
import { defineLibrary } from './support/library.js';

onEveryDialect(
  defineLibrary,
  (db) => {
    test('a generated root takes a description and directives', () => {
      const book = { description: 'By key.', override: { from: 'old', label: 'books' } };
      const { sdl } = subgraphOf([entity(db.Book, { roots: { book } })]);
      expect(sdl).toMatch(/"By key\."+\s+book\(id: ID!\): Book @override\(from: "old", label: "books"\)/);
      expect(sdl.match(/@override\(from: "/g)).toHaveLength(1);
    });

    test('a requirement on one root guards that root alone', async () => {
      const subgraph = subgraphOf([entity(db.Book, { roots: { books: { authenticated: true } } })]);
      expect(await refusal(subgraph, '{ books { id } }')).toMatchObject({ code: 'UNAUTHENTICATED' });
      expect(await ask(subgraph, '{ book(id: 1) { id } }')).toEqual({ book: { id: '1' } });
    });

    test('a misspelt root or option is reported', () => {
      expect(problemsOf([entity(db.Book, { roots: { bok: {} } })])).toEqual([
        expect.stringMatching(/^Book\.roots\.bok: no such root is generated\. Did you mean "book"/),
      ]);
      expect(problemsOf([entity(db.Book, { roots: { book: { overide: 'old' } } })])).toEqual([
        'Book.roots.book.overide: there is no such option. Did you mean "override"?',
      ]);
    });
  },
  { only: ['sqlite'] },
);
