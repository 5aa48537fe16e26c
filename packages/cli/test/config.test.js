// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Rover's own syntax for variables
import { buildSchema } from 'graphql';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { serveSchema, serveSubgraphs } from '../../router/test/support/graph.js';
import {
  commandAt,
  config,
  enterProject,
  eventually,
  freePort,
  isRunning,
  legacyServer,
  seqfed,
  startProcess,
  write,
} from './support/project.js';
import { bookshop, CATALOG, encodings, REVIEWS } from './support/schemas.js';

afterEach(() => vi.unstubAllEnvs());

const ONE =
  "{ subgraphs: { catalog: { url: 'http://127.0.0.1:4001/graphql', schema: '../catalog.graphql' } } }";

describe('a configuration module', () => {
  test.each([
    ['seqfed.config.mjs', `export default ${ONE}`],
    ['seqfed.config.mjs', `export const { subgraphs } = ${ONE}`],
    ['seqfed.config.cjs', `module.exports = ${ONE}`],
  ])('%s is read, with paths relative to it', async (name, text) => {
    enterProject({ 'catalog.graphql': CATALOG, [`gateway/${name}`]: text });
    const { code, stdout } = await seqfed('compose', '--config', `gateway/${name}`);
    expect(code).toBe(0);
    expect(stdout).toContain('url: "http://127.0.0.1:4001/graphql"');
  });

  test.each(['module', 'commonjs'])(
    'may be TypeScript in a %s package, and what it logs stays off stdout',
    async (type) => {
      enterProject({
        'package.json': { type },
        'catalog.graphql': CATALOG,
        'gateway/seqfed.config.ts': `import { type Config, defineConfig } from 'sequelize-federation/router';
        console.log('loading'); const config: Config = ${ONE}; export default defineConfig(config);`,
      });
      const result = await startProcess(['compose', '--client'], {
        SEQFED_CONFIG: 'gateway/seqfed.config.ts',
      }).finished;
      expect(result).toMatchObject({ code: 0, stderr: 'loading\n' });
      expect(buildSchema(result.stdout).getType('Book')).toBeDefined();
      expect(result.stdout).not.toContain('join__');
    },
  );

  test('has all of its problems named at once', async () => {
    const subgraphs = {
      a: { module: 'a.ts', prot: 1 },
      b: { command: 'x' },
      c: { url: 'localhost:1' },
      d: 'd.ts',
      e: { module: 5 },
    };
    enterProject(config({ subgraphs, publish: 'x' }));
    const { code, stderr } = await seqfed('compose');
    expect(code).toBe(2);
    expect(stderr.replaceAll('seqfed.config.mjs: ', '').trim().split('\n')).toEqual([
      'publish is not an option here. The options are subgraphs, router, published.',
      'subgraphs.a.prot is not an option here. The options are module, url, port, cwd, env.',
      'subgraphs.b.url is required.',
      'subgraphs.c.url must be a URL that starts with http:// or https://.',
      'subgraphs.d must be { module }, { command, url } or { url }.',
      'subgraphs.e.module must be a string.',
    ]);
  });

  test('that does not parse has its line named', async () => {
    enterProject({ 'seqfed.config.mjs': 'export default {\n  subgraphs: {,},\n};' });
    const { code, stderr } = await startProcess(['compose']).finished;
    expect(code).toBe(2);
    expect(stderr).toMatch(/SyntaxError: .*\n.*seqfed\.config\.mjs:2\n/);
  });
});

describe('a server', () => {
  test("is asked for its schema with its own headers and the router's", async () => {
    const { users } = await serveSubgraphs({ users: ['type Query { me: String }', {}] });
    const router = { sharedSecret: 'a-secret-of-some-length', subgraphs: { headers: { 'X-Team': 'shop' } } };
    enterProject(config({ subgraphs: { users: { url: users.url, headers: { 'x-key': 'k' } } }, router }));
    expect((await seqfed('compose', '--client')).stdout).toContain('me: String');
    expect(users.requests[0].headers).toMatchObject({ 'x-key': 'k', 'x-team': 'shop' });
    expect(Object.values(users.requests[0].headers)).toContain(router.sharedSecret);
  });

  test('that gives no schema is named, with what to do', async () => {
    const schema = buildSchema('type Query { a: Int }');
    const [plain, guarded, page, gone] = await Promise.all([1, 2, 3, 4].map(() => serveSchema(schema)));
    guarded.respond = ({ res }) => void res.writeHead(401).end();
    page.respond = ({ res }) => void res.end('<html>');
    await gone.stop();
    const subgraphs = Object.entries({ plain, guarded, page, gone }).map(([name, { url }]) => [
      name,
      { url },
    ]);
    enterProject(config({ subgraphs: Object.fromEntries(subgraphs) }));
    const { code, stdout, stderr } = await seqfed('compose');
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toMatch(/\[plain\] .* give it "lookups"/);
    expect(stderr).toMatch(/\[guarded\] .* status 401\. Give it the headers/);
    expect(stderr).toMatch(/\[page\] .* status 200, and not with GraphQL/);
    expect(stderr).toMatch(/\[gone\] .* does not answer \(ECONNREFUSED\)\. Start it/);
  });

  test('with a command is started for its schema, and stopped again', async () => {
    const legacy = commandAt(await freePort());
    enterProject({ 'legacy.cjs': legacyServer('old', '1'), ...config({ subgraphs: { legacy } }) });
    const { stdout, stderr } = await seqfed('compose', '--client');
    expect(stdout).toContain('old: String');
    await eventually(() => isRunning(/\[legacy\] pid (\d+)/.exec(stderr)[1])).toBe(false);

    write({ 'legacy.cjs': 'console.error("no database"); process.exit(3)' });
    const failed = await seqfed('compose');
    expect(failed.code).toBe(1);
    expect(failed.stderr).toMatch(/\[legacy\] no database\n[\s\S]*exited with code 3 before/);
  });
});

