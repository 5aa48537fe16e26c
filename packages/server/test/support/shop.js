import { EventEmitter, on } from 'node:events';
import { GraphQLError } from 'graphql';
import { createSubgraph, serve } from 'sequelize-federation';
import { onTestFinished } from 'vitest';

const typeDefs = `
  type Book @key(fields: "id") { id: ID!, title: String, sequel: Book }
  type Query {
    hello(name: String = "world"): String
    book: Book
    caller: String
    held: String
    broken: String
    forbidden: String
  }
  type Mutation { write: Int }
  type Subscription { news: String, caller: String, flood: String, doomed(expected: Boolean!): String }
`;

/** A hand-written subgraph, and the levers and gauges that tests need of it. */
export function createShop() {
  const events = new EventEmitter().setMaxListeners(0);
  const contexts = [];
  const held = [];
  const counts = { writes: 0, flooded: 0 };
  const remember = (context) => {
    contexts.push(context);
    return context.auth?.subject ?? null;
  };
  async function* flood() {
    while (counts.flooded < 2000) yield [String(++counts.flooded).padEnd(65_536)];
  }
  async function* doomed(_, { expected }) {
    yield ['first'];
    if (expected) throw new GraphQLError('Too slow.', { extensions: { code: 'LIMIT_EXCEEDED' } });
    throw new Error('The broker is on fire.');
  }
  const stream = (subscribe) => ({ subscribe, resolve: ([value]) => value });
  const resolvers = {
    Book: { __resolveReference: ({ id }) => ({ id, title: `Book ${id}` }) },
    Query: {
      hello: (_, { name }) => `hello ${name}`,
      book: () => ({ id: 1, title: 'Book 1' }),
      caller: (_, __, context) => remember(context),
      held: () => new Promise((resolve) => held.push(resolve)),
      broken() {
        throw new Error('No route to postgres://shop:hunter2@db/shop');
      },
      forbidden() {
        throw new GraphQLError('Staff only.', { extensions: { code: 'FORBIDDEN' } });
      },
    },
    Mutation: { write: () => ++counts.writes },
    Subscription: {
      news: stream(() => on(events, 'news')),
      caller: { subscribe: () => on(events, 'news'), resolve: (_, __, context) => remember(context) },
      flood: stream(flood),
      doomed: stream(doomed),
    },
  };
  return {
    subgraph: createSubgraph({ name: 'shop', entities: [], typeDefs, resolvers }),
    contexts,
    counts,
    held,
    publish: (text) => events.emit('news', text),
    subscribers: () => events.listenerCount('news'),
  };
}

/** A logger that keeps its lines. */
export function createLog() {
  const lines = [];
  const keep = (level) => (fields, message) => lines.push({ level, message, ...fields });
  return {
    lines,
    log: { debug: keep('debug'), info: keep('info'), warn: keep('warn'), error: keep('error') },
  };
}

/** Serves a subgraph until the test ends. */
export async function start(subgraph, options = {}) {
  const { lines, log } = createLog();
  const server = await serve(subgraph, { port: 0, log, ...options });
  onTestFinished(server.stop);
  return { ...server, lines };
}

export async function startShop(options) {
  const shop = createShop();
  return { ...shop, ...(await start(shop.subgraph, options)) };
}
