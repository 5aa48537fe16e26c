import { EventEmitter, on } from 'node:events';
import { GraphQLError } from 'graphql';
import { DataTypes } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { afterAll } from 'vitest';
import { createDatabase } from '../../../../test/support/databases.js';
import { start } from './start.js';

const { sequelize, drop } = await createDatabase('sqlite', { define: { timestamps: false } });
afterAll(drop);
const Book = sequelize.define('Book', {
  id: { type: DataTypes.STRING, primaryKey: true },
  title: DataTypes.STRING,
});
Book.belongsTo(Book, { as: 'sequel' });
await sequelize.sync();
await Book.bulkCreate(['1', '7'].map((id) => ({ id, title: `Book ${id}` })));

const typeDefs = `
  extend type Query {
    hello(name: String = "world"): String
    caller: String
    held: String
    broken: String
    forbidden: String
  }
  type Mutation { write: Int }
  type Subscription { news: String, caller: String, flood: String, doomed(expected: Boolean!): String }
`;

/** A subgraph of one model, whose hand-written fields are the levers and gauges that tests need. */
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
    Query: {
      hello: (_, { name }) => `hello ${name}`,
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
    subgraph: createSubgraph({ name: 'shop', entities: [entity(Book)], typeDefs, resolvers }),
    contexts,
    counts,
    held,
    publish: (text) => events.emit('news', text),
    subscribers: () => events.listenerCount('news'),
  };
}

export async function startShop(options) {
  const shop = createShop();
  return { ...shop, ...(await start(shop.subgraph, options)) };
}
