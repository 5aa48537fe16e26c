import { createSubgraph, entitiesOf } from 'sequelize-federation';
import { defineLibrary } from '../../../subgraph/test/support/library.js';
import { start } from './start.js';

/** Fills a database with the library's models. `serve` then serves them until the test ends. */
export async function prepareCatalog(db) {
  const models = await defineLibrary(db);
  async function serve({ entities, subgraph: subgraphOptions, ...options } = {}) {
    const subgraph = createSubgraph({
      name: 'catalog',
      entities: entitiesOf(db.sequelize, entities),
      ...subgraphOptions,
    });
    return start(subgraph, options);
  }
  return { ...models, serve };
}

/** An `_entities` operation for the books with these ids. */
export const booksById = (ids, selection = 'title') => ({
  query: `query ($r: [_Any!]!) { _entities(representations: $r) { ... on Book { ${selection} } } }`,
  variables: { r: ids.map((id) => ({ __typename: 'Book', id: String(id) })) },
});
