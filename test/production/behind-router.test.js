import { Trace } from '@apollo/usage-reporting-protobuf';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { route } from '../../packages/router/test/support/graph.js';
import { post, scrape } from '../../packages/server/test/support/clients.js';
import { startCollector } from '../../packages/server/test/support/collector.js';
import { start } from '../../packages/server/test/support/start.js';
import { bearer, secret } from '../../packages/server/test/support/tokens.js';
import { createDatabase } from '../support/databases.js';
import { createGraph } from './support/graph.js';
import { supergraphOf } from './support/supergraph.js';

let db;
let graph;
beforeAll(async () => {
  db = await createDatabase('sqlite');
  graph = createGraph(db.sequelize);
  await graph.seed(2);
});
afterAll(() => db.drop());

/** Both subgraphs and a router. `shared` goes to all three. */
async function startAll(shared, { subgraphs: own, router: routerOptions } = {}) {
  const subgraphs = [graph.catalog(), graph.reviews()];
  const servers = await Promise.all(subgraphs.map((subgraph) => start(subgraph, { ...shared, ...own })));
  const supergraph = supergraphOf(subgraphs.map((subgraph, index) => [subgraph, servers[index].url]));
  const { router, logs } = await route(supergraph, { ...shared, ...routerOptions });
  return { catalog: servers[0], reviews: servers[1], router, logs };
}

const crossing = 'query Shelf { reviews { body book { title } } }';
const whole = { reviews: [1, 2].map((n) => ({ body: `Review ${n}`, book: { title: `Book ${n}` } })) };

test('one trace leads from the router through each subgraph to its SQL', async () => {
  const { spans, url } = await startCollector();
  const { router, catalog, reviews } = await startAll({ tracing: { url } });
  await post(router.url, crossing);
  await Promise.all([router, catalog, reviews].map(({ stop }) => stop()));
  function ancestry(span) {
    const parent = spans.find(({ spanId }) => spanId === span.parentSpanId);
    return [
      ...(parent ? ancestry(parent) : []),
      `${span.resource['service.name']}: ${span.name.split(' ')[0]}`,
    ];
  }
  const statements = spans.filter(({ attributes }) => attributes['db.query.text']);
  expect(statements.map(ancestry).sort()).toEqual([
    ['router: query', 'router: subgraph', 'catalog: query', 'catalog: SELECT'],
    ['router: query', 'router: subgraph', 'reviews: query', 'reviews: SELECT'],
  ]);
  expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
});

test('one request id stands in every service’s log, and no credential in any', async () => {
  const sharedSecret = 'between-router-and-shop';
  const callers = [];
  const context = ({ auth, req }) => void callers.push([auth.subject, req.headers.cookie]);
  const { router, logs, catalog, reviews } = await startAll(
    { jwt: { secret }, sharedSecret },
    { subgraphs: { context } },
  );
  const authorization = await bearer({ sub: 'ada' });
  const { data, headers } = await post(router.url, crossing, { authorization, cookie: 'session=1' });
  expect(data).toEqual(whole);
  expect(callers).toEqual([
    ['ada', undefined],
    ['ada', undefined],
  ]);
  for (const lines of [logs, catalog.lines, reviews.lines]) {
    expect(lines.at(-1)).toMatchObject({ message: 'Operation', requestId: headers['x-request-id'] });
    for (const hidden of [authorization.slice(7), sharedSecret])
      expect(JSON.stringify(lines)).not.toContain(hidden);
  }
});

test.each([
  ['its shared secret', { sharedSecret: 'only-the-subgraphs-know' }, {}, true],
  ['a token that it verified', { jwt: { secret: `another ${secret}` } }, { jwt: { secret } }, true],
  ['a token that it only passed on', { jwt: { secret: `another ${secret}` } }, {}, false],
])('whether a subgraph has failed when it refuses the router %s', async (_, subgraphs, options, failed) => {
  const { router, logs } = await startAll({}, { subgraphs, router: options });
  const calls = [];
  router.on('operation', (operation) => calls.push(...operation.calls));
  const { errors } = await post(router.url, crossing, { authorization: await bearer({ sub: 'ada' }) });
  expect(errors[0].extensions.code).toMatch(/FORBIDDEN|UNAUTHENTICATED/);
  expect(calls).toMatchObject([{ subgraph: 'reviews', failed }]);
  expect(logs.some(({ message }) => message === 'A subgraph refuses the router')).toBe(failed);
});

test('the router receives federated traces when it asks for them', async () => {
  const { router } = await startAll({}, { router: { subgraphs: { federatedTracing: true } } });
  const calls = [];
  router.on('operation', (operation) => calls.push(...operation.calls));
  expect((await post(router.url, crossing)).data).toEqual(whole);
  const roots = calls.map(({ extensions }) => Trace.decode(Buffer.from(extensions.ftv1, 'base64')).root);
  expect(roots.map(({ child }) => child[0].responseName)).toEqual(['reviews', '_entities']);
});

test('a stopped subgraph gives partial data and a clear error, until it is back', async () => {
  const { router, catalog } = await startAll({ production: true, metrics: true });
  expect((await post(router.url, crossing)).data).toEqual(whole);
  await catalog.stop();
  const { status, data, errors, text } = await post(router.url, crossing);
  expect([status, data]).toEqual([200, { reviews: whole.reviews.map(({ body }) => ({ body, book: null })) }]);
  expect(errors[0]).toMatchObject({
    message: 'The subgraph "catalog" is unavailable.',
    extensions: { code: 'SUBGRAPH_UNAVAILABLE', subgraph: 'catalog' },
  });
  expect(text).not.toContain('127.0.0.1');
  expect(await scrape(router.url)).toContain('seqfed_errors_total{code="SUBGRAPH_UNAVAILABLE"} 1');
  await start(graph.catalog(), { port: Number(new URL(catalog.url).port) });
  expect((await post(router.url, crossing)).text).toBe(JSON.stringify({ data: whole }));
});

test('a subgraph’s limit reaches the client under its own code', async () => {
  const { router } = await startAll({ production: true });
  const filter = `${'{ not: '.repeat(13)} {} ${'}'.repeat(13)}`;
  expect((await post(router.url, `{ books(filter: ${filter}) { id } }`)).errors).toMatchObject([
    { message: expect.stringContaining('filterDepth'), extensions: { code: 'LIMIT_EXCEEDED' } },
  ]);
});
