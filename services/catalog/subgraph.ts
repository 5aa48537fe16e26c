import { createSubgraph, entity } from 'sequelize-federation';
import { type Context, serving } from '../common/serving.js';
import { Author, Book, Tag } from './models.js';
import { seed } from './seed.js';

export const subgraph = createSubgraph<Context>({
  name: 'catalog',
  entities: [entity(Book, { keys: ['id', 'isbn'] }), entity(Author), entity(Tag)],
});

export const serveOptions = serving(seed);
