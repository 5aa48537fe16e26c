import { config } from './project.js';

export const federated = (sdl) =>
  `extend schema @link(url: "https://specs.apollo.dev/federation/v2.7", import: ["@key", "@override"])\n${sdl}\n`;

export const CATALOG = federated(`type Query { book(id: ID!): Book books(filter: BookFilter): [Book] }
input BookFilter { title: String year: Int }
type Book @key(fields: "id") { id: ID! title: String year: Int }`);

export const REVIEWS = federated('type Book @key(fields: "id") { id: ID! rating: Int }');

/** Two subgraphs whose schemas are in files, so that nothing is ever sent to their URLs. */
export const bookshop = {
  'catalog.graphql': CATALOG,
  'reviews.graphql': REVIEWS,
  ...config({
    subgraphs: {
      catalog: { url: 'http://127.0.0.1:4001/graphql', schema: 'catalog.graphql' },
      reviews: { url: 'http://127.0.0.1:4002/graphql', schema: 'reviews.graphql' },
    },
  }),
};

const utf16 = (text) => Buffer.from(text, 'utf16le');

/** The ways in which editors and shells save text. */
export const encodings = {
  'a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  "PowerShell's UTF-16": (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'big-endian UTF-16': (text) => utf16(`\uFEFF${text}`).swap16(),
  'unmarked UTF-16': utf16,
};
