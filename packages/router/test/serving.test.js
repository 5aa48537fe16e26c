import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { auditServer } from 'graphql-http';
import { createSubgraph, serve } from 'sequelize-federation';
import { startRouter } from 'sequelize-federation/router';
import { describe, expect, onTestFinished, test } from 'vitest';
import { withEnvironment } from '#router/tooling';
import { codes, compose, eventually, federated, route, serveSubgraphs, startGraph } from './support/graph.js';
import { startMigration, steadily } from './support/migration.js';
import { shop } from './support/shop.js';

const BOOKS = '{ books { title blurb } }';
const get = (router, path, headers) => fetch(new URL(path, router.url), { headers });
const page = (router) => get(router, '/graphql', { accept: 'text/html' });

/** Holds a subgraph's answers back until the returned function is called. */
function stall(subgraph) {
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  subgraph.respond = ({ run }) => released.then(run);
  return release;
}

test("it passes every MUST of graphql-http's audit", async () => {
  const { router } = await startGraph(shop());
  const musts = (await auditServer({ url: router.url })).filter(({ name }) => name.startsWith('MUST'));
  expect(musts.length).toBeGreaterThan(10);
  expect(
    musts.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`),
  ).toEqual([]);
});

test('it binds to loopback, serves GraphiQL in one piece, and leaves signals alone', async () => {
  const listeners = () => ['SIGINT', 'SIGTERM'].map((signal) => process.listenerCount(signal));
  const before = listeners();
  const { router } = await startGraph(shop());
  expect(listeners()).toEqual(before);
  expect(router.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/graphql$/);
  const html = await (await page(router)).text();
  expect(html).toContain('renderYogaGraphiQL');
  expect(html.slice(0, html.indexOf('<script>'))).not.toMatch(/(src|href)="http|@import/);
  expect((await get(router, '/')).status).toBe(404);
});

test('a request at fault gets a code, no data and no subgraph call', async () => {
  const { post, subgraphs } = await startGraph(shop());
  for (const [body, code] of [
    [{ query: '{ books {' }, 'GRAPHQL_PARSE_FAILED'],
    [{ query: '{ boks }' }, 'GRAPHQL_VALIDATION_FAILED'],
    [{ query: 'query($id: ID!) { book(id: $id) { id } }', variables: { id: [] } }, 'BAD_USER_INPUT'],
    [{ query: 'query A { __typename }', operationName: 'B' }, 'OPERATION_RESOLUTION_FAILURE'],
    [{ query: `{ book(id: 1) { ${'sequel { '.repeat(25)} id ${'}'.repeat(25)} } }` }, 'LIMIT_EXCEEDED'],
  ]) {
    const response = await post(body, { accept: 'application/graphql-response+json' });
    const result = await response.json();
    expect([response.status, Object.keys(result), codes(result)]).toEqual([400, ['errors'], [`: ${code}`]]);
    expect(result.errors[0].extensions).not.toHaveProperty('http');
  }
  expect(subgraphs.catalog.requests).toEqual([]);
});

test('the shared guards apply: body size, rate, CORS and CSRF', async () => {
  const origin = 'https://shop.example';
  const options = { limits: { bodySize: 200 }, rateLimit: { requests: 2 }, cors: { origins: [origin] } };
  const { router, post } = await startGraph(shop(), options);
  expect((await get(router, `/graphql?query=${BOOKS}`, { origin: 'https://other.example' })).ok).toBe(false);
  expect((await post({ query: BOOKS.padEnd(300) })).status).toBe(413);
  expect((await post({ query: BOOKS }, { origin })).headers.get('access-control-allow-origin')).toBe(origin);
  expect((await post({ query: BOOKS })).status).toBe(429);
});

test('page sizes that multiply past the estimate are refused at the router', async () => {
  const { ask } = await startGraph(shop(), { limits: { estimatedRows: 2 } });
  expect((await ask('{ book(id: 1) { sequel { id } } }')).errors).toBeUndefined();
  expect((await ask('{ books(limit: 3) { id } }')).errors).toMatchObject([
    { extensions: { code: 'LIMIT_EXCEEDED', limit: 'estimatedRows' } },
  ]);
});

test('production shows no GraphiQL, schema, suggestion or cause', async () => {
  const { router, ask, subgraphs, logs } = await startGraph(shop(), { production: true });
  expect(await (await page(router)).text()).not.toContain('GraphiQL');
  expect((await ask('{ __schema { types { name } } }')).data).toBeUndefined();
  expect((await ask('{ boks }')).errors[0].message).toBe('Cannot query field "boks" on type "Query".');
  expect((await ask('{ books { lost } }')).errors[0].message).toBe('No such thing.');

  const extensions = { stacktrace: ['at db.js'], sql: 'SELECT 1' };
  subgraphs.reviews.respond = () => ({ errors: [{ message: 'SELECT 1 failed', extensions }] });
  expect(JSON.stringify(await ask(BOOKS))).not.toMatch(/SELECT|db\.js/);
  expect(logs).toContainEqual(expect.objectContaining({ subgraph: 'reviews', cause: 'SELECT 1 failed' }));
  await subgraphs.reviews.stop();
  expect((await ask(BOOKS)).errors[0].message).toBe('The subgraph "reviews" is unavailable.');
});

describe('toward subgraphs', () => {
  const sent = { authorization: 'Basic abc', cookie: 'a=1', 'x-tenant': '7' };

  test('only listed headers are forwarded, with one request id throughout', async () => {
    const { post, subgraphs, supergraph, logs } = await startGraph(shop());
    const id = (await post({ query: BOOKS }, sent)).headers.get('x-request-id');
    for (const { headers } of [subgraphs.catalog.requests[0], subgraphs.reviews.requests[0]]) {
      expect([headers.authorization, headers.cookie, headers['x-request-id']]).toEqual([
        'Basic abc',
        undefined,
        id,
      ]);
    }
    expect(logs).toContainEqual(expect.objectContaining({ requestId: id }));

    const headers = (name) => (name === 'reviews' ? { 'X-Key': 'k' } : undefined);
    const listed = await route(supergraph, { subgraphs: { forwardHeaders: ['X-Tenant'], headers } });
    await listed.post({ query: BOOKS }, sent);
    const last = ({ requests }) =>
      ['authorization', 'x-tenant', 'x-key'].map((name) => requests.at(-1).headers[name]);
    expect(last(subgraphs.catalog)).toEqual([undefined, '7', undefined]);
    expect(last(subgraphs.reviews)).toEqual([undefined, '7', 'k']);
  });

  test("a client's extensions steer nothing, and redirects are not followed", async () => {
    const { ask, subgraphs } = await startGraph(shop());
    await ask(BOOKS, { extensions: { endpoint: subgraphs.charts.url, headers: { 'x-admin': '1' } } });
    expect(subgraphs.catalog.requests[0].headers).not.toHaveProperty('x-admin');
    subgraphs.catalog.respond = ({ res }) =>
      void res.writeHead(307, { location: subgraphs.charts.url }).end();
    expect((await ask(BOOKS)).errors[0].message).toMatch(/HTTP 307 without a GraphQL response/);
    expect(subgraphs.charts.requests).toEqual([]);
  });

  test('one that hangs times out, and one that answers nonsense is not quoted', async () => {
    const { ask, subgraphs } = await startGraph(shop(), { subgraphs: { timeout: 100 } });
    stall(subgraphs.reviews);
    expect((await ask('{ reviews { id } }')).errors[0].message).toMatch(/did not answer within 100 ms/);
    const other = await startGraph(shop());
    other.subgraphs.reviews.respond = ({ res }) => void res.writeHead(502).end('<h1>nginx</h1>');
    expect((await other.ask(BOOKS)).errors).toEqual([
      {
        message: 'The subgraph "reviews" is unavailable: it answered HTTP 502 without a GraphQL response.',
        path: ['books', 0],
        extensions: { code: 'SUBGRAPH_UNAVAILABLE', subgraph: 'reviews' },
      },
    ]);
  });

  test('a dropped connection is tried again for a query, and never for a mutation', async () => {
    const { ask, subgraphs } = await startGraph(shop());
    const { catalog } = subgraphs;
    catalog.respond = ({ req, run }) => (catalog.requests.length % 2 ? void req.socket.destroy() : run());
    expect(await ask('{ book(id: 1) { title } }')).toEqual({ data: { book: { title: 'Tides' } } });
    expect((await ask('mutation { rename(id: 1, title: "x") { id } }')).errors[0].message).toMatch(
      /unavailable/,
    );
    expect(catalog.requests).toHaveLength(3);
  });

  test("the toolkit's own server takes the shared secret, and its spans join the router's trace", async () => {
    const spans = [];
    const collector = createServer(async (req, res) => {
      const { resourceSpans } = await json(req);
      spans.push(...resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans)));
      res.end('{}');
    });
    await once(collector.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => collector.close());
    const tracing = { url: `http://127.0.0.1:${collector.address().port}/v1/traces` };
    const shared = { tracing, sharedSecret: 'sixteen-characters' };
    const typeDefs = 'type Query { hi: Int }';
    const subgraph = createSubgraph({
      name: 'hello',
      entities: [],
      typeDefs,
      resolvers: { Query: { hi: () => 1 } },
    });
    const server = await serve(subgraph, { port: 0, ...shared });
    onTestFinished(server.stop);
    const supergraph = compose({ hello: { url: server.url, typeDefs: federated(typeDefs) } });

    const { ask, router } = await route(supergraph, shared);
    const traceId = 'ab'.repeat(16);
    expect(await ask('{ hi }', { headers: { traceparent: `00-${traceId}-${'cd'.repeat(8)}-01` } })).toEqual({
      data: { hi: 1 },
    });
    expect((await (await route(supergraph)).ask('{ hi }')).data).toEqual({ hi: null });
    await Promise.all([router.stop(), server.stop()]);

    const childOf = (id) => spans.find((span) => span.traceId === traceId && span.parentSpanId === id);
    const atRouter = childOf('cd'.repeat(8));
    const call = childOf(atRouter.spanId);
    expect([atRouter.name, call.name, childOf(call.spanId).name]).toEqual([
      'query',
      'subgraph hello',
      'query',
    ]);
  });
});

