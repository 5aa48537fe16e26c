import { ApolloLink, gql } from '@apollo/client';
import { tap } from 'rxjs';
import { expect, test, vi } from 'vitest';
import { apolloClient, startBookshop } from './support/apollo-client.js';
import { startGraph } from './support/graph.js';
import { startMigration } from './support/migration.js';

const query = '{ books { stars } }';

function answerWith(subgraph, headers) {
  subgraph.respond = ({ res, run }) => {
    for (const [name, value] of Object.entries(headers)) if (value) res.setHeader(name, value);
    return run();
  };
}

async function start(responseHeaders, catalog, reviews, { forwardHeaders, ...options } = {}) {
  const shop = await startBookshop({ subgraphs: { responseHeaders, forwardHeaders }, ...options });
  answerWith(shop.subgraphs.catalog, catalog);
  answerWith(shop.subgraphs.reviews, reviews);
  return shop;
}

const cookies = ['session=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'theme=dark'];
const minute = { 'cache-control': 'max-age=60, public' };
const policyOf = async (response) => (await response).headers.get('cache-control');

test('the named headers reach Apollo Client, with every cookie whole', async () => {
  const origin = 'https://shop.example';
  const { router } = await start(
    ['Set-Cookie', 'x-region'],
    { 'set-cookie': cookies, 'x-region': 'eu', 'x-internal': 'yes', ...minute },
    { 'set-cookie': 'seen=1', 'x-region': 'eu', ...minute },
    { cors: { origins: [origin] } },
  );
  let headers;
  const keep = (operation) => () => {
    headers = operation.getContext().response.headers;
  };
  const links = [new ApolloLink((operation, forward) => forward(operation).pipe(tap(keep(operation))))];
  await apolloClient(router.url, { links, headers: { origin } }).client.query({ query: gql(query) });
  expect(headers.getSetCookie()).toEqual([...cookies, 'seen=1']);
  expect(Object.fromEntries(headers)).toMatchObject({
    'x-region': 'eu',
    'cache-control': 'no-store',
    'access-control-expose-headers': expect.stringContaining('x-region'),
  });
  expect(headers.has('x-internal')).toBe(false);
});

test.each(['Salt', 'Café ☃'])('a header keeps its bytes beside the answer "%s"', async (text) => {
  const subgraphs = { responseHeaders: ['x-region'] };
  const graph = await startGraph({ a: ['type Query { text: String }', {}] }, { subgraphs });
  graph.subgraphs.a.respond = ({ res }) =>
    void res.setHeader('x-region', 'Zürich').end(Buffer.from(JSON.stringify({ data: { text } })));
  const response = await graph.post({ query: '{ text }' });
  expect([response.headers.get('x-region'), await response.json()]).toEqual(['Zürich', { data: { text } }]);
});

test('none is passed on by default, and those of the connection or the body cannot be', async () => {
  const { post } = await start(undefined, { 'set-cookie': cookies, ...minute }, minute);
  const { headers } = await post({ query });
  expect([headers.getSetCookie(), headers.get('cache-control')]).toEqual([[], 'no-store']);
  await expect(start(['Content-Length'])).rejects.toThrow('subgraphs.responseHeaders.0: cannot be passed on');
});

test('Cache-Control is the strictest of the calls made', async () => {
  const { post, subgraphs } = await start(['cache-control'], {}, {});
  for (const [catalog, reviews, expected, age] of [
    ['max-age=60, public', 'Public, Max-Age="30"', 'max-age=30, public'],
    ['max-age=60, public', 'max-age=90, private', 'max-age=60, private'],
    ['max-age=60, public', 'max-age=90', 'max-age=60'],
    ['max-age=60, public', undefined, 'no-store'],
    ['max-age=60, public', 'public', 'no-store'],
    ['max-age=60, public', 'max-age=60, no-store', 'no-store'],
    ['max-age=60, public', 'no-cache', 'max-age=0, no-cache'],
    ['max-age=60', 'max-age=soon', 'max-age=0'],
    ['max-age=10, s-maxage=600', 'max-age=60, must-revalidate', 'max-age=10, s-maxage=60, must-revalidate'],
    ['max-age=9, stale-if-error=5, immutable', 'max-age=9, stale-if-error=8', 'max-age=9, stale-if-error=5'],
    ['max-age=60', 'max-age=100', 'max-age=20', '80'],
  ]) {
    answerWith(subgraphs.catalog, { 'cache-control': catalog });
    answerWith(subgraphs.reviews, { 'cache-control': reviews, age });
    expect(await policyOf(post({ query })), `${catalog} and ${reviews}`).toBe(expected);
  }
  expect(await policyOf(post({ query: '{ hour }' }))).toBe('max-age=60');
});

test('a mutation, an error and an answer that needed no call are never stored', async () => {
  const { post, subgraphs } = await start(['cache-control'], minute, minute);
  await subgraphs.reviews.stop();
  for (const text of ['mutation { rename }', '{ books { secret } }', query, '{ __typename }'])
    expect(await policyOf(post({ query: text })), text).toBe('no-store');
});

test('an answer for one caller stays out of shared caches', async () => {
  const shared = { 'cache-control': 'max-age=60, s-maxage=600, public' };
  const { post } = await start(
    ['cache-control', 'set-cookie'],
    shared,
    { ...shared, 'set-cookie': 'a=1' },
    {
      forwardHeaders: ['cookie', 'X-Tenant'],
    },
  );
  const hour = { query: '{ hour }' };
  const { headers } = await post(hour);
  expect(headers.get('cache-control')).toBe(shared['cache-control']);
  expect(headers.get('vary')).toBe('accept, authorization, cookie, x-tenant');
  for (const personal of [
    post(hour, { authorization: 'Bearer a' }),
    post(hour, { cookie: 'a=1' }),
    post({ query }),
  ])
    expect(await policyOf(personal)).toBe('max-age=60, private');
});

test('so does one that a policy allowed', async () => {
  const { post, subgraphs } = await startGraph(
    { till: ['type Query { takings: Int @policy(policies: [["staff"]]) }', { Query: { takings: () => 9 } }] },
    { policies: { staff: () => true }, subgraphs: { responseHeaders: ['cache-control'] } },
  );
  answerWith(subgraphs.till, minute);
  expect(await policyOf(post({ query: '{ takings }' }))).toBe('max-age=60, private');
});

test('a batch has the headers of all its operations', async () => {
  const reviews = { 'cache-control': 'max-age=5', 'set-cookie': cookies };
  const { post } = await start(['cache-control', 'set-cookie'], minute, reviews, { batching: true });
  const { headers } = await post([{ query: '{ hour }' }, { query }]);
  expect([headers.get('cache-control'), headers.getSetCookie()]).toEqual(['max-age=5, private', cookies]);
  expect(await policyOf(post([{ query: '{ hour }' }, { query: '{' }]))).toBe('no-store');
});

test('a shadow query sets no cookie', async () => {
  // Holds the answer back until the shadow query has had its own.
  const onExecuteDone = () => vi.waitUntil(() => status().shadowed.compared === 1, 20_000).then(() => {});
  const { post, subgraphs, set, status } = await startMigration({
    plugins: () => [{ onExecute: () => ({ onExecuteDone }) }],
    subgraphs: { responseHeaders: ['set-cookie'] },
  });
  answerWith(subgraphs.legacy, { 'set-cookie': 'side=old' });
  answerWith(subgraphs.fresh, { 'set-cookie': 'side=new' });
  await set({ percent: 0, shadow: 100 });
  expect((await post({ query: '{ user(id: 1) { name } }' })).headers.getSetCookie()).toEqual(['side=old']);
});
