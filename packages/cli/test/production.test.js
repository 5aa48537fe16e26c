import { existsSync } from 'node:fs';
import { buildSchema, print } from 'graphql';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { serveSchema, serveSubgraphs } from '../../router/test/support/graph.js';
import { steadily } from '../../router/test/support/migration.js';
import {
  ask,
  config,
  enterProject,
  eventually,
  holdPort,
  seqfed,
  start,
  startProcess,
  subgraphModule,
  write,
} from './support/project.js';

afterEach(() => vi.unstubAllEnvs());

const INTROSPECTION = '{ __schema { queryType { name } } }';

describe('serve', () => {
  const shop = {
    'shop.mjs': subgraphModule(
      'shop',
      { motto: "'Read'" },
      "export const serveOptions = { path: '/own', log: 'silent' };",
    ),
  };

  test('takes flags over the environment over the module, and is in production unless told otherwise', async () => {
    enterProject(shop);
    vi.stubEnv('PORT', String((await holdPort()).port));
    const first = await start('serve', 'shop.mjs', '--port', '0').ready();
    expect(first).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/own$/);
    expect(await ask(first, '{ motto }')).toEqual({ data: { motto: 'Read' } });
    expect((await ask(first, INTROSPECTION)).data).toBeUndefined();

    vi.stubEnv('PORT', '0').stubEnv('SEQFED_PATH', '/api').stubEnv('NODE_ENV', 'development');
    const second = await start('serve', 'shop.mjs').ready();
    expect(second).toMatch(/\/api$/);
    expect((await ask(second, INTROSPECTION)).errors).toBeUndefined();
  });

  test('tells a module that it is in production, when NODE_ENV is not set', async () => {
    enterProject({
      'mode.mjs': subgraphModule('shop', { mode: 'mode' }, 'const mode = process.env.NODE_ENV;'),
    });
    vi.stubEnv('NODE_ENV', undefined).stubEnv('SEQFED_LOG_LEVEL', 'silent');
    const url = await start('serve', 'mode.mjs', '--port', '0').ready();
    expect(await ask(url, '{ mode }')).toEqual({ data: { mode: 'production' } });
  });

  test.each([['serve', 'shop.mjs'], ['router']])(
    '%s refuses a bad environment at the start',
    async (...args) => {
      enterProject(shop);
      vi.stubEnv('SEQFED_PORT', 'eighty').stubEnv('SEQFED_JWT_SECRET', 'short');
      const { code, stderr } = await seqfed(...args);
      expect(code).toBe(2);
      expect(stderr).toContain('SEQFED_PORT');
      expect(stderr).toContain('SEQFED_JWT_SECRET');
    },
  );

  test.skipIf(process.platform === 'win32')('and router finish a running request on SIGTERM', async () => {
    const slow = `new Promise((resolve) => {
      writeFileSync('asked', '');
      setInterval(() => existsSync('answer') && resolve('done'), 20);
    })`;
    enterProject({
      'shop.mjs': subgraphModule('shop', { slow }, "import { existsSync, writeFileSync } from 'node:fs';"),
    });
    const env = { SEQFED_PORT: '0', SEQFED_SHARED_SECRET: 'a-secret-of-some-length' };
    const subgraph = startProcess(['serve', 'shop.mjs'], env);
    const subgraphUrl = await subgraph.ready();
    write(config({ subgraphs: { shop: { url: subgraphUrl } } }));
    const router = startProcess(['router'], env);
    const url = await router.ready();

    const answer = ask(url, '{ slow }');
    await eventually(() => existsSync('asked')).toBe(true);
    const exits = [router.stop('SIGTERM'), subgraph.stop('SIGTERM')];
    for (const stopping of [url, subgraphUrl]) {
      await eventually(() =>
        fetch(new URL('/health/ready', stopping)).then(
          ({ ok }) => ok,
          () => false,
        ),
      ).toBe(false);
    }
    write({ answer: '' });
    expect(await answer).toEqual({ data: { slow: 'done' } });
    expect((await Promise.all(exits)).map(({ code }) => code)).toEqual([0, 0]);
  });
});

describe('router', () => {
  const answering = (field) => [`type Query { ${field}: String }`, { Query: { [field]: () => field } }];

  test('serves the published folder, and follows it without dropping a request', async () => {
    const servers = await serveSubgraphs({ a: answering('a'), b: answering('b') });
    enterProject({ 'a.graphql': print(servers.a.typeDefs), 'b.graphql': print(servers.b.typeDefs) });
    const publish = (name) =>
      seqfed('publish', name, '--schema', `${name}.graphql`, '--url', servers[name].url);
    await publish('a');
    const router = startProcess(['router', '--port', '0']);
    const url = await router.ready();
    const stopLoad = steadily(() => ask(url, '{ a }'), 2);

    await publish('b');
    await eventually(() => ask(url, '{ b }')).toEqual({ data: { b: 'b' } });
    await seqfed('publish', '--restore', '1');
    await eventually(async () => (await ask(url, '{ b }')).data).toBeUndefined();
    write({ 'schemas/published.json': '<<<<<<< HEAD\n' });
    await eventually(() => router.stderr).toMatch(
      /"message":"The new supergraph is broken.*published\.json:1:1: a merge conflict/,
    );

    const answers = [...(await stopLoad()), await ask(url, '{ a }')];
    expect(new Set(answers.map((answer) => JSON.stringify(answer)))).toEqual(new Set(['{"data":{"a":"a"}}']));
  });

  test('follows a supergraph file', async () => {
    const { a, b } = await serveSubgraphs({ a: answering('a'), b: answering('b') });
    const composeInto = async (subgraphs) => {
      write(config({ subgraphs, router: { log: 'silent' } }));
      write({ 'supergraph.graphql': (await seqfed('compose')).stdout });
    };
    enterProject();
    await composeInto({ a: { url: a.url } });
    const url = await start('router', '--supergraph', 'supergraph.graphql', '--port', '0').ready();
    expect((await ask(url, INTROSPECTION)).data).toBeUndefined();
    await composeInto({ b: { url: b.url } });
    await eventually(() => ask(url, '{ b }')).toEqual({ data: { b: 'b' } });
  });

  test('joins a plain server by the lookups in the configuration, also once it is published', async () => {
    const schema = buildSchema('type User { id: ID! name: String } type Query { user(id: ID!): User }');
    schema.getQueryType().getFields().user.resolve = (_, { id }) => ({ id, name: `User ${id}` });
    const plain = await serveSchema(schema);
    const { posts } = await serveSubgraphs({
      posts: [
        'type User @key(fields: "id", resolvable: false) { id: ID! } type Query { author: User }',
        { Query: { author: () => ({ id: 7 }) } },
      ],
    });
    const subgraphs = { users: { url: plain.url, lookups: { User: 'user' } }, posts: { url: posts.url } };
    enterProject(config({ subgraphs, router: { port: 0, log: 'silent' } }));
    const expected = { data: { author: { name: 'User 7' } } };
    expect(await ask(await start('router').ready(), '{ author { name } }')).toEqual(expected);
    await seqfed('publish');
    expect(await ask(await start('router', '--published', 'schemas').ready(), '{ author { name } }')).toEqual(
      expected,
    );
  });

  test('says what to do when it has nothing that it can serve', async () => {
    enterProject({
      'a.mjs': subgraphModule('a', { a: 1 }),
      ...config({ subgraphs: { a: { module: 'a.mjs' } } }),
    });
    expect(await seqfed('router')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Start "a" with "seqfed serve"'),
    });
    expect(await seqfed('router', '--published', 'none')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Run "seqfed publish" first'),
    });
  });
});