describe('reloading and stopping', () => {
  test('updates under load drop no request, and a bad one changes nothing', async () => {
    const { router, ask, subgraphs, supergraph } = await startGraph(shop());
    const smaller = compose({ catalog: subgraphs.catalog, reviews: subgraphs.reviews });
    const finish = steadily(() => ask(BOOKS));
    for (let i = 0; i < 4; i++) {
      await router.update(smaller);
      expect(codes(await ask('{ top { id } }'))).toEqual([': GRAPHQL_VALIDATION_FAILED']);
      await Promise.all([router.update(`${smaller}\n`), router.update(supergraph)]);
      expect((await ask('{ top { id } }')).data.top).toHaveLength(2);
    }
    await expect(router.update('type Query { a: Int }')).rejects.toThrow('not a supergraph');
    await expect(router.update('type {')).rejects.toThrow('Syntax Error');
    await expect(router.update(supergraph.replace(subgraphs.charts.url, ''))).rejects.toThrow(
      '"charts" needs an http',
    );
    const results = await finish();
    expect(results.length).toBeGreaterThan(4);
    expect(results.filter(({ errors }) => errors)).toEqual([]);
  });

  test('a running request outlives an update and a stop', async () => {
    const { router, ask, subgraphs } = await startGraph(shop());
    expect([(await get(router, '/health/live')).status, (await get(router, '/health/ready')).status]).toEqual(
      [200, 200],
    );
    const release = stall(subgraphs.catalog);
    const running = ask(BOOKS);
    await eventually(() => subgraphs.catalog.requests.length).toBe(1);
    await router.update(compose({ catalog: subgraphs.catalog }));
    const stopped = router.stop();
    await eventually(() => get(router, '/health/live').catch(() => 'refused')).toBe('refused');
    release();
    expect((await running).data.books[0]).toEqual({ title: 'Tides', blurb: 'note is signed' });
    await stopped;
  });
});

