import { Client, cacheExchange, fetchExchange, subscriptionExchange } from '@urql/core';
import { expect, onTestFinished, test } from 'vitest';
import { eventually } from '../../packages/router/test/support/graph.js';
import { signedIn } from '../../packages/router/test/support/tokens.js';
import { socketClient } from '../../packages/server/test/support/clients.js';
import { useBookshop } from '../example/bookshop.js';

const shop = useBookshop();
const headers = await signedIn('2');

const connect = ({ exchanges = [], ...options } = {}) =>
  new Client({
    url: shop.url,
    fetchOptions: { headers },
    exchanges: [cacheExchange, ...exchanges, fetchExchange],
    ...options,
  });

const edit = 'mutation Edit($body: String!) { updateReview(id: 2, input: { body: $body }) { id } }';

test('urql queries across three services, and its cache sees a mutation', async () => {
  const client = connect();
  const query = 'query One($id: ID!) { review(id: $id) { body book { title } author { name } } }';
  const { data, error } = await client.query(query, { id: 2 });
  expect(error).toBeUndefined();
  expect(data.review).toMatchObject({ book: { __typename: 'Book' }, author: { name: 'Early Bird' } });

  await client.mutation(edit, { body: 'Edited.' });
  expect((await client.query(query, { id: 2 })).data.review.body).toBe('Edited.');
});

test("urql finds an error's code", async () => {
  const { error } = await connect().query('{ books(limit: -1) { id } }', {});
  expect(error.graphQLErrors.map(({ extensions }) => extensions.code)).toEqual(['BAD_USER_INPUT']);
});

function overWebSocket() {
  const socket = socketClient(shop.url, { connectionParams: headers });
  const forwardSubscription = (request) => ({
    subscribe: (sink) => ({ unsubscribe: socket.subscribe(request, sink) }),
  });
  return { exchanges: [subscriptionExchange({ forwardSubscription })] };
}

test.each([
  ['graphql-ws', overWebSocket],
  ['server-sent events', () => ({ fetchSubscriptions: true })],
])('urql subscribes over %s, with fields from other services', async (transport, options) => {
  const client = connect(options());
  const results = [];
  const { unsubscribe } = client
    .subscription('subscription { reviewUpdated { body author { name } } }', {})
    .subscribe(({ data, error }) => results.push(error ?? data.reviewUpdated));
  onTestFinished(unsubscribe);

  // Nothing says when a subscription is live, so the write is repeated until it is heard.
  let edits = 0;
  await eventually(async () => {
    await client.mutation(edit, { body: `${transport} ${edits++}` });
    return results.length;
  }).toBeGreaterThan(0);
  expect(results[0]).toMatchObject({
    body: expect.stringContaining(transport),
    author: { name: 'Early Bird' },
  });
});
