// Deletes a row whose deletion cascades to more bytes than a small heap holds, and prints what came of it.
import { DataTypes } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { connect } from '../../support/databases.js';

const sequelize = connect(process.argv[2], { define: { timestamps: false } });
const Shelf = sequelize.define('shelf', {}, { tableName: 'shelves' });
const Note = sequelize.define('note', { body: DataTypes.TEXT }, { tableName: 'notes' });
Shelf.hasMany(Note, { foreignKey: 'shelf', onDelete: 'CASCADE' });
await sequelize.sync();
await Shelf.create();
await Note.create({ shelf: 1, body: 'x'.repeat(40_000) });
for (let times = 0; times < 8; times++)
  await sequelize.query('INSERT INTO notes (shelf, body) SELECT shelf, body FROM notes');

const subgraph = createSubgraph({ name: 'notes', entities: [entity(Note, { subscriptions: true })] });
await subgraph.subscribe({ query: 'subscription { noteDeleted { id } }' });
const error = await Shelf.destroy({ where: { id: 1 } }).then(undefined, (thrown) => thrown);
console.log(JSON.stringify({ code: error.extensions?.code, notes: await Note.count() }));
await subgraph.close();
await sequelize.close();
