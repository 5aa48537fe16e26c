import type { GraphQLResolveInfo } from 'graphql';
import { literal, Op, type WhereOptions } from 'sequelize';
import {
  type AccessOptions,
  type Auth,
  createHandler,
  createSubgraph,
  type EntityOptions,
  entitiesOf,
  entity,
  loadMany,
  loadOne,
  type Rule,
  type Subgraph,
  serve,
} from 'sequelize-federation';
import { type Context, exactly, Review, sequelize, Untyped, Vote } from './models.js';

const isContext = exactly<Context>();

// The context's type reaches every function, however deep.
export const subgraph = createSubgraph<Context>({
  name: 'reviews',
  entities: [
    entity(Review, {
      fields: { authorId: { fromContext: (context) => isContext(context) } },
      computed: {
        excerpt: {
          type: 'String',
          resolve: (row, _args, context) =>
            exactly<string | null>()(row.moderationNote) && isContext(context),
        },
      },
      scopes: (context) => (isContext(context) ? 'recent' : []),
      access: {
        read: (context) => isContext(context),
        delete: async (context) => isContext(context),
        fields: { body: (context) => isContext(context), excerpt: (context) => isContext(context) },
        writeFields: { body: (context) => isContext(context) },
      },
    }),
    ...entitiesOf<Context>(sequelize, { Vote: { access: { read: (context) => isContext(context) } } }),
  ],
  authorization: { policies: { editor: (context) => isContext(context) } },
  transaction: (context) => void isContext(context),
  resolvers: {
    Query: {
      async mine(_parent, _args, context, info) {
        exactly<Review[]>()(await loadMany(Review, { authorId: context.userId }, info));
        exactly<Review | null>()(await loadOne(Review, { id: 1 }, info, { where: { published: true } }));
      },
    },
    Review: { shout: (review: Review, { times }: { times: number }) => review.body.repeat(times) },
    Shelf: {
      __resolveReference: (_key, context, info) => isContext(context) && exactly<GraphQLResolveInfo>()(info),
    },
    Subscription: { ticked: { subscribe: (_parent, _args, context) => isContext(context) } },
    Colour: { RED: '#f00' },
  },
});

createSubgraph<Context>({
  name: 'all',
  entities: entitiesOf(sequelize, {
    Vote: { access: { read: (context) => isContext(context) } },
    Log: false,
  }),
});

// One annotated rule gives the whole subgraph its context.
const annotated = entity(Review, { access: { read: (context: Context) => context.admin } });
exactly<Subgraph<Context>>()(createSubgraph({ name: 'reviews', entities: [annotated] }));

await serve(subgraph, { context: async ({ auth }) => ({ admin: exactly<Auth | undefined>()(auth) }) });
await createHandler(createSubgraph({ name: 'any', entities: [] }), { context: () => ({ anything: 1 }) });

// Every form of key.
entity(Review, {
  keys: ['id', { fields: 'bookId authorId body', resolvable: false }, 'book { id } authorId'],
});
entity(Vote, { keys: ['cast on'] });

// Every form of where.
declare const loose: WhereOptions;
entity(Review, {
  access: {
    read: () => ({ [Op.or]: [{ published: true }, { authorId: { [Op.in]: [1, 2] } }] }),
    create: async () => ({ 'details.language': 'en', $bookId$: 1 }),
    update: () => literal('1 = 1'),
    delete: () => [{ published: false }],
  },
});
entity(Review, { access: { read: () => loose } });
entity(Review, { access: { read: () => sequelize.where(sequelize.col('id'), 1) } });

// Every kind of field that a rule can guard.
entity(Review, {
  computed: { excerpt: { type: 'String', resolve: (row) => row.body } },
  references: { book: { type: 'Book', key: { id: 'bookId' } } },
  relations: { flags: {} },
  access: { fields: { excerpt: () => true, book: () => true, flags: () => true, votes: () => true } },
});

// Options that are written apart.
const own: Rule<Review, Context> = ({ userId }) => (userId ? { authorId: userId } : false);
const access: AccessOptions<Review, Context> = { update: own, fields: { body: own } };
const options: EntityOptions<Review, Context> = { keys: ['bookId authorId'], access };
entity(Review, options);
entity(Review, { access });
entity(Review, { access: { read: own } });
entity<Review, Context>(Review, {
  keys: ['id'],
  access: { read: own, fields: { body: (context) => context.admin } },
});

// A model with no types takes any name, and is checked at start-up.
entity(Untyped, {
  keys: ['a b'],
  exclude: ['c'],
  access: { read: () => ({ d: 1 }), fields: { e: () => false } },
});
