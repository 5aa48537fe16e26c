import { Model } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { defineConfig } from 'sequelize-federation/router';

class Book extends Model<{ id: number; title: string }> {}

export const subgraph = createSubgraph({ name: 'catalog', entities: [entity(Book, { include: ['id'] })] });
export const config = defineConfig({ subgraphs: {} });
// @ts-expect-error: a misspelt attribute
entity(Book, { include: ['titel'] });
