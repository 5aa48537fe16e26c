// One side of the benchmark of writes, in a process of its own. It answers the messages of suites/writes.js.
import { createHash } from 'node:crypto';
import * as library from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { createDatabase } from '../../test/support/databases.js';
import { defineModels } from './models.js';

const [authors, batchSize, categories] = [50, 500, 10];

const book = (n) => ({
  title: `The title of book ${n}`,
  isbn: `978-${n}`,
  description: `What book ${n} is about, in a sentence or so.`,
  publishedAt: new Date(1e12 + n * 601_000).toISOString(),
  price: ((n % 5000) / 100 + 1).toFixed(2),
  pages: 50 + (n % 900),
  category: `category ${Math.floor(n / batchSize)}`,
  inPrint: n % 10 > 0,
  authorId: (n % authors) + 1,
});
const books = (batch) => Array.from({ length: batchSize }, (_, at) => book(batch * batchSize + at));
const idsOf = (rows) => rows.map(({ id }) => Number(id));

/** Each side gives the `size` rows that it wrote. `turns` is how many mutations make one sample. */
export const workloads = [
  {
    title: 'Update one, against a locked `findByPk` and `update`',
    size: 1,
    turns: 100,
    variables: (turn) => ({
      id: ((turn * 37) % (batchSize * categories)) + 1,
      input: { pages: 1000 + turn },
    }),
    query:
      'mutation ($id: ID!, $input: BookUpdateInput!) { rows: updateBook(id: $id, input: $input) { id title pages } }',
    async plain(Book, { id, input }, transaction) {
      const row = await Book.findByPk(id, { transaction, lock: true });
      return [await row.update(input, { transaction })];
    },
  },
  {
    title: 'Update 500 by filter, against `Model.update` with individual hooks',
    size: batchSize,
    turns: 3,
    variables: (turn) => ({ category: `category ${turn % categories}`, input: { pages: 100_000 + turn } }),
    query: `mutation ($category: String!, $input: BookUpdateInput!) {
      rows: updateBooksWhere(filter: { category: { eq: $category } }, input: $input) { id title pages } }`,
    async plain(Book, { category, input }, transaction) {
      const [, rows] = await Book.update(input, { where: { category }, individualHooks: true, transaction });
      return rows;
    },
  },
  {
    title: 'Create 500 rows, against `bulkCreate` with validation',
    size: batchSize,
    turns: 2,
    variables: (turn) => ({ inputs: books(categories + turn) }),
    query:
      'mutation ($inputs: [BookCreateInput!]!) { rows: createBooks(inputs: $inputs) { id title pages } }',
    plain: (Book, { inputs }, transaction) => Book.bulkCreate(inputs, { validate: true, transaction }),
  },
];

/** Each side has a database of its own, and both get the same writes. */
export async function openSide(isToolkit) {
  const database = await createDatabase('postgres', { logging: false });
  const { sequelize } = database;
  const { Author, Book, Review } = defineModels(library, sequelize);
  await sequelize.sync();
  await Author.bulkCreate(Array.from({ length: authors }, (_, n) => ({ name: `Author ${n}` })));
  for (let batch = 0; batch < categories; batch++) await Book.bulkCreate(books(batch));
  await sequelize.query('VACUUM ANALYZE');
  const entities = [entity(Author), entity(Book, { mutations: true }), entity(Review)];
  const subgraph = isToolkit ? createSubgraph({ name: 'writes', entities }) : undefined;

  async function write({ query, plain }, variables) {
    if (!subgraph) return sequelize.transaction((transaction) => plain(Book, variables, transaction));
    const { data, errors } = await subgraph.execute({ query, variables });
    if (errors) throw errors[0];
    return [data.rows].flat();
  }
  async function countStatements(work) {
    let count = 0;
    sequelize.options.logging = () => count++;
    await work();
    sequelize.options.logging = false;
    return count;
  }
  const digest = async () =>
    JSON.stringify(
      await sequelize.query("SELECT md5(string_agg(books::text, '' ORDER BY id)) FROM books", {
        plain: true,
      }),
    );
  return { write, countStatements, digest, drop: database.drop };
}

if (process.send) {
  const side = await openSide(process.argv[2] === 'toolkit');
  const written = createHash('sha1');
  const commands = {
    titles: () => workloads.map(({ title }) => title),
    statements: ({ index }) =>
      side.countStatements(() => side.write(workloads[index], workloads[index].variables(0))),
    /** Milliseconds for one mutation. */
    async time({ index, round }) {
      const workload = workloads[index];
      const { turns, variables, size } = workload;
      let spent = 0;
      for (let turn = 1; turn <= turns; turn++) {
        const given = variables(round * turns + turn);
        const began = performance.now();
        const rows = await side.write(workload, given);
        spent += performance.now() - began;
        if (rows.length !== size) throw new Error(`${workload.title} has written ${rows.length} rows.`);
        written.update(String(idsOf(rows).sort((a, b) => a - b)));
      }
      return spent / turns;
    },
    work: async () => [written.copy().digest('hex'), await side.digest()].join(),
  };
  const stop = () => side.drop().finally(() => process.exit());
  process.once('disconnect', stop).on('message', async ({ command, ...message }) => {
    try {
      process.send({ value: await commands[command](message) });
    } catch (error) {
      process.send({ error: String(error.stack) });
    }
  });
  process.send({});
}
