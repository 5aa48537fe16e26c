import { createSubgraph, entity, type Resolvers, serve } from 'sequelize-federation';
import { type Context, Review, Vote } from './models.js';

declare const typeDefs: string;
declare const resolvers: Resolvers<Context>;
declare const query: string;
declare const variables: Record<string, unknown>;
declare const context: Context;

export const subgraph = createSubgraph<Context>({
  name: 'reviews',
  entities: [
    entity(Review, {
      keys: ['id', 'bookId authorId'],
      exclude: ['moderationNote'],
      references: {
        book: { type: 'Book', key: { id: 'bookId' }, inverse: 'reviews' },
      },
      computed: {
        excerpt: { type: 'String!', needs: ['body'], resolve: (row) => row.body.slice(0, 80) },
      },
      mutations: ['create', 'update', 'delete'],
      subscriptions: true,
      access: {
        read: (context) => (context.admin ? true : { published: true }),
        update: (context) => (context.userId ? { authorId: context.userId } : false),
        fields: { authorEmail: (context) => context.admin },
      },
    }),
    entity(Vote),
  ],
  typeDefs,
  resolvers,
});

export const { sdl, schema } = subgraph;
export const { data, errors } = await subgraph.execute({ query, variables, context });
export const { url, stop } = await serve(subgraph, {
  port: 4001,
  context: ({ req }) => ({ admin: req.headers['x-role'] === 'admin' }),
});
