import { once } from 'node:events';
import { request } from 'node:http';
import { getIntrospectionQuery } from 'graphql';
import { describe, expect, test, vi } from 'vitest';
import { codeOf, post, resultsOf, send, socketClient, streamingClients } from './support/clients.js';
import { startShop } from './support/shop.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');
const deep = (depth) => `{ book(id: 1) { ${'sequel { '.repeat(depth - 2)} id ${'} '.repeat(depth)}`;
const aliased = (count) => times(count, (index) => `a${index}: hello`);
const limitOf = ({ errors }) => errors && `${errors[0].extensions.code} ${errors[0].extensions.limit}`;

describe('documents', () => {
  const doubling = times(40, (n) => `fragment F${n} on Book { ...F${n + 1} ...F${n + 1} }`);

  test.each([
    ['30 levels', deep(30), undefined],
    ['31 levels', deep(31), 'depth'],
    ['more levels than the parser has stack for', deep(15_000), 'depth'],
    [
      'levels hidden in fragments',
      `{ book(id: 1) { ...F0 } } ${times(30, (n) => `fragment F${n} on Book { sequel { ...F${n + 1} } }`)}`,
      'depth',
    ],
    [
      'an argument of 1,500 levels',
      `{ books(filter: ${'{ not: '.repeat(1500)} {} ${'}'.repeat(1500)}) { id } }`,
      'depth',
    ],
    ['1,000 aliases', `{ ${aliased(1000)} }`, undefined],
    ['1,001 aliases', `{ ... on Query { ${aliased(1001)} } }`, 'aliases'],
    ['aliases multiplied by a fragment', `{ ...F ...F } fragment F on Query { ${aliased(501)} }`, 'aliases'],
    ['50,001 tokens', `{ ${'hello '.repeat(49_999)} }`, 'tokens'],
    [
      'fragments that double 40 times',
      `{ book(id: 1) { ...F0 } } ${doubling} fragment F40 on Book { id }`,
      'tokens',
    ],
  ])('%s', async (_, query, limit) => {
    const { url } = await startShop();
    expect(limitOf(await post(url, query))).toBe(limit && `LIMIT_EXCEEDED ${limit}`);
  });

  test('variables nested deeper than the stack', async () => {
    const { url } = await startShop();
    const query = 'query ($f: BookFilter) { books(filter: $f) { id } }';
    const body = `{"query":"${query}","variables":{"f":${'{"and":['.repeat(50_000)}${']}'.repeat(50_000)}}}`;
    const answer = await send(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
    expect(limitOf(answer)).toBe('LIMIT_EXCEEDED depth');
  });

  test('a cycle of fragments is left to validation', async () => {
    const { url } = await startShop();
    const answer = await post(url, '{ book(id: 1) { ...A } } fragment A on Book { sequel { ...A } }');
    expect(answer.errors[0].message).toBe('Cannot spread fragment "A" within itself.');
  });

  test('aliases that would repeat the whole schema count for more', async () => {
    const { url } = await startShop();
    const repeated = (length) =>
      `{ __schema { ${Array.from({ length }, (_, at) => `a${at}: types { name }`).join(' ')} } }`;
    expect((await post(url, repeated(4))).errors).toBeUndefined();
    expect((await post(url, repeated(30))).errors[0].extensions.limit).toBe('aliases');
  });

  test('introspection passes the tightest depth', async () => {
    const { url } = await startShop({ limits: { depth: 1 } });
    expect((await post(url, getIntrospectionQuery())).data.__schema.queryType.name).toBe('Query');
    expect((await post(url, deep(2))).errors[0].message).toBe(
      'The operation is 2 levels deep; the limit is 1.',
    );
  });

  test('Infinity lifts a limit, and undefined keeps the default', async () => {
    const { url } = await startShop({ limits: { depth: Number.POSITIVE_INFINITY, aliases: undefined } });
    expect(limitOf(await post(url, deep(100)))).toBeUndefined();
    expect(limitOf(await post(url, `{ ${aliased(1001)} }`))).toBe('LIMIT_EXCEEDED aliases');
  });

  test.each(Object.keys(streamingClients))('the limits hold over %s', async (transport) => {
    const { url } = await startShop({ limits: { aliases: 1 } });
    const results = await resultsOf(streamingClients[transport](url), 'subscription { a: news b: news }');
    expect(results.map(limitOf)).toEqual(['LIMIT_EXCEEDED aliases']);
  });
});

describe('bodies', () => {
  test('several megabytes of representations are ordinary', async () => {
    const { url } = await startShop();
    const r = Array.from({ length: 20_000 }, (_, id) => ({
      __typename: 'Book',
      id: String(id).padStart(250, '0'),
    }));
    const query = 'query ($r: [_Any!]!) { _entities(representations: $r) { __typename } }';
    expect((await post(url, { query, variables: { r } })).data._entities).toHaveLength(20_000);
  });

  test.each([
    ['declared', { 'content-length': 2 ** 30 }],
    ['streamed', {}],
  ])('a %s excess gets 413 before the body has ended', async (_, headers) => {
    const { url } = await startShop({ limits: { bodySize: 100 } });
    const upload = request(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
    });
    upload.write(' '.repeat(101));
    const [response] = await once(upload, 'response');
    upload.destroy();
    expect(response.statusCode).toBe(413);
  });

  test('a body of exactly the limit passes', async () => {
    const { url } = await startShop({ limits: { bodySize: '{"query":"{hello}"}'.length } });
    expect((await post(url, '{hello}')).status).toBe(200);
    expect(limitOf(await post(url, '{hello }'))).toBe('LIMIT_EXCEEDED bodySize');
  });

  test('an upload that is abandoned is not left waiting', async () => {
    const { url, lines } = await startShop();
    const headers = { 'content-type': 'application/json', 'content-length': 50, expect: '100-continue' };
    const upload = request(url, { method: 'POST', headers }).on('error', () => {});
    await once(upload, 'continue');
    upload.destroy();
    await expect.poll(() => lines.at(-1).errors).toEqual(['BAD_REQUEST']);
  });
});

describe('sockets', () => {
  test('a message past the body size closes the socket', async () => {
    const { url } = await startShop({ limits: { bodySize: 200 } });
    await expect(resultsOf(socketClient(url), `{ hello ${' '.repeat(200)} }`)).rejects.toMatchObject({
      code: 1009,
    });
  });

  test('a socket holds only so many operations', async () => {
    const { url, subscribers } = await startShop({ limits: { subscriptions: 2 } });
    const client = socketClient(url);
    const [first] = [1, 2].map(() => client.iterate({ query: 'subscription { news }' }));
    await vi.waitUntil(() => subscribers() === 2, 10_000);
    expect((await resultsOf(client, '{ hello }')).map(limitOf)).toEqual(['LIMIT_EXCEEDED subscriptions']);
    await first.return();
    expect((await resultsOf(client, '{ hello }')).map(codeOf)).toEqual([undefined]);
  });
});
