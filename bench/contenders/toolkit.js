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

export function start({ url, rule, throughSequelize }) {
  const sequelize = connect(url);
  // Any query hook takes reads down the Sequelize route.
  if (throughSequelize) sequelize.addHook('beforeQuery', () => {});
  const { Author, Book, Review } = defineModels(library, sequelize);
  // Of the form "public, or mine", with another caller each time. Every row passes, so the answers stay the same.
  const { or, gt } = library.Op;
  const access = rule && { read: ({ caller }) => ({ [or]: [{ id: { [gt]: 0 } }, { id: caller }] }) };
  let callers = 0;
  const subgraph = createSubgraph({
    name: 'books',
    entities: [entity(Author), entity(Book, access && { access }), entity(Review)],
  });
  const context = () => ({ caller: ++callers });
  return {
    execute: ({ query, variables }) => subgraph.execute({ query, variables, context: context() }),
    listen: async () => (await serve(subgraph, { port: 0, context, log: 'silent' })).url,
  };
}
