import { DataTypes } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';

const range = (length) => Array.from({ length }, (_, index) => index + 1);

/** Books in one subgraph and their reviews in another. Both may share a database. */
export function createGraph(sequelize, options = {}) {
  const Book = sequelize.define(
    'Book',
    { title: { type: DataTypes.STRING, allowNull: false } },
    { timestamps: false },
  );
  const Review = sequelize.define(
    'Review',
    { bookId: { type: DataTypes.INTEGER, allowNull: false }, body: DataTypes.STRING },
    { timestamps: false, indexes: [{ fields: ['bookId'] }] },
  );
  const references = { book: { type: 'Book', key: { id: 'bookId' }, inverse: 'reviews' } };
  return {
    Book,
    Review,
    catalog: () =>
      createSubgraph({
        name: 'catalog',
        entities: [entity(Book, { mutations: true, cache: { ttlSeconds: 5 } })],
        ...options,
      }),
    reviews: () =>
      createSubgraph({
        name: 'reviews',
        entities: [entity(Review, { references, mutations: true, subscriptions: true })],
        ...options,
      }),
    /** Review n is of book n. */
    async seed(books) {
      await sequelize.sync();
      await Book.bulkCreate(range(books).map((n) => ({ title: `Book ${n}` })));
      await Review.bulkCreate(range(books).map((n) => ({ bookId: n, body: `Review ${n}` })));
    },
  };
}
