import { defineConfig } from 'sequelize-federation/router';

export default defineConfig({
  subgraphs: { catalog: { module: './catalog.ts' }, reviews: { module: './reviews.ts' } },
});
