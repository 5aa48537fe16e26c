import type { GraphQLResolveInfo } from 'graphql';
import { createHandler, createSubgraph, entity, loadOne, RequestError, serve } from 'sequelize-federation';
import { type Context, Review } from './models.js';

// Misspelt attributes.

// @ts-expect-error: a key
entity(Review, { keys: ['idd'] });
// @ts-expect-error: a key's second word
entity(Review, { keys: ['bookId autorId'] });
// @ts-expect-error: a key's third word
entity(Review, { keys: ['id', { fields: 'bookId authorId bdy' }] });
// @ts-expect-error: include
entity(Review, { include: ['id', 'bdy'] });
// @ts-expect-error: exclude
entity(Review, { exclude: ['moderationNotes'] });
// @ts-expect-error: an association is not an attribute
entity(Review, { exclude: ['votes'] });
// @ts-expect-error: fields
entity(Review, { fields: { body: {}, bdy: {} } });
// @ts-expect-error: a getter's needs
entity(Review, { fields: { body: { needs: ['bdy'] } } });
// @ts-expect-error: a computed field's needs
entity(Review, { computed: { a: { type: 'Int', needs: ['bdy'] } } });
// @ts-expect-error: a computed field's row
entity(Review, { computed: { a: { type: 'Int', resolve: (row) => row.bdy.length } } });
// @ts-expect-error: a column in SQL
entity(Review, { computed: { a: { type: 'Int', sql: ({ column }) => column('bdy') } } });
// @ts-expect-error: a reference
entity(Review, { references: { book: { type: 'Book', key: { id: 'bokId' } } } });
// @ts-expect-error: a nested reference
entity(Review, { references: { a: { type: 'A', key: { b: { type: 'B', key: { id: 'bokId' } } } } } });
// @ts-expect-error: a discriminator
entity(Review, { subtypes: { discriminator: 'knd', types: {} } });
// @ts-expect-error: a rule
entity(Review, { access: { read: () => ({ publishd: true }) } });
// @ts-expect-error: a rule, beside a right name
entity(Review, { access: { read: () => ({ published: true, autorId: 1 }) } });
// @ts-expect-error: one branch of a rule
entity(Review, { access: { update: ({ admin }: Context) => admin || { id: 1, autorId: 1 } } });
// @ts-expect-error: an async rule
entity(Review, { access: { delete: async () => ({ id: 1, autorId: 1 }) } });
// @ts-expect-error: a field's rule
entity(Review, { access: { fields: { body: () => ({ id: 1, autorId: 1 }) } } });
// @ts-expect-error: a guarded field
entity(Review, { access: { fields: { autorEmail: () => false } } });
// @ts-expect-error: a field guarded against writes
entity(Review, { access: { writeFields: { bdy: () => false } } });
declare const info: GraphQLResolveInfo;
// @ts-expect-error: a key to load by
await loadOne(Review, { idd: 1 }, info);

// Other options.

// @ts-expect-error: neither a boolean nor a where
entity(Review, { access: { read: () => 'published' } });
// @ts-expect-error: a rule must decide
entity(Review, { access: { read: () => undefined } });
// @ts-expect-error: no such rule
entity(Review, { access: { reed: () => true } });
// @ts-expect-error: no such option
entity(Review, { excludes: ['body'] });
// @ts-expect-error: no such option, further in
entity(Review, { computed: { a: { type: 'Int', need: ['body'] } } });
// @ts-expect-error: no such mutation
entity(Review, { mutations: ['destroy'] });
// @ts-expect-error: not a model
entity({ name: 'Review' });
// @ts-expect-error: no such code
new RequestError('TEAPOT', 'No coffee.');

// The context.

const subgraph = createSubgraph<Context>({
  name: 'reviews',
  entities: [
    // @ts-expect-error: no such property
    entity(Review, { access: { read: (context) => context.admn } }),
    // @ts-expect-error: a rule for another context
    entity(Review, { access: { read: (context: { tenant: string }) => context.tenant === 'a' } }),
    entity(Review, {
      // @ts-expect-error: a misspelling in a rule that takes its context's type from the subgraph
      access: { read: (context) => (context.admin ? true : { published: true, autorId: context.userId }) },
    }),
  ],
});
// @ts-expect-error: admin is missing
await subgraph.execute({ query: '', context: { userId: 1 } });
// @ts-expect-error: admin is missing
await serve(subgraph, { context: () => ({}) });
// @ts-expect-error: admin is missing
await createHandler(subgraph, { context: () => ({}) });
