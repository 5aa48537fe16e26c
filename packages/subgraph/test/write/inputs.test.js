import { composeServices } from '@theguild/federation-composition';
import { parse } from 'graphql';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { ask, fieldsOf, onEveryDialect, problemsOf, run, subgraphOf } from '../support/harness.js';
import { defineLibrary } from '../support/library.js';
import { refusedWrite, write } from './support.js';

async function prepare(db) {
  const Memo = db.sequelize.define(
    'Memo',
    {
      title: { type: DataTypes.STRING, allowNull: false },
      rank: { type: DataTypes.INTEGER, allowNull: false, defaultValue: 1, validate: { max: 5 } },
      slug: { type: DataTypes.STRING, allowNull: false, defaultValue: '' },
      ownerId: DataTypes.INTEGER,
      bookId: DataTypes.INTEGER,
      pin: DataTypes.INTEGER,
      apiToken: DataTypes.STRING,
      meta: DataTypes.JSON,
      loud: { type: DataTypes.VIRTUAL(DataTypes.STRING), get: () => 'LOUD' },
    },
    { timestamps: true, paranoid: true, version: true },
  );
  const Tick = db.sequelize.define('Tick', {});
  return { ...(await defineLibrary(db)), Memo, Tick };
}

function tests(db) {
  const quiet = { onWarning: () => {} };
  const names = (subgraph, type) => Object.keys(fieldsOf(subgraph, type));
  const library = (book, author, tag, ...rest) =>
    subgraphOf([entity(db.Book, book), entity(db.Author, author), entity(db.Tag, tag), ...rest]);
  const all = { mutations: true };

  test('there is no mutation and no input until an entity asks', () => {
    const { schema, sdl } = library();
    expect(schema.getMutationType()).toBeUndefined();
    expect(sdl).not.toMatch(/Input\b/);
  });

  test('each kind of mutation gives its own fields', () => {
    const fields = (mutations) => names(subgraphOf([entity(db.Memo, { mutations })], quiet), 'Mutation');
    const byKind = {
      create: ['createMemo', 'createMemos'],
      upsert: ['upsertMemo'],
      update: ['updateMemo', 'updateMemos', 'updateMemosWhere'],
      delete: ['deleteMemo', 'deleteMemosWhere'],
      restore: ['restoreMemo'],
    };
    for (const [kind, expected] of Object.entries(byKind)) expect(fields([kind])).toEqual(expected);
    expect(fields(true)).toEqual(Object.values(byKind).flat());
  });

  test('inputs know defaults, generated columns, timestamps and what is not to be written', () => {
    const fields = { slug: { readOnly: true }, ownerId: { fromContext: () => 1 }, pin: { writeOnly: true } };
    const subgraph = subgraphOf([entity(db.Memo, { ...all, fields, exclude: ['bookId'] })], quiet);
    const optional = { rank: 'Int', meta: 'JSON', pin: 'Int' };
    expect(fieldsOf(subgraph, 'MemoCreateInput')).toEqual({ title: 'String!', ...optional });
    expect(fieldsOf(subgraph, 'MemoUpdateInput')).toEqual({ title: 'String', ...optional, version: 'Int' });
    for (const type of ['Memo', 'MemoFilter', 'MemoOrderBy'])
      expect(names(subgraph, type)).not.toContain('pin');
  });

  test('a model with nothing to give is created with no input', async () => {
    const subgraph = subgraphOf([entity(db.Tick, all)]);
    expect(names(subgraph, 'Mutation')).toEqual(['createTick', 'deleteTick', 'deleteTicksWhere']);
    expect(await write(subgraph, 'createTick { id }')).toEqual({ id: '1' });
  });

  test('a nested verb exists only where the same mutation does', () => {
    const alone = library(all);
    expect(names(alone, 'BookAuthorLinkInput')).toEqual(['set']);
    expect(names(alone, 'BookTagsLinkInput')).toEqual(['set', 'add', 'remove']);
    expect(names(library({}, all), 'AuthorCreateInput')).toEqual(['name']);
    expect(names(library({ mutations: ['create'] }, all), 'AuthorBooksLinkInput')).toEqual(['create']);
    expect(names(library({ mutations: ['update'] }, all), 'AuthorBooksLinkInput')).toEqual([
      'set',
      'add',
      'remove',
      'update',
    ]);
    const links = (mutations) => entity(db.sequelize.models.BookTags, { mutations });
    expect(names(library(all, {}, {}, links(['create'])), 'BookTagsLinkInput')).toEqual(['add']);
    expect(names(library(all, {}, {}, links(false)), 'BookUpdateInput')).not.toContain('tags');
  });

  test('a read-only relation or foreign key has no verbs, from either end', () => {
    const subgraph = library(
      { ...all, fields: { authorId: { readOnly: true } }, relations: { tags: { readOnly: true } } },
      all,
    );
    expect(names(subgraph, 'BookCreateInput')).toEqual([
      'title',
      'isbn',
      'pages',
      'price',
      'genre',
      'publishedAt',
    ]);
    expect(names(subgraph, 'AuthorBooksLinkInput')).toEqual(['update']);
  });

  test('hand-written mutations stand beside generated ones, or in their place', async () => {
    const subgraph = subgraphOf(
      [entity(db.Tag, { ...all, roots: { deleteTag: { deprecated: 'Keep them.' } } })],
      {
        typeDefs: 'type Mutation { createTag(name: String!): Tag }',
        resolvers: {
          Mutation: { createTag: (_, { name }) => db.Tag.create({ name }), updateTag: () => null },
        },
      },
    );
    expect(await write(subgraph, 'createTag(name: "own") { name }')).toEqual({ name: 'own' });
    expect(await write(subgraph, 'updateTag(id: 1, input: { name: "never" }) { name }')).toBeNull();
    expect(subgraph.sdl).toContain('deleteTag(id: ID!): Tag @deprecated(reason: "Keep them.")');
  });

  test('subgraphs with mutations and typed errors compose', () => {
    const options = { errorsAsData: true, ...quiet };
    const book = { ...all, keys: ['id', 'isbn'], fields: { pages: { inaccessible: true } } };
    const references = { book: { type: 'Book', key: { id: 'bookId' }, inverse: 'memos' } };
    const services = [
      [entity(db.Book, book), entity(db.Author, all), entity(db.Tag, all)],
      [entity(db.Memo, { ...all, references })],
    ].map((entities, index) => ({ name: `s${index}`, typeDefs: parse(subgraphOf(entities, options).sdl) }));
    const { errors, publicSdl } = composeServices(services);
    expect(errors).toBeUndefined();
    expect(publicSdl).toMatch(/input BookKeyInput {\s+id: ID\s+isbn: String\s+}/);
  });

  test.each([
    [{ mutations: ['creat'] }, 'Tag.mutations.creat: there is no such mutation. Did you mean "create"'],
    [{ mutations: 'create' }, 'Tag.mutations: expected true, or a list'],
    [{ mutations: ['restore'] }, 'Tag.mutations: "restore" needs a paranoid model.'],
    [{ validate: z.object({}) }, 'Tag.validate: expected a validator for each input'],
    [{ validate: { create: () => {} } }, 'Tag.validate.create: expected a Standard Schema'],
    [{ fields: { name: { fromContext: 'user' } } }, 'Tag.name: "fromContext" must be a function'],
    [{ fields: { name: { writeOnly: true, readOnly: true } } }, 'Tag.name: a write-only field cannot also'],
    [
      { fields: { name: { writeOnly: true, authenticated: true } } },
      'Guard it with access.writeFields.name.',
    ],
    [{ access: { writeFields: { nme: () => true } } }, 'Tag.nme: there is no such attribute or field.'],
    [{ access: { update: true } }, 'Tag.update: an access rule must be a function'],
    [
      { ...all, roots: { deleteTag: { authenticated: true } } },
      'so it would guard nothing. Use an access rule.',
    ],
  ])('start-up refuses wrong options, case %#', (options, problem) => {
    expect(problemsOf([entity(db.Tag, options)])).toEqual([expect.stringContaining(problem)]);
  });

  test('start-up refuses to write a model that has no primary key', () => {
    const Log = db.sequelize.define('Log', { line: DataTypes.STRING });
    Log.removeAttribute('id');
    db.sequelize.modelManager.removeModel(Log);
    expect(problemsOf([entity(Log, all)])).toEqual([expect.stringContaining('has no primary key')]);
  });

  test('a Standard Schema validates and transforms, beside the validators of the model', async () => {
    const create = z.object({
      title: z
        .string()
        .trim()
        .refine(async (title) => title !== 'no', 'Not that.'),
      slug: z.string().default('untitled'),
      meta: z.object({ tags: z.array(z.string()) }).optional(),
    });
    const subgraph = subgraphOf(
      [entity(db.Memo, { ...all, validate: { create, update: create.pick({ title: true }).partial() } })],
      quiet,
    );
    const memo = await write(
      subgraph,
      'createMemo(input: { title: " Hi ", rank: 2 }) { id title slug rank }',
    );
    expect(memo).toMatchObject({ title: 'Hi', slug: 'untitled', rank: 2 });
    const bad =
      'createMemos(inputs: [{ title: "no", rank: 6 }, { title: "a", meta: { tags: ["x", 1] } }]) { id }';
    const { issues } = await refusedWrite(db, subgraph, bad);
    expect(issues.map(({ path }) => path)).toEqual([
      ['inputs', 0, 'title'],
      ['inputs', 0, 'rank'],
      ['inputs', 1, 'meta', 'tags', 1],
    ]);
    const update = `updateMemo(id: ${memo.id}, input: { title: "no" }) { id }`;
    expect((await refusedWrite(db, subgraph, update)).message).toBe('input.title: Not that.');
  });

  test("Valibot's issues, whose paths are segments or missing, find their inputs", async () => {
    const named = v.object({ name: v.pipe(v.string(), v.minLength(2)) });
    const create = v.pipe(
      named,
      v.check(() => false, 'Never.'),
    );
    const subgraph = subgraphOf([entity(db.Tag, { ...all, validate: { create } })]);
    expect((await refusedWrite(db, subgraph, 'createTag(input: { name: "a" }) { id }')).paths).toEqual([
      'input.name',
      'input',
    ]);
  });

  test('errorsAsData puts what a user can mend in the payload', async () => {
    const access = { delete: () => false };
    const subgraph = subgraphOf([entity(db.Book, { ...all, access }), entity(db.Author)], {
      errorsAsData: true,
    });
    const errors = 'errors { code message at: path }';
    const data = await ask(
      subgraph,
      `mutation {
      good: createBook(input: { title: "New", isbn: "n", authorId: 1 }) {
        __typename book { title } again: book { author { name } } ${errors}
      }
      taken: createBooks(inputs: { title: "Old", isbn: "n" }) { books { id } ${errors} }
      invalid: updateBook(id: 1, input: { title: null, authorId: 99 }) { errors { code path } }
      missing: updateBook(id: 99, input: {}) { book { id } errors { __typename code } }
      blind: updateBook(id: 1, input: { pages: 1 }) { errors { code } }
    }`,
    );
    const message = 'Another Book has the same isbn.';
    expect(data).toEqual({
      good: {
        __typename: 'BookPayload',
        book: { title: 'New' },
        again: { author: { name: 'Ada' } },
        errors: [],
      },
      taken: { books: null, errors: [{ code: 'CONFLICT', message, at: ['inputs', '0', 'isbn'] }] },
      invalid: {
        errors: ['authorId', 'title'].map((name) => ({ code: 'BAD_USER_INPUT', path: ['input', name] })),
      },
      missing: { book: null, errors: [{ __typename: 'MutationError', code: 'NOT_FOUND' }] },
      blind: { errors: [] },
    });
    expect((await db.Book.findByPk(1)).pages).toBe(1);
    const refused = await run(subgraph, 'mutation { deleteBook(id: 1) { errors { code } } }');
    expect(refused).toMatchObject({
      data: { deleteBook: null },
      errors: [{ extensions: { code: 'FORBIDDEN' } }],
    });
  });

  test('a bad argument in the payload stops the write', async () => {
    const field = 'createAuthor(input: { name: "Di" }) { books(limit: -1) { id } }';
    expect((await refusedWrite(db, library({}, all), field)).code).toBe('BAD_USER_INPUT');
  });
}

onEveryDialect(prepare, tests, { only: ['sqlite'] });
