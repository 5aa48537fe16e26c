import { auditServer } from 'graphql-http';
import { describe, expect, test } from 'vitest';
import { codeOf, post, resultsOf, send, socketClient } from './support/clients.js';
import { startShop } from './support/shop.js';

const json = { 'content-type': 'application/json' };
const get = (url, query, headers) => send(`${url}?${new URLSearchParams({ query })}`, { headers });

describe('GraphQL over HTTP', () => {
  test('passes every item of the graphql-http audit', async () => {
    const { url } = await startShop();
    const results = await auditServer({ url });
    expect(results.filter(({ name }) => name.startsWith('MUST')).length).toBeGreaterThan(10);
    expect(
      results.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`),
    ).toEqual([]);
  });

  test.each([
    ['PUT', { method: 'PUT' }, 405],
    [
      'a form',
      { method: 'POST', headers: { 'content-type': 'text/plain' }, body: '{"query":"mutation { write }"}' },
      415,
    ],
    ['UTF-16', { method: 'POST', headers: { 'content-type': 'application/json; charset=utf-16' } }, 415],
    ['gzip', { method: 'POST', headers: { ...json, 'content-encoding': 'gzip' }, body: 'x' }, 415],
    ['a batch', { method: 'POST', headers: json, body: '[{"query":"mutation { write }"}]' }, 400],
    ['only HTML accepted', { headers: { accept: 'text/html, application/json;q=0' } }, 406],
    [
      'a subscription as JSON',
      { method: 'POST', headers: json, body: '{"query":"subscription { news }"}' },
      406,
    ],
  ])('refuses %s', async (_, request, status) => {
    const { url, counts } = await startShop();
    const answer = await send(url, request);
    expect([answer.status, codeOf(answer), counts.writes]).toEqual([status, 'BAD_REQUEST', 0]);
  });

  test('reads a body that starts with a byte-order mark', async () => {
    const { url } = await startShop();
    const answer = await send(url, {
      method: 'POST',
      headers: json,
      body: '\ufeff{"query":"{ hello(name: \\"é\\") }"}',
    });
    expect(answer.data).toEqual({ hello: 'hello é' });
  });

  test('answers in the type of highest weight', async () => {
    const { url } = await startShop();
    const accept = 'application/graphql-response+json;q=0.5, text/event-stream, application/json';
    expect((await post(url, '{ hello }', { accept })).headers['content-type']).toBe(
      'application/json; charset=utf-8',
    );
  });

  test('tells a client of persisted queries to send the text', async () => {
    const { url } = await startShop();
    const answer = await post(url, { extensions: { persistedQuery: { version: 1, sha256Hash: 'abc' } } });
    expect(answer).toMatchObject({ status: 200, errors: [{ message: 'PersistedQueryNotSupported' }] });
  });
});

describe('CORS', () => {
  const origin = 'https://shop.example';
  const preflight = (url, from) =>
    send(url, {
      method: 'OPTIONS',
      headers: { origin: from, 'access-control-request-headers': 'authorization' },
    });

  test('admits no other origin by default', async () => {
    const { url } = await startShop();
    expect((await preflight(url, origin)).headers['access-control-allow-origin']).toBeUndefined();
  });

  test('admits listed origins only, and lets them read refusals', async () => {
    const { url } = await startShop({
      cors: { origins: [origin], credentials: true },
      limits: { bodySize: 5 },
    });
    const allowed = {
      'access-control-allow-origin': origin,
      'access-control-allow-credentials': 'true',
      vary: 'Origin',
    };
    expect(await preflight(url, origin)).toMatchObject({
      status: 204,
      headers: { ...allowed, 'access-control-allow-headers': 'authorization' },
    });
    expect(await post(url, '{ hello }', { origin })).toMatchObject({ status: 413, headers: allowed });
    expect(
      (await preflight(url, `${origin}.evil.example`)).headers['access-control-allow-origin'],
    ).toBeUndefined();
  });

  test('admits all origins, but never with credentials', async () => {
    const { url } = await startShop({ cors: { origins: '*' } });
    expect((await post(url, '{ hello }', { origin })).headers['access-control-allow-origin']).toBe('*');
    expect((await get(url, '{ hello }', { origin, cookie: 'session=1' })).status).toBe(400);
    await expect(startShop({ cors: { origins: '*', credentials: true } })).rejects.toThrow(
      'need a list of origins',
    );
    await expect(startShop({ cors: { origins: [`${origin}/`] } })).rejects.toThrow('no path or final slash');
  });
});

describe('CSRF prevention', () => {
  test.each([
    [{}, 200],
    [{ 'sec-fetch-site': 'cross-site' }, 400],
    [{ 'sec-fetch-site': 'same-site' }, 400],
    [{ origin: 'https://other.example' }, 400],
    [{ cookie: 'session=1' }, 400],
    [{ authorization: 'Basic YTpi' }, 400],
    [{ cookie: 'session=1', 'content-type': 'application/json; a=b, text/plain' }, 400],
    [{ cookie: 'session=1', 'sec-fetch-site': 'same-origin' }, 200],
    [{ cookie: 'session=1', 'apollo-require-preflight': 'true' }, 200],
    [{ cookie: 'session=1', 'sec-fetch-site': 'cross-site', origin: 'https://shop.example' }, 200],
  ])('a GET with %j gets %i', async (headers, status) => {
    const { url } = await startShop({ cors: { origins: ['https://shop.example'] } });
    expect((await get(url, '{ hello }', headers)).status).toBe(status);
  });

  test('a WebSocket opens for its own origin and not for a foreign page', async () => {
    const { url } = await startShop();
    const from = (origin) => resultsOf(socketClient(url, { headers: { origin } }), '{ hello }');
    expect(await from(new URL(url).origin)).toEqual([{ data: { hello: 'hello world' } }]);
    await expect(from('https://other.example')).rejects.toMatchObject({
      message: expect.stringContaining('403'),
    });
  });

  test('can be turned off, which still runs no mutation over GET', async () => {
    const { url, counts } = await startShop({ csrfPrevention: false });
    expect((await get(url, '{ hello }', { 'sec-fetch-site': 'cross-site' })).status).toBe(200);
    expect([(await get(url, 'mutation { write }')).status, counts.writes]).toEqual([405, 0]);
  });
});
