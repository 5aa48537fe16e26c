import { hash } from 'node:crypto';
import { transformSupergraphToPublicSchema } from '@theguild/federation-composition';
import {
  buildASTSchema,
  GraphQLError,
  getNullableType,
  isAbstractType,
  isEnumType,
  isLeafType,
  isListType,
  isNonNullType,
  Kind,
  parse,
} from 'graphql';

/** Four subgraphs with every kind of join. `studio` knows a book only by its second key. */
const SDL = {
  catalog: `
    enum Format { PAPER AUDIO }
    interface Media @key(fields: "id") { id: ID! title: String! similar: [Media] }
    union Item = Book | Film | Author
    type Size @shareable { width: Int height: Int! }
    type Book implements Media @key(fields: "id") @key(fields: "isbn") {
      id: ID! isbn: ID! title: String! similar: [Media] format: Format size: Size author: Author!
      weight: Int price(rate: Int = 1): Int shelves: [[Book!]] summary: String
    }
    type Film implements Media @key(fields: "id") { id: ID! title: String! similar: [Media] director: Author }
    type Author @key(fields: "id") { id: ID! name: String @shareable born: Int works(page: Int): [Item!]! desk: Desk }
    type Desk @key(fields: "owner { id }") { owner: Author! drawers: Int }
    type Totals { books: Int! latest: Book }
    type Query {
      book(n: Int): Book books: [Book!]! media: [Media] search(n: Int!): [Item]
      motto: String @shareable totals: Totals @shareable
    }
    type Mutation { stock(n: Int): Book }`,
  reviews: `
    interface Post { id: ID! text: String by: Author }
    type Review implements Post @key(fields: "id") {
      id: ID! text: String by: Author stars: Int! book: Book replies: [Reply!] critic: Author @provides(fields: "name")
    }
    type Reply implements Post { id: ID! text: String! by: Author! to: Post }
    type Book @key(fields: "id") {
      id: ID! reviews(page: Int): [Review!]! weight: Int @external postage: String @requires(fields: "weight")
      summary: String @override(from: "catalog", label: "percent(50)")
    }
    type Author @key(fields: "id") { id: ID! name: String @external posts: [Post] }
    type Desk @key(fields: "owner { id }") { owner: Author! drafts: [Review] }
    type Totals { reviews: Int }
    type Query { review(n: Int): Review posts: [Post!] motto: String @shareable totals: Totals @shareable }
    type Mutation { post(n: Int): Post! }`,
  studio: `
    type Size @shareable { width: Int height: Int! }
    union Source = Book | Recording
    type Book @key(fields: "isbn") {
      isbn: ID! recording: Recording box: Size postage: String @external quote: String @requires(fields: "postage")
    }
    type Recording @key(fields: "id") { id: ID! minutes: Int! source: Source of: Book! }
    type Query { recordings: [Recording]! }`,
  charts: `
    type Media @key(fields: "id") @interfaceObject { id: ID! rank: Int rival: Media }
    type Query { top: [Media!] }`,
};

/** The fields that are computed from another through `@requires`. */
const SOURCES = { postage: 'weight', quote: 'postage' };

/** A number below `count` that follows from a text. */
export const pick = (seed, count) => hash('md5', seed, 'buffer').readUInt32BE() % count;

/** An object's id starts with its type, so every subgraph can tell all about it from the id. */
function objectOf(type, schema, seed) {
  const names = isAbstractType(type) ? schema.getPossibleTypes(type).map(String).sort() : [type.name];
  const choices = type.name === 'Media' ? ['Book', 'Film'] : names;
  const name = choices[pick(`${seed} type`, choices.length)];
  return { id: `${name}-${pick(seed, 6)}`, __typename: isAbstractType(type) ? name : type.name };
}

function outcomeOf(declared, schema, seed) {
  const luck = pick(`${seed} luck`, 100);
  const type = getNullableType(declared);
  if (luck < (isNonNullType(declared) ? 2 : 6)) return new GraphQLError(seed);
  if (luck >= 88 && !isNonNullType(declared)) return null;
  if (isListType(type))
    return Array.from({ length: pick(seed, 4) }, (_, i) => outcomeOf(type.ofType, schema, `${seed} ${i}`));
  if (isEnumType(type)) return ['PAPER', 'AUDIO'][pick(seed, 2)];
  return isLeafType(type) ? pick(seed, 1000) : objectOf(type, schema, seed);
}

const idOf = (source) => source?.id ?? source?.isbn?.slice(1) ?? source?.owner.id.replace('Author', 'Desk');

function stored(name, id) {
  if (SOURCES[name]) return `from ${stored(SOURCES[name], id)}`;
  return pick(`${id} weight`, 3) || null;
}

/** Every field's value, null or error follows from its name, its arguments and its object's id. */
const resolverIn = (subgraph) => (source, args, _, info) => {
  const { fieldName: name, returnType, schema } = info;
  const id = idOf(source);
  if (name === 'owner') return { id: id.replace('Desk', 'Author') };
  if (name === 'id') return id;
  if (name === 'isbn') return `#${id}`;
  if (subgraph && SOURCES[name]) return `from ${source[SOURCES[name]]}`;
  if (name === 'weight' || SOURCES[name]) return stored(name, id);
  return outcomeOf(returnType, schema, `${id} ${name} ${Object.values(args)}`);
};

function resolversOf(sdl) {
  const objects = parse(sdl).definitions.filter(({ kind }) => kind === Kind.OBJECT_TYPE_DEFINITION);
  const fieldsOf = ({ fields }) =>
    Object.fromEntries(fields.map(({ name }) => [name.value, resolverIn(true)]));
  const resolvers = Object.fromEntries(objects.map((type) => [type.name.value, fieldsOf(type)]));
  const typed = ({ id }) => ({ id, __typename: id.split('-')[0] });
  return sdl.includes('interface Media') ? { ...resolvers, Media: { __resolveReference: typed } } : resolvers;
}

/** The subgraphs, for `serveSubgraphs`. */
export function library() {
  return Object.fromEntries(Object.entries(SDL).map(([name, sdl]) => [name, [sdl, resolversOf(sdl)]]));
}

/** The same graph as one graphql-js schema, as arguments for `execute`. */
export function monolith(supergraph) {
  const schema = buildASTSchema(transformSupergraphToPublicSchema(parse(supergraph)), { assumeValid: true });
  return { schema, fieldResolver: resolverIn(false) };
}