describe("Rover's supergraph.yaml", () => {
  const YAML = `federation_version: =2.7.0
subgraphs:
  catalog:
    routing_url: http://127.0.0.1:4001/graphql
    schema:
      file: ./catalog.graphql
  reviews:
    routing_url: \${env.REVIEWS_URL:-http://127.0.0.1:4002/graphql}
    schema:
      file: reviews.graphql
`;
  const files = { 'supergraph.yaml': YAML, 'catalog.graphql': CATALOG, 'reviews.graphql': REVIEWS };

  test.each(Object.entries(encodings))('and its schemas read the same with %s', async (_, encode) => {
    enterProject(bookshop);
    const expected = await seqfed('compose');
    write(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, encode(text)])));
    expect(expected.code).toBe(0);
    expect(await seqfed('compose', '--config', 'supergraph.yaml')).toEqual(expected);
  });

  test('may ask a server, hold a schema, and read variables and files', async () => {
    const { users } = await serveSubgraphs({ users: ['type Query { me: String }', {}] });
    vi.stubEnv('USERS_URL', users.url);
    const yaml = [
      'subgraphs:',
      '  users:',
      '    schema:',
      '      subgraph_url: ${env.USERS_URL}',
      '      introspection_headers:',
      '        Authorization: Bearer ${file.token.txt}$$',
      '  inline:',
      '    routing_url: http://127.0.0.1:4002',
      '    schema:',
      '      sdl: "type Query { you: String }"',
    ];
    enterProject({ 'supergraph.yaml': yaml.join('\n'), 'token.txt': 'abc\n' });
    expect((await seqfed('compose', '--client')).stdout).toMatch(/you: String\s+me: String/);
    expect(users.requests[0].headers.authorization).toBe('Bearer abc$');
  });

  test.each([
    [
      '    routing_url: http://127.0.0.1:4001',
      '\trouting_url: http://127.0.0.1:4001',
      /^supergraph\.yaml:4:1: Tabs/,
    ],
    [':-http://127.0.0.1:4002/graphql', '', /^supergraph\.yaml:8:18: the variable REVIEWS_URL is not set/],
    [
      'file: ./catalog.graphql',
      'graphref: shop@main',
      /^supergraph\.yaml:6:17: .*rover subgraph fetch shop@main/,
    ],
    ['file: ./catalog.graphql', 'fiel: x', /^supergraph\.yaml:6:7: .* must have file, subgraph_url or sdl/],
    [
      'routing_url: http://127.0.0.1:4001/graphql',
      '',
      /^supergraph\.yaml:5:5: subgraphs.catalog.routing_url is required/,
    ],
    ['./catalog.graphql', '*schema', /^supergraph\.yaml:6:13: no anchor is named "schema"/],
  ])('with "%s" as "%s" gets file, line and cause', async (before, after, message) => {
    vi.stubEnv('REVIEWS_URL', undefined);
    enterProject({ ...files, 'supergraph.yaml': YAML.replace(before, after) });
    expect(await seqfed('compose')).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
  });
});

test.each([
  ['type Book {\n  id: ID!\n  title String\n}', /reviews\.graphql:3:9: Syntax Error: Expected ":"/],
  [
    Buffer.from('type Book { id: ID! }\n# caf\xe9', 'latin1'),
    /reviews\.graphql:2:6: the text is not UTF-8 or UTF-16/,
  ],
  ['', /reviews\.graphql:1: it is empty/],
  [`${REVIEWS}type Review { by: Person }`, /reviews\.graphql:3:\d+: .*Unknown type.*Person/],
  [REVIEWS.replace('rating: Int', 'title: String'), /Book\.title.*\(INVALID_FIELD_SHARING\)/],
])('a broken schema file fails composition with its place and cause (%#)', async (content, message) => {
  enterProject({ ...bookshop, 'reviews.graphql': content });
  expect(await seqfed('compose')).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
});
