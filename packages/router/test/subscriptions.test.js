import { EventEmitter, on, once } from 'node:events';
import { request } from 'node:http';
import { GraphQLError } from 'graphql';
import { createClient as createSseClient } from 'graphql-sse';
import { createClient } from 'graphql-ws';
import { setRollout } from 'sequelize-federation/router';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { codes, compose, eventually, federated, startGraph } from './support/graph.js';
import { migration, rolloutsFile } from './support/migration.js';
import { jwt, signedIn } from './support/tokens.js';

const FEED = `
  type User @key(fields: "id") { id: ID! }
  type Post { text: String author: User }
  type Subscription { posted: Post private: Post @authenticated refused: Post }`;

async function start(options) {
  const bus = new EventEmitter().setMaxListeners(0);
  const posted = { subscribe: () => on(bus, 'post'), resolve: ([post]) => post };
  const refuse = () => {
    throw new GraphQLError('Not today.', { extensions: { code: 'FORBIDDEN' } });
  };
  const feed = [FEED, { Subscription: { posted, private: posted, refused: { subscribe: refuse } } }];
  const graph = await startGraph({ ...migration(), feed }, { jwt, ...options });
  const listeners = (count) => eventually(() => bus.listenerCount('post')).toBe(count);
  const post = (text, id = '1') => bus.emit('post', { text, author: { id } });
  return { ...graph, listeners, post };
}

const CLIENTS = {
  'graphql-ws': (url, connectionParams) =>
    createClient({
      url: url.replace('http', 'ws'),
      webSocketImpl: WebSocket,
      connectionParams,
      retryAttempts: 0,
    }),
  SSE: (url, headers) => createSseClient({ url, headers, retryAttempts: 0 }),
};

/** Collects results. An error that ends the stream is the last of them. */
function subscriber(transport, url, query, headers = {}) {
  const client = CLIENTS[transport](url, headers);
  onTestFinished(() => client.dispose());
  const state = { results: [], ended: false };
  state.leave = client.subscribe(
    { query },
    {
      next: (result) => state.results.push(result),
      error(errors) {
        if (Array.isArray(errors)) state.results.push({ errors });
        state.ended = true;
      },
      complete() {
        state.ended = true;
      },
    },
  );
  state.count = (count) => eventually(() => state.results.length).toBe(count);
  state.ending = async () => {
    await eventually(() => state.ended).toBe(true);
    return state.results.at(-1).errors[0];
  };
  return state;
}

describe.each([
  ['graphql-ws', 'native'],
  ['graphql-ws', 'portable'],
  ['SSE', 'native'],
])('over %s (%s)', (transport, planner) => {
  test("events come in order with other subgraphs' fields, and one's error stays its own", async () => {
    const { router, listeners, post, subgraphs } = await start({ planner });
    const feed = subscriber(transport, router.url, 'subscription { p: posted { text author { name } } }');
    await listeners(1);
    subgraphs.legacy.respond = ({ run }) =>
      subgraphs.legacy.requests.length === 1 ? { errors: [{ message: 'bug' }] } : run();
    for (const id of ['1', '2', '3']) post(`by ${id}`, id);
    await feed.count(3);
    expect(feed.results[0].data).toEqual({ p: { text: 'by 1', author: { name: null } } });
    expect(feed.results[0].errors).toHaveLength(1);
    expect(feed.results.slice(1)).toEqual(
      [2, 3].map((id) => ({ data: { p: { text: `by ${id}`, author: { name: `User ${id}` } } } })),
    );
    feed.leave();
    await listeners(0);
    await eventually(() => subgraphs.feed.sockets.clients.size).toBe(0);
  });

  test('the token is checked, and reaches subgraphs with the secret and nothing else', async () => {
    const sharedSecret = 'sixteen-characters';
    const { router, listeners, post, subgraphs } = await start({ planner, sharedSecret });
    const query = 'subscription { private { author { name } } }';
    expect((await subscriber(transport, router.url, query).ending()).extensions.code).toBe('UNAUTHENTICATED');
    expect(subgraphs.feed.requests).toEqual([]);

    const headers = await signedIn('ada');
    const feed = subscriber(transport, router.url, query, { ...headers, 'x-other': 'no' });
    await listeners(1);
    post('hello');
    await feed.count(1);
    const [opened] = subgraphs.feed.requests;
    for (const sent of [opened.headers, opened.connectionParams, subgraphs.legacy.requests[0].headers]) {
      expect(sent).toMatchObject({ ...headers, 'x-request-id': opened.headers['x-request-id'] });
      expect(Object.values(sent)).toContain(sharedSecret);
      expect(sent).not.toHaveProperty('x-other');
    }
  });

  test("a subgraph's refusal, and its loss, are told to the client", async () => {
    const { router, listeners, subgraphs } = await start({ planner });
    const refused = await subscriber(transport, router.url, 'subscription { refused { text } }').ending();
    expect(refused).toMatchObject({
      message: 'Not today.',
      extensions: { code: 'FORBIDDEN', subgraph: 'feed' },
    });

    const feed = subscriber(transport, router.url, 'subscription { posted { text } }');
    await listeners(1);
    await subgraphs.feed.stop();
    expect((await feed.ending()).extensions).toEqual({ code: 'SUBGRAPH_UNAVAILABLE', subgraph: 'feed' });
    const late = subscriber(transport, router.url, 'subscription { posted { text } }');
    expect((await late.ending()).message).toMatch(/"feed" is unavailable: .*ECONNREFUSED/);
  });
});

