import { ask, refusal } from '../support/harness.js';

/** Runs filters on a list root, given as GraphQL text or as a variable. */
export function filtersOn(db, type, root = `${type.toLowerCase()}s`) {
  const operation = (filter) =>
    typeof filter === 'string'
      ? [`{ ${root}(filter: ${filter}) { id } }`]
      : [`query ($filter: ${type}Filter) { ${root}(filter: $filter) { id } }`, { variables: { filter } }];
  return {
    matching: async (filter) => idsOf((await ask(db.subgraph, ...operation(filter)))[root]),
    refused: (filter) => refusal(db.subgraph, ...operation(filter)),
  };
}

export const idsOf = (rows) => rows.map(({ id }) => Number(id));

/** The ids of a root connection, read a page at a time and given in its own order. */
export async function walk(subgraph, root, orderBy, { backwards = false, size = 1 } = {}) {
  const [args, more, cursor] = backwards
    ? [`last: ${size}, before: $cursor`, 'hasPreviousPage', 'startCursor']
    : [`first: ${size}, after: $cursor`, 'hasNextPage', 'endCursor'];
  const query = `query ($cursor: String) {
    page: ${root}Connection(orderBy: ${orderBy}, ${args}) { nodes { id } pageInfo { more: ${more} cursor: ${cursor} } }
  }`;
  const pages = [];
  for (let pageInfo = { more: true }; pageInfo.more; ) {
    if (pages.length > 50) throw new Error('The walk does not end.');
    const { page } = await ask(subgraph, query, { variables: { cursor: pageInfo.cursor } });
    pages.push(idsOf(page.nodes));
    pageInfo = page.pageInfo;
  }
  return (backwards ? pages.reverse() : pages).flat();
}
