import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { config, enterProject, seqfed, subgraphModule, write } from './support/project.js';
import { bookshop, CATALOG, encodings, federated, REVIEWS } from './support/schemas.js';

const folder = () =>
  Object.fromEntries(readdirSync('schemas').map((name) => [name, readFileSync(`schemas/${name}`, 'utf8')]));
const manifest = () => JSON.parse(folder()['published.json']);
const current = () => manifest().versions.at(-1).subgraphs;
const publish = async (...args) => (await seqfed('publish', ...args)).stdout.trim();

test('writes each schema and its URL, in a format with a version, and only what has changed', async () => {
  enterProject(bookshop);
  expect(await publish()).toBe('Published version 1: added catalog, added reviews.');
  expect(manifest().format).toBe(1);
  expect(current().catalog).toEqual({ url: 'http://127.0.0.1:4001/graphql', schema: 'catalog.v1.graphql' });
  expect(folder()['catalog.v1.graphql']).toBe(CATALOG);

  for (const encode of Object.values(encodings)) {
    write({ 'catalog.graphql': encode(CATALOG) });
    expect(await publish()).toBe('Nothing has changed since version 1.');
  }
  write({ 'reviews.graphql': REVIEWS.replace('rating', 'stars') });
  expect(await publish()).toBe('Published version 2: changed reviews.');
  expect(await publish('catalog', '--url', 'http://127.0.0.1:5001/')).toBe(
    'Published version 3: changed catalog.',
  );
  expect(current().catalog).toEqual({ url: 'http://127.0.0.1:5001/', schema: 'catalog.v1.graphql' });
  expect(Object.keys(folder())).toEqual([
    'catalog.v1.graphql',
    'published.json',
    'reviews.v1.graphql',
    'reviews.v2.graphql',
  ]);
});

test('writes nothing unless the whole graph composes', async () => {
  enterProject(bookshop);
  await publish();
  const before = folder();
  write({ 'reviews.graphql': REVIEWS.replace('rating: Int', 'title: String') });
  for (const args of [['reviews'], ['catalog', '--remove']]) {
    const { code, stdout, stderr } = await seqfed('publish', ...args);
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toMatch(/do not compose:[\s\S]*Nothing was published/);
    expect(folder()).toEqual(before);
  }
});

test('restores the whole graph or one subgraph, as a new version', async () => {
  enterProject({ ...bookshop, 'next.graphql': CATALOG.replace('id: ID! title', 'id: ID! isbn: ID title') });
  await publish('catalog');
  await publish('reviews');
  await publish('catalog', '--schema', 'next.graphql');
  expect(await publish('catalog', '--restore', '1')).toBe(
    'Published version 4: restored version 1: changed catalog.',
  );
  expect(folder()[current().catalog.schema]).toBe(CATALOG);
  expect(await publish('--restore', '1')).toBe('Published version 5: restored version 1: removed reviews.');
  await publish('--restore', '3');
  expect(folder()[current().catalog.schema]).toContain('isbn');
  expect(await publish('reviews', '--remove')).toBe('Published version 7: removed reviews.');
  expect((await publish('--history')).split('\n')[2]).toMatch(/^2 +\d{4}-\S+ +added reviews$/);
});

test('loses no subgraph when several are published at once', async () => {
  const names = ['a', 'b', 'c', 'd', 'e/../f'];
  enterProject(
    Object.fromEntries(names.map((_, i) => [`${i}.graphql`, federated(`type Query { f${i}: Int }`)])),
  );
  await Promise.all(
    names.map((name, i) => publish(name, '--schema', `${i}.graphql`, '--url', 'http://127.0.0.1:4001')),
  );
  expect(Object.keys(current())).toEqual(names);
  expect(manifest().versions.map(({ version }) => version)).toEqual([1, 2, 3, 4, 5]);
});

test('takes the schema of a module, and remembers its URL', async () => {
  enterProject({
    'a.mjs': subgraphModule('a', { a: 1 }),
    ...config({ subgraphs: { a: { module: 'a.mjs' } } }),
  });
  await publish('a', '--url', 'http://127.0.0.1:4001');
  write({ 'a.mjs': subgraphModule('a', { b: 1 }) });
  await publish();
  expect(current().a).toEqual({ url: 'http://127.0.0.1:4001', schema: 'a.v2.graphql' });
  expect(folder()['a.v2.graphql']).toContain('b: String');
});

test("keeps a plain server's lookups when only its schema file is given", async () => {
  const sdl = 'type User { id: ID! } type Query { user(id: ID!): User }';
  const users = { url: 'http://127.0.0.1:4001', schema: 'users.graphql', lookups: { User: 'user' } };
  enterProject({ 'users.graphql': sdl, ...config({ subgraphs: { users } }) });
  await publish();
  rmSync('seqfed.config.mjs');
  write({ 'users.graphql': sdl.replace('id: ID! }', 'id: ID! name: String }') });
  await publish('users', '--schema', 'users.graphql');
  expect(current().users).toEqual({ ...users, schema: 'users.v2.graphql' });
});

test('replaces a published file that was lost', async () => {
  enterProject(bookshop);
  await publish();
  rmSync('schemas/reviews.v1.graphql');
  expect((await seqfed('publish', 'catalog')).stderr).toContain('reviews.v1.graphql: no such file.');
  expect(await publish('reviews')).toBe('Published version 2: changed reviews.');
});

test.each([
  ['nobody', 'The configuration has no subgraph "nobody". It has: catalog, reviews.'],
  ['nobody --remove', 'No subgraph is published as "nobody". Published: catalog, reviews.'],
  ['new --schema reviews.graphql', 'The router needs a URL for "new".'],
  ['catalog --url catalog:4001', 'must start with http:// or https://'],
  ['--restore 9', 'has no version 9.'],
  ['nobody --restore 1', 'Version 1 has no subgraph "nobody".'],
])('refuses "publish %s"', async (line, message) => {
  enterProject(bookshop);
  await publish();
  const before = folder();
  expect(await seqfed('publish', ...line.split(' '))).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
  expect(folder()).toEqual(before);
});

test.each([
  ['{ "format": 2 }', 'it is in format 2. Upgrade'],
  ['{\n  "format": 1,\n  "versions": [,]\n}', 'published.json:3:16: this is not valid JSON'],
  ['{ "format": 1 }', 'versions is required.'],
])('leaves a manifest that it cannot read as it is (%#)', async (text, message) => {
  enterProject({ ...bookshop, 'schemas/published.json': text });
  expect(await seqfed('publish')).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
  expect(folder()).toEqual({ 'published.json': text });
});