test('a client that stops reading is ended with an error after an unbroken run of events', async () => {
  const { router, listeners, post, subgraphs } = await start({ subgraphs: { eventQueue: 20 } });
  const headers = { 'content-type': 'application/json', accept: 'text/event-stream' };
  const body = JSON.stringify({ query: 'subscription { posted { text } }' });
  const [response] = await once(request(router.url, { method: 'POST', headers }).end(body), 'response');
  await listeners(1);

  // Until the sockets' buffers and the queue are full, and the router lets go of the subgraph.
  let sent = 0;
  while (subgraphs.feed.sockets.clients.size > 0 && sent < 2000) {
    post(`#${sent++} ${'x'.repeat(100_000)}`);
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
  expect(sent).toBeLessThan(2000);
  const text = Buffer.concat(await response.toArray()).toString();
  const received = [...text.matchAll(/#(\d+) /g)].map(([, number]) => Number(number));
  expect(received.length).toBeGreaterThan(20);
  expect(received).toEqual(received.map((_, i) => i));
  expect(text.slice(-300)).toMatch(/more than 20 events behind.*LIMIT_EXCEEDED/);
});

test('a subscription follows rollouts and reloads, is never shadowed, and ends if it cannot follow', async () => {
  const file = await rolloutsFile();
  await setRollout(file, 'accounts', { shadow: 100 });
  const { router, listeners, post, subgraphs } = await start({ rollouts: { file } });
  const feed = subscriber('graphql-ws', router.url, 'subscription { posted { author { side } } }');
  await listeners(1);
  const nextSide = async () => {
    const count = feed.results.length + 1;
    post('hello');
    await feed.count(count);
    return feed.results.at(-1).data.posted.author.side;
  };
  const reload = (sdl) =>
    router.update(compose({ ...subgraphs, feed: { ...subgraphs.feed, typeDefs: federated(sdl) } }));

  expect(await nextSide()).toBe('old');
  await setRollout(file, 'accounts', { percent: 100 });
  await eventually(() => router.rollouts().labels[0].percent).toBe(100);
  expect(subgraphs.fresh.requests).toEqual([]);
  expect(await nextSide()).toBe('new');
  await reload(`${FEED} type Query { added: Int }`);
  expect(await nextSide()).toBe('new');
  await reload(FEED.replace('posted: Post', '$& @authenticated'));
  await feed.ending();
  expect(codes(feed.results.at(-1))).toEqual([': SCHEMA_RELOAD']);
  await listeners(0);
});

test('stopping the router lets go of subgraphs', async () => {
  const { router, listeners } = await start();
  const feeds = Object.keys(CLIENTS).map((transport) =>
    subscriber(transport, router.url, 'subscription { posted { text } }'),
  );
  await listeners(2);
  await router.stop();
  await listeners(0);
  await eventually(() => feeds.map(({ ended }) => ended)).toEqual([true, true]);
});
