import { cpSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  ask,
  config,
  enterProject,
  ROOT,
  seqfed,
  start,
  startProcess,
  subgraphModule,
  write,
} from './support/project.js';

const CONNECTION = "{ dialect: 'sqlite', dialectModule: sqlite3, storage: ':memory:' }";

/** Names each file of graphql, sequelize and the library that was compiled more than once. */
const COPIES = `
  const session = new inspector.Session();
  const seen = [];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => seen.push(params.url.replace(/\\?.*/, '')));
  session.post('Debugger.enable');
  session.disconnect();
  const count = (pattern) => seen.filter((url) => pattern.test(url)).length;
  console.log('copies', count(/graphql.type.schema\\.m?js$/), count(/sequelize.lib.model\\.js$/), count(/create-subgraph\\.js$/));`;

const projects = {
  'TypeScript modules': {
    'package.json': { type: 'module' },
    'models.ts': `import sqlite3 from '@appthreat/sqlite3';
      import { DataTypes, type InferAttributes, Model, Sequelize } from 'sequelize';
      export const sequelize = new Sequelize(${CONNECTION});
      enum Size { Title = 80 }
      export class Book extends Model<InferAttributes<Book>> { declare title: string }
      Book.init({ title: DataTypes.STRING(Size.Title) }, { sequelize });`,
    'subgraph.ts': `import inspector from 'node:inspector';
      import { createSubgraph, entity } from 'sequelize-federation';
      import { Book, sequelize } from './models.js';
      await sequelize.sync();
      await Book.create({ title: 'Tides' });
      export const subgraph = createSubgraph({ name: 'books', entities: [entity(Book)] });
      ${COPIES}`,
  },
  CommonJS: {
    'subgraph.js': `const inspector = require('node:inspector');
      const sqlite3 = require('@appthreat/sqlite3').default;
      const { DataTypes, Sequelize } = require('sequelize');
      const { createSubgraph, entity } = require('sequelize-federation');
      const sequelize = new Sequelize(${CONNECTION});
      const Book = sequelize.define('Book', { title: DataTypes.STRING });
      const seeded = sequelize.sync().then(() => Book.create({ title: 'Tides' }));
      module.exports = { subgraph: seeded.then(() => createSubgraph({ name: 'books', entities: [entity(Book)] })) };
      ${COPIES}`,
  },
  'decorated models that import each other': {
    'package.json': {},
    'tsconfig.json': {
      compilerOptions: { target: 'ES2020', experimentalDecorators: true, emitDecoratorMetadata: true },
    },
    'models/Book.ts': `import { Column, HasOne, Model, Table } from 'sequelize-typescript';
      import { Cover } from './Cover';
      @Table export class Book extends Model { @Column title!: string; @HasOne(() => Cover) cover!: Cover }`,
    'models/Cover.ts': `import { BelongsTo, Column, ForeignKey, Model, Table } from 'sequelize-typescript';
      import { Book } from './Book';
      @Table export class Cover extends Model { @ForeignKey(() => Book) @Column bookId!: number; @BelongsTo(() => Book) book!: Book }`,
    'subgraph.ts': `import inspector from 'node:inspector';
      import sqlite3 from '@appthreat/sqlite3';
      import { createSubgraph, entitiesOf } from 'sequelize-federation';
      import { Sequelize } from 'sequelize-typescript';
      import { Book } from './models/Book';
      const sequelize = new Sequelize({ ...${CONNECTION}, models: [__dirname + '/models'] });
      const seeded = sequelize.sync().then(() => Book.create({ title: 'Tides' }));
      export default seeded.then(() => createSubgraph({ name: 'books', entities: entitiesOf(sequelize) }));
      ${COPIES}`,
  },
};

test.each(Object.entries(projects))('%s are served, with one copy of each library', async (_, files) => {
  enterProject(files);
  const server = startProcess(['serve', Object.keys(files).at(-1), '--port', '0']);
  expect(await ask(await server.ready(), '{ books { title } }')).toEqual({
    data: { books: [{ title: 'Tides' }] },
  });
  expect(server.stdout).toContain('copies 1 1 1');
  expect((await server.stop()).code).toBe(0);
});

