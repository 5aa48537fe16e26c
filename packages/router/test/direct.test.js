// Without plugins, the router goes around Hive's runtime and its HTTP client. No client or subgraph may notice.
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { GraphQLError } from 'graphql';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compose, eventually, route, serveSubgraphs, startGraph } from './support/graph.js';

const fail = (error) => () => {
  throw error;
};
const books = [{ id: 1 }, { id: 2 }, { id: 3 }];
const definitions = {
  catalog: [
    `scalar JSON
    type Query {
      books: [Book!]! echo(value: JSON): JSON text(length: Int!): String broken: Int refused: Int!
      secret: Int @policy(policies: [["staff"]])
    }
    type Mutation { add(id: ID!): Book }
    type Book @key(fields: "id") { id: ID! }`,
    {
      Query: {
        books: () => books,
        echo: (_, { value }) => value,
        text: (_, { length }) => 'é'.repeat(length),
        broken: fail(new Error('The disk is full.')),
        refused: fail(new GraphQLError('No.', { extensions: { code: 'FORBIDDEN', http: { status: 418 } } })),
      },
      Mutation: { add: (_, book) => book },
    },
  ],
  reviews: [
    'type Book @key(fields: "id") { id: ID! stars: Int }',
    { Book: { stars: ({ id }) => (id === '2' ? fail(new Error('Lost.'))() : Number(id)) } },
  ],
};

/** When a call is late, the router asks whether the subgraph answers at all. */
const isProbe = ({ query }) => query === '{__typename}';

/** Starts a router of each kind. `compare` checks that they do the same with an operation, and gives the answer. */
async function startBoth({ subgraphs: calls, ...given } = {}) {
  const subgraphs = await serveSubgraphs(definitions);
  const supergraph = compose(subgraphs);
  const options = {
    policies: { staff: () => false },
    subgraphs: { responseHeaders: ['set-cookie', 'x-region'], forwardHeaders: ['x-name'], ...calls },
    ...given,
  };
  const onExecute = vi.fn();
  const direct = await route(supergraph, options);
  const runtime = await route(supergraph, { ...options, plugins: () => [{ onExecute }] });

  async function observe({ post, logs }, operation) {
    const accept = 'application/graphql-response+json';
    const response = await post(operation, { accept, 'x-request-id': 'one', 'x-name': 'Zoë' });
    const sent = Object.values(subgraphs)
      .flatMap(({ requests }) => requests.splice(0))
      .filter((request) => !isProbe(request))
      .map(({ headers: { accept, 'accept-encoding': _, ...headers }, ...rest }) => ({ ...rest, headers }));
    return {
      status: response.status,
      headers: [...response.headers].filter(([name]) => name !== 'date' && name !== 'content-length'),
      body: JSON.parse(await response.text(), (key, value) => (key === 'stack' ? typeof value : value)),
      sent,
      logged: logs.splice(0).map(({ level, subgraph, cause }) => ({ level, subgraph, cause })),
    };
  }
  async function compare(query, rest) {
    const expected = await observe(runtime, { query, ...rest });
    // The first time that it sees an operation, the runtime validates it.
    for (const _ of [1, 2]) expect(await observe(direct, { query, ...rest }), query).toEqual(expected);
    return expected;
  }
  for (const { logs } of [direct, runtime]) logs.length = 0;
  return { subgraphs, compare, onExecute };
}

const codeOf = ({ body }) => body.errors?.[0].extensions.code;

test.each([true, false])('operations come out the same, with errorDetails %s', async (errorDetails) => {
  const { compare, onExecute } = await startBoth({ errorDetails, limits: { rows: 8, answerSize: 400_000 } });
  const echo = 'query ($value: JSON) { echo(value: $value) }';
  const text = 'query ($length: Int!) { text(length: $length) }';
  const two = 'query A { books { id } } query B { __typename }';
  for (const [code, query, rest] of [
    [undefined, '{ books { id } __schema { queryType { name } } }'],
    [undefined, 'mutation { add(id: 4) { id stars } }'],
    [undefined, two, { operationName: 'A' }],
    [undefined, two, { operationName: 'B' }],
    [undefined, echo, { variables: { value: { list: [1, null, '☃'] } } }],
    [undefined, echo, { variables: JSON.parse('{ "value": [{ "promise": "kept" }, { "then": 1 }] }') }],
    [undefined, text, { variables: { length: 20_000 } }],
    [undefined, text, { variables: { length: 100_000 } }],
    ['LIMIT_EXCEEDED', text, { variables: { length: 300_000 } }],
    ['BAD_USER_INPUT', text, { variables: { length: 'long' } }],
    ['BAD_USER_INPUT', 'query ($a: Int!, $b: Int!) { a: text(length: $a) b: text(length: $b) }'],
    ['LIMIT_EXCEEDED', '{ a: books { id } b: books { id } c: books { id } }'],
    ['INTERNAL_SERVER_ERROR', '{ books { stars } broken }'],
    ['FORBIDDEN', '{ refused }'],
    ['UNAUTHENTICATED', '{ secret books { id } }'],
    ['GRAPHQL_VALIDATION_FAILED', '{ bookz }'],
  ])
    expect(codeOf(await compare(query, rest)), query).toBe(code);
  expect(onExecute).toHaveBeenCalledTimes(15);
  expect((await compare('{ books { id } }')).sent[0].headers['x-name']).toBe('Zoë');
});

test.each([true, false])('so does an unexpected error, with errorDetails %s', async (errorDetails) => {
  const { compare } = await startBoth({ errorDetails, subgraphs: { headers: fail(new Error('No key.')) } });
  const { status, body } = await compare('{ books { id } }');
  expect([status, body.errors[0].message]).toEqual([500, 'Internal server error.']);
});

