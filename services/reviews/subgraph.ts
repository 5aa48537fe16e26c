import { Op } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { type Context, serving } from '../common/serving.js';
import { Review } from './models.js';
import { seed } from './seed.js';

export const subgraph = createSubgraph<Context>({
  name: 'reviews',
  entities: [
    entity(Review, {
      exclude: ['moderationNote'],
      references: {
        book: { type: 'Book', key: { id: 'bookId' }, inverse: 'reviews' },
        author: { type: 'User', key: { id: 'authorId' }, inverse: 'reviews' },
      },
      computed: {
        excerpt: { type: 'String!', needs: ['body'], resolve: (row) => row.body.slice(0, 80) },
      },
      access: {
        read: ({ userId }) =>
          userId ? { [Op.or]: [{ published: true }, { authorId: userId }] } : { published: true },
      },
    }),
  ],
});

export const serveOptions = serving(seed);