describe('looking in', () => {
  test('metrics count fields, subgraph calls, sides and shadow differences', async () => {
    const { router, set, sideOf, status } = await startMigration({ metrics: true });
    await set({ allow: ['ada'], shadow: 100 });
    for (const user of ['ada', 'ada', 'bob']) await sideOf(user);
    await eventually(() => status().shadowed.compared).toBe(1);
    const text = await (await get(router, '/metrics')).text();
    for (const line of [
      'seqfed_field_usage_total{field="User.side"} 3',
      'seqfed_rollout_operations_total{label="accounts",side="new",outcome="ok"} 2',
      'seqfed_rollout_operations_total{label="accounts",side="old",outcome="ok"} 1',
      'seqfed_subgraph_call_duration_seconds_count{subgraph="fresh",outcome="ok"} 2',
      'seqfed_shadow_differences_total{label="accounts",field="User.side"} 1',
    ]) {
      expect(text.replace(/service="router",|,service="router"/g, '')).toContain(line);
    }
  });

  test("observers get each call's timing and extensions, federated traces among them", async () => {
    const { router, ask, set, subgraphs } = await startMigration({ subgraphs: { federatedTracing: true } });
    await set({ percent: 100 });
    subgraphs.fresh.respond = async ({ req, run }) => ({
      ...(await run()),
      extensions: { [req.headers['apollo-federation-include-trace']]: 'trace' },
    });
    const seen = [];
    router.on('operation', () => {
      throw new Error('a bug in an observer');
    });
    const stop = router.on('operation', (operation) => seen.push(operation));
    const query = 'query Who { user(id: 1) { name } }';
    expect(await ask(query)).toEqual({ data: { user: { name: 'User 1' } } });
    stop();
    await ask(query);
    const calls = [
      { subgraph: 'legacy' },
      { subgraph: 'fresh', failed: false, extensions: { ftv1: 'trace' } },
    ];
    expect(seen).toMatchObject([{ query, operationName: 'Who', sides: { accounts: 'new' }, calls }]);
    const [first, second] = seen[0].calls;
    expect(second.query).toContain('_entities');
    expect(second.startTime).toBeGreaterThanOrEqual(first.startTime + first.duration);
    expect(seen[0].duration).toBeGreaterThan(first.duration + second.duration);
    expect(() => router.on('request', () => {})).toThrow('no "request" event');
  });

  test('routes are mounted, and one that fails costs one request', async () => {
    const routes = { '/graph': (_, res) => res.end('page'), '/bug': () => Promise.reject(new Error('bug')) };
    const { router } = await startGraph(shop(), { routes });
    expect((await get(router, '/bug')).status).toBe(500);
    expect(await (await get(router, '/graph?x=1')).text()).toBe('page');
  });

  test("plugins see operations and subgraph calls, and one's bug is masked", async () => {
    const seen = [];
    const plugin = {
      onExecute({ args }) {
        if (args.operationName === 'Bug') throw new Error('private detail');
        seen.push('execute');
      },
      onSubgraphExecute: ({ subgraphName }) => void seen.push(subgraphName),
      onFetch: ({ options, setOptions }) =>
        setOptions({ ...options, headers: { ...options.headers, 'x-plugin': 'on' } }),
    };
    const { ask, post, subgraphs, logs } = await startGraph(shop(), {
      plugins: () => [plugin],
      errorDetails: false,
    });
    await ask(BOOKS);
    expect(seen).toEqual(['execute', 'catalog', 'reviews']);
    expect(subgraphs.reviews.requests[0].headers['x-plugin']).toBe('on');
    const response = await post({ query: `query Bug ${BOOKS}`, operationName: 'Bug' });
    const errors = [{ message: 'Internal server error.', extensions: { code: 'INTERNAL_SERVER_ERROR' } }];
    expect([response.status, await response.json()]).toEqual([500, { errors }]);
    expect(JSON.stringify(logs)).toContain('private detail');
  });
});

