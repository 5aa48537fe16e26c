import * as library from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
import { createDatabase, dialects } from '../../test/support/databases.js';
import { alternate, median } from '../support/contender.js';
import { defineModels } from '../support/models.js';
import { fixed, milliseconds, table, target } from '../support/report.js';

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

/** Each side gives the ids of the rows that it wrote. `turns` is how many mutations make one sample. */
export const workloads = [
  {
    title: 'Update one, against a locked `findByPk` and `update`',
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
  return { write, countStatements, digest, drop: database.drop, written: [] };
}

async function measure(sides, workload) {
  const { turns, variables } = workload;
  const sample = async (side, round) => {
    const all = Array.from({ length: turns }, (_, at) => variables(1 + round * turns + at));
    const results = [];
    const began = performance.now();
    for (const each of all) results.push(await side.write(workload, each));
    const time = (performance.now() - began) / turns;
    side.written.push(results.map((rows) => idsOf(rows).sort((a, b) => a - b)));
    return time;
  };
  const counts = [];
  for (const side of sides) counts.push(await side.countStatements(() => side.write(workload, variables(0))));
  const times = (await alternate(sides, sample, { rounds: 21, warmUp: 15 })).map(median);

  const [ours, theirs] = await Promise.all(
    sides.map(async (side) => JSON.stringify([side.written, await side.digest()])),
  );
  if (ours !== theirs || sides[0].written.flat().some((ids) => ids.length === 0))
    throw new Error(`The two sides have not done the same work: ${workload.title}.`);
  return { times, counts };
}

export async function run() {
  if (!dialects.includes('postgres')) throw new Error('Set TEST_POSTGRES_URL, or run "source .ci/env".');
  const sides = [];
  try {
    for (const isToolkit of [true, false]) sides.push(await openSide(isToolkit));
    const row = table('Writes on PostgreSQL, each in a transaction', [
      'Workload',
      'Toolkit',
      'Plain Sequelize',
      'Share of its speed',
      'Logged statements',
    ]);
    for (const workload of workloads) {
      const { times, counts } = await measure(sides, workload);
      const share = times[1] / times[0];
      row([workload.title, ...times.map(milliseconds), fixed(share, 2), counts.join(' against ')]);
      target(share >= 0.8, `0.8 of plain Sequelize's speed: ${workload.title}`);
    }
  } finally {
    for (const side of sides) await side.drop();
  }
}
