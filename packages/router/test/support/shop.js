import { GraphQLError } from 'graphql';

const byId = (rows) => (reference) => rows.find(({ id }) => id === reference.id) ?? null;

/** Three subgraphs that use most of Federation 2. Book 9 is referred to and does not exist. */
export function shop() {
  const books = [
    {
      __typename: 'Book',
      id: '1',
      title: 'Tides',
      note: 'signed',
      format: 'PAPER',
      code: 'b1',
      meta: { a: [1] },
    },
    { __typename: 'Book', id: '2', title: '1', note: null, format: 'SCROLL', code: 'b2', meta: null },
  ];
  const films = [{ __typename: 'Film', id: '3', title: 'Dunes', code: null }];
  const reviews = [
    { id: 'r1', stars: 5, book: { id: '1' } },
    { id: 'r2', stars: 3, book: { id: '9' } },
    { id: 'r3', stars: 4, book: { id: '1' } },
    { id: 'r4', stars: 1, book: { id: '2' } },
  ];
  const fail = () => {
    throw new GraphQLError('No such thing.', { extensions: { code: 'NOT_FOUND' } });
  };
  return {
    catalog: [
      `scalar JSON
       enum Format { PAPER SCROLL @inaccessible }
       union Item = Book | Film
       interface Media @key(fields: "id") { id: ID! title: String! }
       type Book implements Media @key(fields: "id") {
         id: ID! title: String! note: String format: Format code: String! meta: JSON
         price(currency: String = "EUR"): Int sequel: Book lost: String vital: String!
       }
       type Film implements Media @key(fields: "id") { id: ID! title: String! code: String }
       type Query { books: [Book!]! book(id: ID!): Book media: [Media] items: [Item!] shelves: [[Book]] }
       type Mutation { rename(id: ID!, title: String!): Book! }`,
      {
        Query: {
          books: () => books,
          book: (_, key) => byId(books)(key),
          media: () => [...books, ...films],
          items: () => [...books, ...films],
          shelves: () => [books, null, [null, books[0]]],
        },
        Mutation: { rename: (_, { id, title }) => Object.assign(byId(books)({ id }) ?? fail(), { title }) },
        Media: { __resolveReference: byId([...books, ...films]) },
        Film: { __resolveReference: byId(films) },
        Book: {
          __resolveReference: byId(books),
          price: ({ id }, { currency }) => Number(id) * (currency === 'EUR' ? 10 : 100),
          sequel: ({ id }) => (id === '1' ? books[1] : null),
          lost: fail,
          vital: ({ id }) => (id === '1' ? 'here' : fail()),
        },
      },
    ],
    reviews: [
      `type Review @key(fields: "id") { id: ID! stars: Int! book: Book subject: Book! }
       type Book @key(fields: "id") {
         id: ID! reviews(limit: Int = 10): [Review!]!
         note: String @external price(currency: String = "EUR"): Int @external
         blurb: String @requires(fields: "note") yen: Int @requires(fields: "price(currency: \\"JPY\\")")
       }
       type Query { reviews: [Review!]! review(id: ID!): Review }
       type Mutation { review(book: ID!): Review }`,
      {
        Query: { reviews: () => reviews, review: (_, key) => byId(reviews)(key) },
        Mutation: {
          review: (_, { book }) => reviews[reviews.push({ id: 'r5', stars: 2, book: { id: book } }) - 1],
        },
        Review: { __resolveReference: byId(reviews), subject: ({ book }) => book },
        Book: {
          reviews: ({ id }, { limit }) => reviews.filter(({ book }) => book.id === id).slice(0, limit),
          blurb: ({ note }) => `note is ${note}`,
          yen: ({ price }) => price,
        },
      },
    ],
    charts: [
      `type Media @key(fields: "id") @interfaceObject { id: ID! rank: Int }
       type Query { top: [Media!]! }`,
      { Query: { top: () => [{ id: '3' }, { id: '1' }] }, Media: { rank: ({ id }) => 10 - Number(id) } },
    ],
  };
}
