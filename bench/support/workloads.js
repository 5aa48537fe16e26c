/** How many rows there are at a scale. A book has 5 reviews, an author 50 books and a category about 1,000. */
export const sizesAt = (scale) => ({
  authors: 2000 * scale,
  books: 100_000 * scale,
  reviews: 500_000 * scale,
  categories: 100 * scale + 1,
});

/** Spreads successive requests over a whole table. Every contender gets the same sequence. */
const spread = (turn, count) => ((turn * 7919 + 13) % count) + 1;

export const workloads = {
  entities: {
    title: '`_entities`, 1,000 books, 4 fields',
    input: (turn, { books }) => ({
      ids: Array.from({ length: 1000 }, (_, index) => spread(turn * 1000 + index, books)),
    }),
  },
  nested: {
    title: '50 authors, top 10 books each, top 5 reviews each',
    input: (turn, { authors }) => ({ from: spread(turn, authors - 50) }),
  },
  one: {
    title: 'One row by key',
    input: (turn, { books }) => ({ id: spread(turn, books) }),
  },
  page: {
    title: 'Filtered, ordered page of 100 with author and totalCount',
    input: (turn, { categories }) => ({ category: `category ${spread(turn, categories)}` }),
  },
};

export const bookFields = 'id title price publishedAt';

/** The operations for a subgraph, given how it spells the two that take filters. */
export function subgraphOperations(nested, page) {
  return {
    entities: ({ ids }) => ({
      query: `query ($representations: [_Any!]!) { _entities(representations: $representations) { ... on Book { ${bookFields} } } }`,
      variables: { representations: ids.map((id) => ({ __typename: 'Book', id: `${id}` })) },
    }),
    nested: (variables) => ({ query: nested, variables }),
    one: (variables) => ({ query: `query ($id: ID!) { book(id: $id) { ${bookFields} } }`, variables }),
    page: (variables) => ({ query: page, variables }),
  };
}

/** An answer without what schemas may spell differently: the root's name, wrappers, ids and dates. */
export function canonical(json) {
  const { data, errors } = JSON.parse(json, (key, value) => {
    if (key === 'id') return String(value);
    if (key === 'publishedAt') return new Date(value).toISOString();
    if (key === 'price') return Number(value);
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    return Object.keys(value).join() === 'nodes'
      ? value.nodes
      : Object.fromEntries(Object.entries(value).sort());
  });
  if (errors) throw new Error(JSON.stringify(errors));
  const roots = Object.values(data);
  return JSON.stringify(roots.length === 1 ? roots[0] : data);
}
