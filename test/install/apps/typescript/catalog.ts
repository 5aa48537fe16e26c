import { DataTypes, type InferAttributes, Model } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { sequelize } from './database.js';

class Book extends Model<InferAttributes<Book>> {
  declare title: string;
}
Book.init({ title: DataTypes.STRING }, { sequelize });

await sequelize.sync();
await Book.bulkCreate([{ title: 'First Sample' }, { title: 'Second Sample' }]);

export const subgraph = createSubgraph({ name: 'catalog', entities: [entity(Book)] });
