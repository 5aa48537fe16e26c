const { DataTypes } = require('sequelize');
const { createSubgraph, entity } = require('sequelize-federation');
const { sequelize } = require('./database.js');

const Review = sequelize.define('Review', { bookId: DataTypes.INTEGER, rating: DataTypes.INTEGER });

async function seed() {
  await sequelize.sync();
  await Review.bulkCreate([5, 3].map((rating) => ({ bookId: 1, rating })));
}

exports.subgraph = createSubgraph({
  name: 'reviews',
  entities: [
    entity(Review, { references: { book: { type: 'Book', key: { id: 'bookId' }, inverse: 'reviews' } } }),
  ],
});
exports.serveOptions = { plugins: [{ serverWillStart: seed }] };