describe('configuration', () => {
  test('a bad option is named at start-up', async () => {
    const supergraph = compose(await serveSubgraphs(shop()));
    for (const [options, problem] of [
      [{ graphiqll: true }, 'graphiqll: no such option'],
      [{ subgraphs: { timeout: '5' } }, 'subgraphs.timeout: must be a whole number'],
      [{ subgraphs: { forwardHeaders: ['Host'] } }, 'forwardHeaders.0: cannot be forwarded'],
      [{ limits: { rows: 0 } }, 'limits.rows: must be a whole number above 0'],
      [{ rollouts: { flag: true } }, 'rollouts.flag: must be a function'],
      [{ supergraph: undefined }, 'supergraph: must be the text of a supergraph'],
    ]) {
      await expect(startRouter({ supergraph, port: 0, ...options })).rejects.toThrow(problem);
    }
  });

  test('the environment is laid over the options', () => {
    const environment = {
      SEQFED_PORT: '8080',
      SEQFED_LIMIT_DEPTH: '9',
      SEQFED_LIMIT_ROWS: '5000',
      SEQFED_FORWARD_HEADERS: 'authorization, x-tenant',
      SEQFED_SUBGRAPH_TIMEOUT: '500',
      SEQFED_ROLLOUTS_FILE: '/etc/rollouts.json',
      SEQFED_ROLLOUTS_USER_HEADER: 'x-user',
    };
    expect(withEnvironment({ port: 1, rollouts: { file: 'a', showValues: true } }, environment)).toEqual({
      port: 8080,
      limits: { depth: 9, rows: 5000 },
      subgraphs: { forwardHeaders: ['authorization', 'x-tenant'], timeout: 500 },
      rollouts: { file: '/etc/rollouts.json', userHeader: 'x-user', showValues: true },
    });
    expect(() => withEnvironment({}, { SEQFED_SUBGRAPH_TIMEOUT: '5s' })).toThrow(
      'SEQFED_SUBGRAPH_TIMEOUT: expected',
    );
  });
});
