import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { createClient as createSseClient } from 'graphql-sse';
import { createClient as createSocketClient } from 'graphql-ws';
import { WebSocket } from 'ws';

export const BOOKS = 250;

function same(actual, expected) {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`Expected ${wanted}, got ${got}`);
}

/** One user with one connection. `round` runs five checked operations about a book, three of them writes. */
export function createClient(url, authorization) {
  const options = {
    method: 'POST',
    agent: new Agent({ keepAlive: true }),
    headers: { 'content-type': 'application/json', authorization },
    timeout: 60_000,
  };
  async function ask(query, variables) {
    const response = await new Promise((resolve, reject) => {
      const sent = request(url, options, resolve).on('error', reject);
      sent
        .on('timeout', () => sent.destroy(new Error('No answer in a minute')))
        .end(JSON.stringify({ query, variables }));
    });
    const { data, errors } = await json(response);
    if (errors) throw new Error(errors[0].message);
    return Object.values(data)[0];
  }
  return {
    operations: 5,
    async round(id, body) {
      const book = { title: `Book ${id}` };
      const shelf = 'query ($id: ID!) { book(id: $id) { title reviews(limit: 1) { id } } }';
      same(await ask(shelf, { id }), { ...book, reviews: [{ id }] });
      const page = 'query ($id: ID!) { reviews(filter: { id: { gte: $id } }, limit: 10) { book { title } } }';
      same((await ask(page, { id }))[0], { book });
      const update =
        'mutation ($id: ID!, $body: String) { updateReview(id: $id, input: { body: $body }) { body book { title } } }';
      same(await ask(update, { id, body }), { body, book });
      const created = await ask('mutation ($id: ID!) { createReview(input: { bookId: $id }) { id } }', {
        id,
      });
      same(await ask('mutation ($id: ID!) { deleteReview(id: $id) { id } }', created), created);
    },
    close: () => options.agent.destroy(),
  };
}

/** Follows one book's review on a connection of its own. It never reconnects, so that a drop shows. */
export function subscribe(url, authorization, { id, overSse, fail }) {
  const client = overSse
    ? createSseClient({ url, headers: { authorization }, retryAttempts: 0 })
    : createSocketClient({
        url: url.replace('http', 'ws'),
        webSocketImpl: WebSocket,
        connectionParams: { authorization },
        retryAttempts: 0,
      });
  const query =
    'subscription ($id: ID!) { reviewUpdated(filter: { bookId: { eq: $id } }) { book { title } } }';
  let open = true;
  const subscriber = {
    id,
    received: 0,
    close() {
      open = false;
      return client.dispose();
    },
  };
  async function follow() {
    for await (const result of client.iterate({ query, variables: { id } })) {
      same(result, { data: { reviewUpdated: { book: { title: `Book ${id}` } } } });
      subscriber.received++;
    }
    throw new Error('A subscription ended');
  }
  follow().catch((error) => open && fail(error));
  return subscriber;
}
