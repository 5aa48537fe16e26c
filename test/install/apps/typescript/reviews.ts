import { DataTypes, type InferAttributes, Model } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { sequelize } from './database.js';

class Review extends Model<InferAttributes<Review>> {
  declare bookId: number;
  declare rating: number;
}
Review.init({ bookId: DataTypes.INTEGER, rating: DataTypes.INTEGER }, { sequelize });

await sequelize.sync();
await Review.bulkCreate([5, 3].map((rating) => ({ bookId: 1, rating })));

export const subgraph = createSubgraph({
  name: 'reviews',
  entities: [
    entity(Review, { references: { book: { type: 'Book', key: { id: 'bookId' }, inverse: 'reviews' } } }),
  ],
});