test('whatever a subgraph answers is read the same', async () => {
  const { subgraphs, compare } = await startBoth({ limits: { answerSize: 400_000 } });
  const good = '{ "data": { "broken": 1 } }';
  const down = 'SUBGRAPH_UNAVAILABLE';
  const gzip = { 'content-encoding': 'gzip' };
  const answers = [
    [undefined, 200, good, { 'set-cookie': ['a=1, 2', 'b=2'], 'x-region': ['eu', 'us'] }],
    [undefined, 500, good],
    [undefined, 200, '{ "data": { "broken": 1 }, "errors": [], "extensions": { "cost": 1 } }'],
    [undefined, 200, gzipSync(good), gzip],
    [undefined, 200, deflateSync(good), { 'content-encoding': 'deflate' }],
    [undefined, 200, brotliCompressSync(good), { 'content-encoding': 'br' }],
    ['LIMIT_EXCEEDED', 200, gzipSync(good.padEnd(500_000)), gzip],
    ['CONFLICT', 400, '{ "errors": [{ "message": "No.", "extensions": { "code": "CONFLICT" } }] }'],
    ['INTERNAL_SERVER_ERROR', 200, '{ "data": null, "errors": [{ "message": "No.", "path": ["broken"] }] }'],
    [down, 200, good, gzip],
    [down, 200, `event: next\ndata: ${good}\n\n`, { 'content-type': 'text/event-stream' }],
    [down, 502, '<h1>Bad gateway</h1>'],
    [down, 307, '', { location: subgraphs.reviews.url }],
    [down, 204, ''],
    ...['', 'null', '7', '[]', '{}', '{ "data": null, "errors": [] }', '{ "data": '].map((text) => [
      down,
      200,
      text,
    ]),
  ];
  for (const [code, status, body, headers] of answers) {
    for (const length of [{}, { 'content-length': Buffer.byteLength(body) }]) {
      subgraphs.catalog.respond = ({ res }) =>
        void res.writeHead(status, { ...headers, ...length }).end(body);
      expect(codeOf(await compare('{ broken }')), String(body)).toBe(code);
    }
  }
});

test('so is a body that comes late, or a connection that breaks', async () => {
  const { subgraphs, compare } = await startBoth();
  const body = '{ "data": { "broken": 1 } }';
  const inTwoParts =
    (finish) =>
    ({ res }) =>
      void res
        .writeHead(200, { 'content-length': body.length })
        .write(body[0], () => setTimeout(finish, 20, res));
  subgraphs.catalog.respond = inTwoParts((res) => res.end(body.slice(1)));
  expect((await compare('{ broken }')).body).toEqual(JSON.parse(body));

  for (const respond of [inTwoParts((res) => res.destroy()), ({ res }) => void res.destroy()]) {
    subgraphs.catalog.respond = respond;
    const [query, mutation] = [await compare('{ broken }'), await compare('mutation { add(id: 1) { id } }')];
    expect([codeOf(query), query.sent.length, mutation.sent.length]).toEqual(['SUBGRAPH_UNAVAILABLE', 2, 1]);
    expect(mutation.body.errors[0].extensions.outcome).toBe('unknown');
  }
  await subgraphs.catalog.stop();
  await compare('{ broken }');
  const { body: refused } = await compare('mutation { add(id: 1) { id } }');
  expect(refused.errors[0].extensions).toEqual({ code: 'SUBGRAPH_UNAVAILABLE', subgraph: 'catalog' });
});

test('a call that runs out of time is cut off, before its body or in the middle of it', async () => {
  for (const begin of [() => {}, (res) => res.write('{')]) {
    const { subgraphs, compare } = await startBoth({ subgraphs: { timeout: 300 } });
    let closed = 0;
    subgraphs.catalog.respond = ({ res, run }) => {
      if (isProbe(subgraphs.catalog.requests.at(-1))) return run();
      begin(res.on('close', () => closed++));
    };
    expect((await compare('{ broken }')).body.errors[0].message).toContain('did not answer within 300 ms');
    await eventually(() => closed).toBe(3);
  }
});

test('an operation is validated again for a new supergraph', async () => {
  const { subgraphs, router, ask } = await startGraph(definitions, { policies: { staff: () => true } });
  const query = 'mutation { add(id: 1) { stars } }';
  for (const _ of [1, 2]) expect(await ask(query)).toEqual({ data: { add: { stars: 1 } } });
  await router.update(compose({ catalog: subgraphs.catalog }));
  for (const _ of [1, 2]) expect(codeOf({ body: await ask(query) })).toBe('GRAPHQL_VALIDATION_FAILED');
});

test('a subgraph’s URL may hold credentials, a query or a placeholder', async () => {
  const { catalog } = await serveSubgraphs({ catalog: definitions.catalog });
  vi.stubEnv('CATALOG_TENANT', 'north');
  onTestFinished(vi.unstubAllEnvs);
  catalog.respond = ({ req }) => ({ data: { echo: [req.url, req.headers.authorization] } });
  for (const tenant of ['north', '{env.CATALOG_TENANT}']) {
    const url = `${catalog.url.replace('//', '//ann:p%40ss@')}?tenant=${tenant}`;
    const { ask } = await route(compose({ catalog: { ...catalog, url } }), {
      policies: { staff: () => true },
    });
    expect((await ask('{ echo }')).data.echo).toEqual(['/graphql?tenant=north', `Basic ${btoa('ann:p@ss')}`]);
  }
});
