import { spawnSync } from 'node:child_process';
import { Script } from 'node:vm';
import { QueryPlanner } from '@apollo/query-planner';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { execute, parse } from 'graphql';
import { startRouter } from 'sequelize-federation/router';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { codes, compose, route, serveSchema, serveSubgraphs, startGraph } from './support/graph.js';
import { library, monolith } from './support/library.js';
import { shop } from './support/shop.js';

const planning = vi.hoisted(() => ({ handOver: true, apolloPlanners: 0 }));

vi.mock('../src/serving/planning/native-faults.js', async (original) => {
  const { createFaultCheck } = await original();
  return {
    createFaultCheck: (supergraph) => (planning.handOver ? createFaultCheck(supergraph) : () => false),
  };
});
vi.mock('../src/serving/planning/apollo-planner.js', async (original) => {
  const { apolloPlanner } = await original();
  return {
    apolloPlanner(supergraph) {
      planning.apolloPlanners++;
      return apolloPlanner(supergraph);
    },
  };
});

/** The data, and the paths of the errors. */
const summary = ({ data, errors = [] }) => JSON.stringify([data, errors.map(({ path }) => path).sort()]);
const expected = (query) => summary(execute({ ...monolith(), document: parse(query) }));

function routeWithoutHandOver(supergraph) {
  planning.handOver = false;
  return route(supergraph).finally(() => {
    planning.handOver = true;
  });
}

const NATIVE = '@graphql-hive/router-query-planner';

test('where the native planner has no build, the portable one answers, unless the native one is demanded', async () => {
  vi.doMock(NATIVE, () => Promise.reject(new Error('Cannot find native binding.')));
  onTestFinished(() => vi.doUnmock(NATIVE));
  const { ask, supergraph } = await startGraph(shop());
  expect(await ask('{ book(id: 1) { blurb } }')).toEqual({ data: { book: { blurb: 'note is signed' } } });
  await expect(startRouter({ supergraph, port: 0, planner: 'native' })).rejects.toThrow('has no build');
});

test('an operation that the native planner gives up on is still answered', async () => {
  const { ask, supergraph } = await startGraph(library(), { planner: 'native' });
  const query = '{ books { quote } }';
  const { QueryPlanner } = await import(NATIVE);
  expect(() => new QueryPlanner(supergraph).plan(query, undefined, new Set(), 0)).toThrow('Failed to plan');
  const { data } = await ask(query);
  expect(data.books[0].quote).toMatch(/^from from (null|\d+)$/);
});

test("Apollo's planner is set up only when an operation needs it, and only once", async () => {
  planning.apolloPlanners = 0;
  const { ask } = await startGraph(library());
  await ask('{ books { title postage } top { title rank } }');
  expect(planning.apolloPlanners).toBe(0);
  await ask('{ books { euros } }');
  await ask('{ books { dollars } }');
  expect(planning.apolloPlanners).toBe(1);
});

test.each([
  [
    'a field that only one member makes non-null',
    'mutation { post(n: 2) { by { born } ... on Reply { ... on Post { by { name } } } } }',
  ],
  [
    'a fragment under an @interfaceObject',
    '{ oldest { rival { rival { rival { ... on Film { year rank } ... on Book { era } } } } } }',
  ],
  ['a field that is required with other arguments', '{ totals { latest { price(rate: 1) euros } } }'],
])('%s is handed over, because the native planner gets it wrong', async (_, query) => {
  const { ask, supergraph } = await startGraph(library());
  expect(summary(await ask(query))).toBe(expected(query));
  const alone = await routeWithoutHandOver(supergraph);
  expect(summary(await alone.ask(query))).not.toBe(expected(query));
});

test("a subgraph's own directive is handed over, because the native planner drops it", async () => {
  const { supergraph, subgraphs } = await startGraph({
    words: ['directive @loud on FIELD type Query { word: String }', {}],
  });
  await (await route(supergraph)).ask('{ word @loud }');
  await (await routeWithoutHandOver(supergraph)).ask('{ word @loud }');
  expect(subgraphs.words.requests.map(({ query }) => query.includes('@loud'))).toEqual([true, false]);
});

test.each([
  ['the first', '@key(fields: "id") @key(fields: "code")', true],
  ['the second', '@key(fields: "code") @key(fields: "id")', false],
])(
  'a @requires beside two keys is handed over, when the other subgraph has only %s',
  async (_, keys, aborts) => {
    const { ask, supergraph } = await startGraph({
      scale: [
        'type Box @key(fields: "id") { id: ID! grams: Int } type Query { box: Box }',
        { Query: { box: () => ({ id: 1, grams: 7 }) } },
      ],
      post: [
        `type Box ${keys} { id: ID! code: ID! grams: Int @external fee: Int @requires(fields: "grams") }`,
        { Box: { code: ({ id }) => `c${id}`, fee: ({ grams }) => grams * 2 } },
      ],
    });
    expect(await ask('{ box { fee } }')).toEqual({ data: { box: { fee: 14 } } });

    const script = `new (require('${NATIVE}').QueryPlanner)(process.argv[1]).planAsync('{ box { fee } }', undefined, new Set(), 0)`;
    const { stderr } = spawnSync(process.execPath, ['-e', script, supergraph], {
      encoding: 'utf8',
      cwd: import.meta.dirname,
    });
    expect(stderr.includes('panicked')).toBe(aborts);
  },
);

