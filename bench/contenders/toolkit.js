import * as library from 'sequelize';
import { createSubgraph, entity, serve } from 'sequelize-federation';
import { connect } from '../../test/support/databases.js';
import { defineModels } from '../support/models.js';
import { bookFields, subgraphOperations } from '../support/workloads.js';

export const operations = subgraphOperations(
  `query ($from: ID!) {
    authors(filter: { id: { gte: $from } }, limit: 50) {
      id name
      books(orderBy: [{ publishedAt: DESC }], limit: 10) { id title reviews(orderBy: [{ id: DESC }], limit: 5) { id rating } }
    }
  }`,
  `query ($category: String!) {
    booksConnection(filter: { category: { eq: $category } }, orderBy: [{ publishedAt: DESC }], first: 100) {
      totalCount nodes { ${bookFields} author { id name } }
    }
  }`,
);

export function start({ url, rule }) {
  const { Author, Book, Review } = defineModels(library, connect(url));
  // A rule that every row passes, so that the answers stay the same. It is a condition all the same.
  const access = rule && { read: ({ most }) => ({ id: { [library.Op.lte]: most } }) };
  const subgraph = createSubgraph({
    name: 'books',
    entities: [entity(Author), entity(Book, access && { access }), entity(Review)],
  });
  const context = () => ({ most: 1_000_000_000 });
  return {
    execute: (operation) => subgraph.execute({ ...operation, context: context() }),
    listen: async () => (await serve(subgraph, { port: 0, context, log: 'silent' })).url,
  };
}
