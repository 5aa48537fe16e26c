const { DataTypes } = require('sequelize');
const { createSubgraph, entity } = require('sequelize-federation');
const { sequelize } = require('./database.js');

const Book = sequelize.define('Book', { title: DataTypes.STRING });

async function seed() {
  await sequelize.sync();
  await Book.bulkCreate([{ title: 'First Sample' }, { title: 'Second Sample' }]);
}

exports.subgraph = createSubgraph({ name: 'catalog', entities: [entity(Book)] });
exports.serveOptions = { plugins: [{ serverWillStart: seed }] };
