// While no plugin has work to do, a repeated operation goes around Apollo Server. No client may notice.
import { ApolloServer } from '@apollo/server';
import { GraphQLError } from 'graphql';
import { expect, onTestFinished, test, vi } from 'vitest';
import { codeOf, post } from './support/clients.js';
import { createShop, startShop } from './support/shop.js';
import { start } from './support/start.js';

async function observe({ url, lines }, operation) {
  const { status, headers, text } = await post(url, operation, {
    accept: 'application/graphql-response+json',
    'x-request-id': 'one',
  });
  const logged = lines.splice(0).map(({ level, message, errors }) => ({ level, message, errors }));
  return { status, headers: { ...headers, date: undefined }, text, logged };
}

async function expectSame(direct, apollo, operation) {
  let expected;
  for (const _ of [1, 2]) {
    expected = await observe(apollo, operation);
    expect(await observe(direct, operation)).toEqual(expected);
  }
  return expected;
}

test.each([true, false])('operations come out as with a plugin, with production %s', async (production) => {
  const direct = await startShop({ production });
  const apollo = await startShop({ production, plugins: [{}] });
  const query = 'query ($id: ID!) { book(id: $id) { title sequel { id } } }';
  const two = 'query A { hello } query B { broken }';
  for (const [code, operation] of [
    [undefined, { query, variables: { id: 1 } }],
    [undefined, { query, variables: { id: 2 } }],
    ['BAD_USER_INPUT', { query, variables: { id: [] } }],
    ['BAD_USER_INPUT', { query, variables: { id: 2 ** 60 } }],
    ['BAD_USER_INPUT', { query }],
    ['PERSISTED_QUERY_NOT_SUPPORTED', { query, variables: { id: 1 }, extensions: { persistedQuery: {} } }],
    [undefined, { query: two, operationName: 'A' }],
    ['INTERNAL_SERVER_ERROR', { query: two, operationName: 'B' }],
    ['FORBIDDEN', '{ hello forbidden }'],
    ['BAD_USER_INPUT', '{ books(limit: -1) { id } }'],
    ['GRAPHQL_VALIDATION_FAILED', '{ helo }'],
    [undefined, 'mutation { write }'],
  ])
    expect(codeOf(JSON.parse((await expectSame(direct, apollo, operation)).text))).toBe(code);
  expect(direct.counts.writes).toBe(2);
});

test('an error sets the status as it does through Apollo, and its operation runs once', async () => {
  const { subgraph } = createShop();
  const execute = vi.fn(subgraph.execute);
  const direct = await start({ ...subgraph, execute });
  const apollo = await start({ ...subgraph, execute }, { plugins: [{}] });
  await expectSame(direct, apollo, '{ hello }');
  const http = { status: 418, headers: new Map([['x-reason', 'tea']]) };
  const errors = [new GraphQLError('No.', { path: ['hello'], extensions: { code: 'TEAPOT', http } })];

  execute.mockClear().mockResolvedValue({ data: { hello: null }, errors });
  expect(await expectSame(direct, apollo, '{ hello }')).toMatchObject({
    status: 418,
    headers: { 'x-reason': 'tea' },
  });
  execute.mockRejectedValue(new Error('Broken.'));
  expect((await expectSame(direct, apollo, '{ hello }')).status).toBe(500);
  expect(execute).toHaveBeenCalledTimes(8);
});

test('Apollo sees an operation once, or every time if there is a plugin', async () => {
  const seen = vi.spyOn(ApolloServer.prototype, 'executeOperation');
  onTestFinished(() => seen.mockRestore());
  for (const [plugins, times] of [
    [[], 1],
    [[{}], 3],
  ]) {
    const { url } = await startShop({ plugins });
    seen.mockClear();
    for (const _ of [1, 2, 3]) await post(url, '{ hello }');
    expect(seen).toHaveBeenCalledTimes(times);
  }
});