describe.each(['native', 'portable'])('the %s planner answers as one schema does', (planner) => {
  test.each([
    [
      'members of an @interfaceObject',
      '{ media { similar { rival { rival { ... on Film { b: id } ... on Item { ... on Book { id } } } } } } }',
    ],
    [
      'a narrower field through its interface',
      '{ review(n: 2) { by { posts { ... on Review { text } ... on Reply { ... on Post { text } } } } } }',
    ],
    [
      "an @interfaceObject's field that fails for a member that did not select it",
      '{ media { rank ... on Book { rival { rival { id } } } } }',
    ],
    [
      'a fragment that a plan runs for every member',
      '{ oldest { ... on Film { similar { similar { year } } } } }',
    ],
    [
      'the same, below a field that every member selects',
      '{ media { rival { id } ... on Book { rival { rival { id } } } } }',
    ],
    ['two fields that require different arguments', '{ books { id dollars euros price postage } }'],
    ['required arguments at a second level', '{ books { tribute editor { age(year: 2) } } }'],
    [
      'a fragment that can never apply',
      '{ media { rival { ... on Item { ... on Recording { minutes } } } } }',
    ],
    ["one member's field that an @interfaceObject computes", '{ media { rival { ... on Film { era } } } }'],
    [
      'that field beside what it requires',
      '{ media { year ... on Book { era } } search(n: 1) { ... on Media { year } ... on Book { era } } }',
    ],
    [
      'a long chain through an @interfaceObject',
      `{ media { ${'rival { title '.repeat(8)} ... on Book { id } ${'}'.repeat(8)} } }`,
    ],
  ])('%s', async (_, query) => {
    const { ask } = await startGraph(library(), { planner });
    expect(summary(await ask(query))).toBe(expected(query));
  });
});

test('the portable planner refuses an operation whose branches multiply', async () => {
  const members = ['Road', 'Rail'].map(
    (name) => `type ${name} implements Link @key(fields: "id") { id: ID! next: Link @shareable`,
  );
  const withField = (field) => [
    `interface Link { id: ID! next: Link ${field} } ${members.map((head) => `${head} ${field} }`).join(' ')} type Query { first: Link @shareable }`,
    {},
  ];
  const definitions = { a: withField('label: String'), b: withField('miles: Int') };
  const { ask, subgraphs } = await startGraph(definitions, { planner: 'portable' });
  const result = await ask(`{ first { ${'next { label miles '.repeat(16)} id ${'}'.repeat(16)} } }`);
  expect(codes(result)).toEqual([': LIMIT_EXCEEDED']);
  expect(subgraphs.a.requests).toEqual([]);
});

test('the portable planner gives up on a search after ten seconds, and plans the next operation', async () => {
  const { ask } = await startGraph(library(), { planner: 'portable' });
  const { runInContext } = Script.prototype;
  const run = vi.spyOn(Script.prototype, 'runInContext').mockImplementationOnce(function (
    context,
    { timeout },
  ) {
    return runInContext.call(this, context, { timeout: timeout / 200 });
  });
  vi.spyOn(QueryPlanner.prototype, 'buildQueryPlan').mockImplementationOnce(() => {
    for (;;);
  });
  onTestFinished(vi.restoreAllMocks);
  expect(codes(await ask('{ media { title } }'))).toEqual([': LIMIT_EXCEEDED']);
  expect(run.mock.calls[0][1]).toEqual({ timeout: 10_000 });
  expect(summary(await ask('{ media { id } }'))).toBe(expected('{ media { id } }'));
});

test.each(['native', 'portable'])(
  'a Federation 1 subgraph joins in both directions (%s)',
  async (planner) => {
    const typeDefs = parse(`
    type User @key(fields: "id") { id: ID! name: String favourite: Book @provides(fields: "title") }
    extend type Book @key(fields: "id") {
      id: ID! @external title: String @external pages: Int @external hours: Int @requires(fields: "pages")
    }
    extend type Query { me: User }`);
    const resolvers = {
      Query: { me: () => ({ id: '7' }) },
      User: { name: ({ id }) => `User ${id}`, favourite: () => ({ id: '1', title: 'Provided' }) },
      Book: { hours: ({ pages }) => pages / 50 },
    };
    const old = Object.assign(await serveSchema(buildSubgraphSchema({ typeDefs, resolvers })), { typeDefs });
    const { catalog } = await serveSubgraphs({
      catalog: [
        `type Book @key(fields: "id") { id: ID! title: String @shareable pages: Int owner: User }
       type User @key(fields: "id", resolvable: false) { id: ID! }
       type Query { book: Book }`,
        {
          Query: { book: () => ({ id: '2' }) },
          Book: { title: () => 'Own', pages: ({ id }) => id * 100, owner: () => ({ id: '8' }) },
        },
      ],
    });
    const { ask } = await route(compose({ old, catalog }), { planner });
    expect(await ask('{ me { favourite { title } } }')).toEqual({
      data: { me: { favourite: { title: 'Provided' } } },
    });
    expect(catalog.requests).toEqual([]);
    expect(await ask('{ me { favourite { hours } } book { hours owner { name } } }')).toEqual({
      data: { me: { favourite: { hours: 2 } }, book: { hours: 4, owner: { name: 'User 8' } } },
    });
  },
);

test.each(['native', 'portable'])(
  'a field of type Query reaches the roots of others (%s)',
  async (planner) => {
    const subgraphs = await serveSubgraphs({
      till: [
        'type Receipt { query: Query! } type Query { total: Int } type Mutation { pay: Receipt }',
        { Query: { total: () => 3 }, Mutation: { pay: () => ({ query: {} }) } },
      ],
      stock: [
        'type Query { left: Int lost: Int }',
        { Query: { left: () => 9, lost: () => new Error('bug') } },
      ],
    });
    const { ask } = await route(compose(subgraphs), { planner });
    const result = await ask('mutation { pay { query { total left lost } } }');
    expect(result.data).toEqual({ pay: { query: { total: 3, left: 9, lost: null } } });
    expect(codes(result)).toEqual(['pay.query.lost: INTERNAL_SERVER_ERROR']);
  },
);
