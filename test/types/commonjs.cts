import { Model } from 'sequelize';
import { createSubgraph, entity, serve } from 'sequelize-federation';
import { defineConfig } from 'sequelize-federation/router';

class Book extends Model<{ id: number; title: string }> {}

export const subgraph = createSubgraph({ name: 'catalog', entities: [entity(Book, { include: ['id'] })] });
export const config = defineConfig({ subgraphs: {} });
// @ts-expect-error: a misspelt attribute
entity(Book, { include: ['titel'] });
// @ts-expect-error: a port is a number
serve(subgraph, { port: '4001' });
// @ts-expect-error: a port is a number
defineConfig({ subgraphs: {}, router: { port: '4000' } });