test('schema prints only the schema, and ends though the module would run on', async () => {
  const rest = "console.log('connecting'); process.send('ready'); setInterval(() => {}, 1000); await null;";
  enterProject({ 'shop.ts': subgraphModule('shop', { motto: 1 }, rest) });
  const { code, stdout, stderr } = await seqfed('schema', 'shop.ts');
  expect(code).toBe(0);
  expect(stdout).toContain('motto: String');
  expect(stdout).not.toContain('connecting');
  expect(stderr).toContain('[shop.ts] connecting');
});

test('compose says that a module without a URL cannot be reached', async () => {
  enterProject({
    'a.mjs': subgraphModule('a', { a: 1 }),
    'b.mjs': subgraphModule('b', { b: 1 }),
    ...config({ subgraphs: { a: { module: 'a.mjs' }, b: { module: 'b.mjs', port: 4002 } } }),
  });
  const { code, stdout, stderr } = await seqfed('compose');
  expect(code).toBe(0);
  expect(stdout).toContain('name: "b", url: "http://127.0.0.1:4002/graphql"');
  expect(stderr.match(/Warning: .*/g)).toEqual([
    'Warning: a has no "url" in the configuration, so a router cannot reach it.',
  ]);
});

test('a service with its own copy of graphql is served by its own library', async () => {
  enterProject({ 'own/shop.mjs': subgraphModule('shop', { motto: "'Read'" }) });
  mkdirSync('own/node_modules/sequelize-federation', { recursive: true });
  cpSync(join(ROOT, 'node_modules/graphql'), 'own/node_modules/graphql', {
    recursive: true,
    filter: (file) => !/\.(ts|mjs)$/.test(file),
  });
  // Stands in for the library, as a full copy would take longer than the rest of this file.
  const library = `export const createSubgraph = ({ name, typeDefs }) => ({ name, sdl: typeDefs, execute() {}, databases: [] });
    export const serve = async (_, { port }) => ({ url: 'own-server:' + port, stop: async () => {} });`;
  write({
    'own/node_modules/sequelize-federation/index.js': library,
    'own/node_modules/sequelize-federation/package.json': { type: 'module' },
  });
  expect(await startProcess(['serve', 'own/shop.mjs', '--port', '7']).ready()).toBe('own-server:7');
});

test.each([
  ['a.cjs', "require('left-over/deep')", 1, 'Run "npm install left-over".'],
  [
    'a.cjs',
    "require('./models')",
    1,
    /Cannot find module '.\/models' required from .*a\.cjs\nCorrect the path/,
  ],
  [
    'a.cjs',
    "new (require('sequelize'))({ dialect: 'db2' })",
    1,
    'needs the database driver "ibm_db". Run "npm install ibm_db".',
  ],
  ['a.cjs', '\nnull.name', 1, /TypeError: .*\n +at .*a\.cjs:2/],
  ['a.cjs', "throw 'no database'", 1, 'a.cjs could not be loaded: no database'],
  [
    'a.cjs',
    'exports.schema = 1',
    2,
    'must export what createSubgraph returns, as "subgraph". It exports: schema.',
  ],
  [
    'a.mjs',
    subgraphModule('a', { a: 1 }, 'export const serveOptions = 4001'),
    2,
    '"serveOptions" must be an object',
  ],
])('a module that cannot be used is explained (%#)', async (file, text, code, message) => {
  enterProject({ [file]: text });
  const result = await start('serve', file, '--port', '0').finished;
  expect(result.code).toBe(code);
  expect(result.stderr).toMatch(message);
});

test.each([
  ['a.ts', "import './b.js';", /b\.ts:2/],
  ['a.mts', "import './b.js';", /b\.ts:2/],
  ['a.mjs', "import './b.mjs';", /b\.mjs:2/],
  ['a.mjs', "import '@shop/models';", 'Run "npm install @shop/models".'],
  ['a.mjs', 'process.exit(4)', 'a.mjs exited with code 4 before it was ready.'],
])('schema names the place or the cure when %s has %s', async (file, text, message) => {
  enterProject({ [file]: text, 'b.ts': '\nconst = 1;', 'b.mjs': '\nconst = 1;' });
  const { code, stdout, stderr } = await seqfed('schema', file);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(message);
});
