const { defineConfig } = require('sequelize-federation/router');

module.exports = defineConfig({
  subgraphs: { catalog: { module: './catalog.js' }, reviews: { module: './reviews.js' } },
});
